"""Gauges or thermometers against a reference, at a series of set points.

Each file uses only those above it:

    keys, apparatus, probes, plan    the keys of the bench's table [comparison], and of a plan
    sensors, stability, visits       what an instrument reads; when it is steady; what one visit comes to
    observations                     the notebook of all visits
    gauges, thermometers             the physics of each quantity
    equation, curve, details         one point's error; a thermometer's coefficients; what the document says
    checks                           diagnostics, tolerances and warnings
    steps, table                     the run at the bench; importing
    presentation, certificate        tables and charts; the certificate's words
    standard                         a device's table for a bench file
"""

from collections.abc import Mapping

from daq.config.bench import Bench
from daq.evaluation.display import Chart, Table
from daq.evaluation.document import Results
from daq.evaluation.procedure import Evaluator, Procedure, Step
from daq.metrology.budget import Linearised
from daq.metrology.model import Inputs, Output
from daq.metrology.quantity import Quantity
from daq.procedures.comparison import certificate, checks, equation, presentation, standard, steps, table
from daq.procedures.comparison.apparatus import Apparatus
from daq.procedures.comparison.details import ComparisonDetails, ComparisonDocument, describe
from daq.procedures.comparison.observations import Observations
from daq.procedures.comparison.plan import ComparisonPlan, result_key


class ComparisonEvaluator(Evaluator[ComparisonDetails, ComparisonDocument]):
    rejectable = frozenset({"point", "zero"})

    def __init__(self, plan: ComparisonPlan, bench: Bench, imported: bool) -> None:
        super().__init__(plan, bench, imported)
        self.seen = Observations(plan, bench, imported)
        self._points: list[list[equation.Point]] | None = None

    def add(self, step: Step) -> None:
        self._points = None
        self.seen.add(step)

    @property
    def points(self) -> list[list[equation.Point]]:
        """Of each device."""
        if self._points is None:
            self._points = [equation.points_of(self.seen, device) for device in self.seen.devices]
        return self._points

    def model(self, inputs: Inputs) -> dict[str, Output]:
        return equation.model(self.seen, self.points, inputs)

    def details(self, budget: Linearised, outputs: Mapping[str, Output], results: Results) -> ComparisonDetails:
        return describe(self.seen, self.points, budget, outputs, results)

    def warnings(self, details: ComparisonDetails) -> list[str]:
        return list(checks.warnings(self.seen, self.points, details))

    def focus(self, results: Results) -> str:
        latest = result_key(1, self.seen.latest_point())
        return latest if latest in results else next(iter(results), "")

    def highlights(self, document: ComparisonDocument) -> list[tuple[str, Quantity]]:
        return list(presentation.highlights(self.seen, document))

    def tables(self, document: ComparisonDocument) -> list[Table]:
        return list(presentation.tables(self.seen, document))

    def charts(self, document: ComparisonDocument, current: Step | None) -> list[Chart]:
        return list(presentation.charts(self.seen, document, current))


PROCEDURE = Procedure(
    title="Calibration by comparison",
    plan=ComparisonPlan,
    apparatus=Apparatus,
    evaluator=ComparisonEvaluator,
    document=ComparisonDocument,
    diagnostics=lambda evaluator, results, found: checks.diagnostics(evaluator.seen, evaluator.points, results, found),
    requirements=lambda evaluator, results: checks.requirements(evaluator.seen, results),
    checks_range_of=lambda evaluator: [name for name, _ in evaluator.plan.ranges(evaluator.bench)],
    next_task=lambda evaluator: steps.next_task(evaluator.seen),
    remaining=lambda evaluator: steps.remaining(evaluator.seen),
    safe_state=lambda evaluator: steps.safe_state(evaluator.seen),
    import_columns=table.COLUMNS,
    import_table=table.import_table,
    method=lambda evaluator: certificate.method(evaluator.seen),
    certificate=lambda evaluator, document: certificate.content(evaluator.seen, document),
    cycles=lambda evaluator: presentation.cycles(evaluator.seen),
    calibration=lambda evaluator, document: standard.bench_tables(evaluator.seen, document),
    focus=ComparisonEvaluator.focus,
    world="simulators.physics.comparison:ComparisonBench",
)
