"""The mass of gas added to a cylinder, weighed A-B-B-A against a like one, and the mixture that results."""

from daq.evaluation.procedure import Procedure
from daq.procedures.gas_fill import steps, table
from daq.procedures.gas_fill.evaluator import GasFillEvaluator
from daq.procedures.gas_fill.plan import GasFillPlan
from daq.procedures.gas_fill.presentation import method

PROCEDURE = Procedure(
    title="Gravimetric gas fill",
    plan=GasFillPlan,
    evaluator=GasFillEvaluator,
    next_task=steps.next_task,
    remaining=steps.remaining,
    method=method,
    world="simulators.physics.cylinders:GasBench",
    import_columns=table.COLUMNS,
    import_table=table.import_table,
)
