"""The conventional and true mass of weights, by substitution, circular weighing or a weighing design."""

from daq.balance_cycles.log import LOG_COLUMNS
from daq.evaluation.procedure import Procedure
from daq.procedures.weight import steps, table
from daq.procedures.weight.evaluator import WeightEvaluator
from daq.procedures.weight.plan import WeightPlan
from daq.procedures.weight.presentation import method

PROCEDURE = Procedure(
    title="Calibration of weights",
    plan=WeightPlan,
    evaluator=WeightEvaluator,
    next_task=steps.next_task,
    remaining=steps.remaining,
    method=method,
    world="simulators.physics.mass:WeightBench",
    safe_state=steps.safe_state,
    import_columns=LOG_COLUMNS,
    import_table=table.import_table,
)
