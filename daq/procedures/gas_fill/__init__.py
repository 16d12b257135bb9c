"""The mass of gas added to a cylinder, weighed A-B-B-A against a like one, and the mixture that results.

| File | Holds |
|---|---|
| `gases`, `plan`, `document` | its keys; the types of its result document |
| `observations` | the fold: each stage's running statistics |
| `equation` | the equations |
| `treatments`, `model` | the four ways to take type A; the equations with their inputs |
| `aims` | the mass to add, and the cycles to weigh |
| `checks` | diagnostics and warnings |
| `filling` | the balance against the aim, during a fill |
| `steps`, `table` | what to do at the bench; what to read from a table |
| `presentation`, `certificate` | details, tables and charts; what the customer gets |
"""

from collections.abc import Mapping

from daq.config.bench import Bench
from daq.evaluation.display import Chart, Table
from daq.evaluation.document import Results
from daq.evaluation.procedure import Evaluator, Procedure, Step
from daq.metrology.budget import Linearised
from daq.metrology.model import Inputs, Output
from daq.procedures.gas_fill import certificate, checks, model, presentation, steps, table
from daq.procedures.gas_fill.document import GasFillDetails, GasFillDocument
from daq.procedures.gas_fill.observations import Notebook
from daq.procedures.gas_fill.plan import GasFillPlan


class GasFillEvaluator(Evaluator[GasFillDetails, GasFillDocument]):
    def __init__(self, plan: GasFillPlan, bench: Bench, imported: bool) -> None:
        super().__init__(plan, bench, imported)
        self.notes = Notebook(plan, bench, imported)

    def add(self, step: Step) -> None:
        self.notes.add(step)

    def why_not_reject(self, step: Step) -> str:
        return self.notes.why_not_reject(step)

    def model(self, inputs: Inputs) -> dict[str, Output]:
        return model.outputs(inputs, self.notes)

    def details(self, budget: Linearised, outputs: Mapping[str, Output], results: Results) -> GasFillDetails:
        return presentation.details(self.notes, budget, outputs, results)

    def warnings(self, details: GasFillDetails) -> list[str]:
        return checks.warnings(self.notes)

    def tables(self, document: GasFillDocument) -> list[Table]:
        return presentation.tables(self.notes.plan, document)

    def charts(self, document: GasFillDocument, current: Step | None) -> list[Chart]:
        return presentation.charts(self.notes, current)


PROCEDURE = Procedure(
    title="Gravimetric gas fill",
    plan=GasFillPlan,
    evaluator=GasFillEvaluator,
    document=GasFillDocument,
    checks_range_of=lambda evaluator: evaluator.bench.instruments,
    next_task=lambda evaluator: steps.next_task(evaluator.notes),
    remaining=lambda evaluator: steps.remaining(evaluator.notes),
    diagnostics=lambda evaluator, results, details: checks.diagnostics(evaluator.notes, results, details),
    cycles=lambda evaluator: presentation.cycles(evaluator.notes),
    method=lambda evaluator: certificate.method(evaluator.notes),
    certificate=lambda evaluator, found: certificate.content(evaluator.plan, found),
    calibration=lambda evaluator, found: certificate.calibration(evaluator.plan, found),
    step_values=lambda evaluator: presentation.step_values(evaluator.notes),
    step_note=lambda evaluator: presentation.step_note(evaluator.notes),
    why_not_take=lambda evaluator, sample: evaluator.notes.air.why_not_take(sample),
    world="simulators.physics.cylinders:GasBench",
    import_columns=table.COLUMNS,
    import_table=table.import_table,
)
