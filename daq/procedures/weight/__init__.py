"""The conventional and true mass of weights, singly or as a set, by substitution, circular weighing or a design.

| File | Holds |
|---|---|
| `items`, `choices`, `design` | a plan's weights; each one's comparator and reference; what a weighing compares |
| `plan`, `document` | its keys; the types of its result document |
| `comparison`, `adjustment` | the running statistics of one comparison; the least-squares solution of several |
| `observations` | the fold |
| `equation`, `model` | the equations; the same with their inputs |
| `goals` | what is left to do |
| `checks` | diagnostics, warnings and what a class requires |
| `steps`, `table` | what to do at the bench; what to read from a table |
| `presentation`, `preview`, `certificate` | what is shown during the work, before it, and to the customer |
"""

from collections.abc import Mapping

from daq.balance_cycles.table import LOG_COLUMNS
from daq.config.bench import Bench
from daq.evaluation.display import Chart, Table
from daq.evaluation.document import Results
from daq.evaluation.procedure import Evaluator, Procedure, Step
from daq.metrology.budget import Linearised
from daq.metrology.model import Inputs, Output
from daq.procedures.weight import certificate, checks, model, presentation, preview, steps, table
from daq.procedures.weight.document import WeightDetails, WeightDocument
from daq.procedures.weight.observations import Notebook
from daq.procedures.weight.plan import WeightPlan


class WeightEvaluator(Evaluator[WeightDetails, WeightDocument]):
    def __init__(self, plan: WeightPlan, bench: Bench, imported: bool) -> None:
        super().__init__(plan, bench, imported)
        self.notes = Notebook(plan, bench, imported)

    def add(self, step: Step) -> None:
        self.notes.add(step)

    def why_not_reject(self, step: Step) -> str:
        return self.notes.why_not_reject(step)

    def model(self, inputs: Inputs) -> dict[str, Output]:
        return model.outputs(inputs, self.notes)

    def details(self, budget: Linearised, outputs: Mapping[str, Output], results: Results) -> WeightDetails:
        return presentation.details(self.notes, budget, outputs, results)

    def warnings(self, details: WeightDetails) -> list[str]:
        return checks.warnings(self.notes)

    def tables(self, document: WeightDocument) -> list[Table]:
        return presentation.tables(self.notes, document)

    def charts(self, document: WeightDocument, current: Step | None) -> list[Chart]:
        return presentation.charts(self.notes, current)


PROCEDURE = Procedure(
    title="Calibration of weights",
    plan=WeightPlan,
    evaluator=WeightEvaluator,
    document=WeightDocument,
    checks_range_of=lambda evaluator: evaluator.bench.instruments,
    next_task=lambda evaluator: steps.next_task(evaluator.notes),
    remaining=lambda evaluator: steps.remaining(evaluator.notes),
    safe_state=lambda evaluator: steps.safe_state(evaluator.notes),
    diagnostics=lambda evaluator, results, details: checks.diagnostics(evaluator.notes, results, details),
    requirements=lambda evaluator, results: checks.requirements(evaluator.notes, results),
    preview=lambda evaluator, evaluate: preview.preview(evaluator.notes, evaluate),
    method=lambda evaluator: certificate.method(evaluator.notes),
    certificate=lambda evaluator, document: certificate.certificate(evaluator.notes, document),
    calibration=lambda evaluator, document: certificate.calibration(evaluator.notes, document),
    cycles=lambda evaluator: presentation.cycles(evaluator.notes),
    focus=lambda evaluator, results: presentation.focus(evaluator.notes, results),
    checklist=lambda evaluator: presentation.checklist(evaluator.notes),
    step_values=lambda evaluator: presentation.step_values(evaluator.notes),
    step_note=lambda evaluator: presentation.step_note(evaluator.notes),
    why_not_take=lambda evaluator, sample: evaluator.notes.air.why_not_take(sample),
    world="simulators.physics.mass:WeightBench",
    import_columns=LOG_COLUMNS,
    import_table=table.import_table,
)
