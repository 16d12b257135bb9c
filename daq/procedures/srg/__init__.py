"""A spinning rotor gauge against the pressure that a piston flowmeter and an orifice generate."""

from daq.evaluation.procedure import Procedure
from daq.procedures.srg import steps, table
from daq.procedures.srg.apparatus import Apparatus
from daq.procedures.srg.evaluator import SrgEvaluator
from daq.procedures.srg.plan import SrgPlan
from daq.procedures.srg.presentation import method

PROCEDURE = Procedure(
    title="Spinning rotor gauge calibration",
    plan=SrgPlan,
    evaluator=SrgEvaluator,
    next_task=steps.next_task,
    remaining=steps.remaining,
    method=method,
    world="simulators.physics.vacuum:VacuumBench",
    apparatus=Apparatus,
    safe_state=steps.safe_state,
    import_columns=table.COLUMNS,
    import_table=table.import_table,
)
