"""A spinning rotor gauge against the pressure that a piston flowmeter and an orifice generate.

Each file uses only those above it:

    apparatus, plan            the keys of the bench's table [srg], and of a plan
    records, observations      what one step's samples come to; the notebook of all steps
    equation, fit, details     one point's pressures; sigma; what the document says of both
    checks                     diagnostics and cautions
    flowmeter, stroke, steps   working the flowmeter; one point; the whole run
    table                      importing
    presentation, certificate  tables and charts; what the customer gets
"""

from collections.abc import Mapping

from daq.config.bench import Bench
from daq.evaluation.display import Chart, Table
from daq.evaluation.document import Results
from daq.evaluation.procedure import Evaluator, Procedure, Step
from daq.metrology.budget import Linearised
from daq.metrology.model import Inputs, Output
from daq.metrology.quantity import Quantity
from daq.procedures.srg import certificate, checks, presentation, steps, table
from daq.procedures.srg.apparatus import Apparatus
from daq.procedures.srg.details import SrgDetails, SrgDocument, describe
from daq.procedures.srg.fit import Fit, fit_sigma, lacks_repeatability, model
from daq.procedures.srg.observations import Observations
from daq.procedures.srg.plan import SrgPlan


class SrgEvaluator(Evaluator[SrgDetails, SrgDocument]):
    rejectable = frozenset({"stroke"})

    def __init__(self, plan: SrgPlan, bench: Bench, imported: bool) -> None:
        super().__init__(plan, bench, imported)
        self.seen = Observations(plan, bench, imported)
        self._fit: Fit | None = None

    def add(self, step: Step) -> None:
        self._fit = None
        self.seen.add(step)

    @property
    def fit(self) -> Fit | None:
        if self._fit is None and self.seen.points:
            self._fit = fit_sigma(self.seen)
        return self._fit

    def model(self, inputs: Inputs) -> dict[str, Output]:
        return model(self.seen, self.fit, inputs) if self.fit else {}

    def details(self, budget: Linearised, outputs: Mapping[str, Output], results: Results) -> SrgDetails:
        if self.fit and lacks_repeatability(self.seen, self.fit):
            results["sigma"]["text"] += " without repeatability"
        return describe(self.seen, self.fit)

    def warnings(self, details: SrgDetails) -> list[str]:
        return checks.warnings(self.seen, self.fit, details)

    def highlights(self, document: SrgDocument) -> list[tuple[str, Quantity]]:
        return presentation.highlights(document)

    def tables(self, document: SrgDocument) -> list[Table]:
        return presentation.tables(document)

    def charts(self, document: SrgDocument, current: Step | None) -> list[Chart]:
        return presentation.charts(document, current, self.seen.last_stroke)


PROCEDURE = Procedure(
    title="Spinning rotor gauge calibration",
    plan=SrgPlan,
    apparatus=Apparatus,
    evaluator=SrgEvaluator,
    document=SrgDocument,
    checks_range_of=lambda evaluator: evaluator.bench.instruments,
    next_task=lambda evaluator: steps.next_task(evaluator.seen),
    remaining=lambda evaluator: steps.remaining(evaluator.seen),
    safe_state=lambda evaluator: steps.safe_state(evaluator.seen),
    import_columns=table.COLUMNS,
    import_table=table.import_table,
    diagnostics=lambda evaluator, results, _: checks.diagnostics(evaluator.seen, evaluator.fit, results),
    cycles=lambda evaluator: presentation.cycles(describe(evaluator.seen, evaluator.fit)["points"]),
    method=lambda evaluator: certificate.method(evaluator.seen, evaluator.fit),
    certificate=lambda evaluator, document: certificate.content(evaluator.seen, document),
    calibration=lambda evaluator, document: certificate.calibration(evaluator.seen, document),
    world="simulators.physics.vacuum:VacuumBench",
)
