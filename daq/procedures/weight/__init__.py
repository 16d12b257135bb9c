"""The conventional and true mass of weights, by substitution, circular weighing or a weighing design.

| File | Holds |
|---|---|
| `plan`, `document` | its keys; the types of its result document |
| `observations` | the fold: each comparison's running statistics |
| `equation` | the equations |
| `adjustment`, `model` | the least-squares solution; the equations with their inputs |
| `goals` | the cycles to weigh |
| `checks` | warnings and verdicts |
| `steps`, `table` | what to do at the bench; what to read from a table |
| `presentation` | details, tables, charts and the method |
"""

from collections.abc import Mapping

from daq.balance_cycles.table import LOG_COLUMNS
from daq.config.bench import Bench
from daq.evaluation.display import Chart, Table
from daq.evaluation.document import Results
from daq.evaluation.procedure import Evaluator, Procedure, Step
from daq.metrology.budget import Linearised
from daq.metrology.model import Inputs, Output
from daq.procedures.weight import checks, model, presentation, steps, table
from daq.procedures.weight.document import WeightDetails, WeightDocument
from daq.procedures.weight.observations import Weighing
from daq.procedures.weight.plan import WeightPlan


class WeightEvaluator(Evaluator[WeightDetails, WeightDocument]):
    def __init__(self, plan: WeightPlan, bench: Bench, imported: bool) -> None:
        super().__init__(plan, bench, imported)
        self.notes = Weighing(plan, bench, imported)

    def add(self, step: Step) -> None:
        self.notes.add(step)

    def why_not_reject(self, step: Step) -> str:
        return "the session is finishing" if self.notes.reviewed else ""

    def model(self, inputs: Inputs) -> dict[str, Output]:
        return model.outputs(inputs, self.notes)

    def details(self, budget: Linearised, outputs: Mapping[str, Output], results: Results) -> WeightDetails:
        return presentation.details(self.notes, budget, outputs, results)

    def warnings(self, details: WeightDetails) -> list[str]:
        return checks.warnings(self.notes, details)

    def tables(self, document: WeightDocument) -> list[Table]:
        return presentation.tables(document)

    def charts(self, document: WeightDocument, current: Step | None) -> list[Chart]:
        return presentation.charts(self.notes, current)


PROCEDURE = Procedure(
    title="Calibration of weights",
    plan=WeightPlan,
    evaluator=WeightEvaluator,
    document=WeightDocument,
    next_task=lambda evaluator: steps.next_task(evaluator.notes),
    remaining=lambda evaluator: steps.remaining(evaluator.notes),
    method=lambda evaluator: presentation.method(evaluator.notes),
    world="simulators.physics.mass:WeightBench",
    safe_state=lambda evaluator: steps.safe_state(evaluator.notes),
    import_columns=LOG_COLUMNS,
    import_table=table.import_table,
)
