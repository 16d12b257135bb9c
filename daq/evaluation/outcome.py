"""From an evaluator to what the document says: results, then details, diagnostics, verdicts and warnings."""

from collections.abc import Iterator
from typing import NamedTuple

from daq.evaluation.capability import least_expanded, level_of, raise_to
from daq.evaluation.corrections import with_corrections
from daq.evaluation.display import Preview, Table
from daq.evaluation.document import Details, Diagnostic, Document, Results, Verdict
from daq.evaluation.procedure import AnyEvaluator
from daq.evaluation.setup import Setup
from daq.evaluation.verdicts import judge, stated
from daq.metrology.budget import Linearised
from daq.metrology.model import Model
from daq.metrology.rounding import format_number, format_result


class Outcome(NamedTuple):
    results: Results
    details: Details
    diagnostics: list[Diagnostic]
    verdicts: list[Verdict]
    warnings: list[str]


def whole_model(setup: Setup, evaluator: AnyEvaluator) -> Model:
    return with_corrections(evaluator.model, setup.common.corrections, setup.main_result)


def _unheeded(setup: Setup, results: Results, main: str) -> Iterator[str]:
    """Where a procedure does not name its results beforehand, the plan's check cannot catch these."""
    for correction in () if setup.main_result else setup.common.corrections:
        if not any(correction.chooses(key, main) and correction.fits(found["unit"]) for key, found in results.items()):
            yield f"The correction {correction.name!r} is NOT applied: no result has its key and its unit."
    for number, tolerance in enumerate(setup.common.tolerances, 1):
        due = not setup.main_result or any(tolerance.chooses(key, main) for key in results)
        if due and not any(stated([tolerance], results, main)):
            yield f"Tolerance {number} is NOT judged: check its result and its unit, and give its nominal value."
    if setup.common.k and (least := min(result["coverage"] for result in results.values())) < 0.93:
        yield (
            f"With so few degrees of freedom, k = {setup.common.k:g} covers only {least * 100:.0f} %. "
            "Measure more often, or leave k out of the plan."
        )


def conclude(setup: Setup, evaluator: AnyEvaluator) -> Outcome:
    budget, common, procedure = Linearised(), setup.common, setup.procedure
    outputs = whole_model(setup, evaluator)(budget)
    results = {key: budget.quantity(output, common.coverage, common.k) for key, output in outputs.items()}
    details = evaluator.details(budget, outputs, results)
    if any(cmc.procedure == common.procedure for cmc in setup.bench.cmc):
        for key, result in results.items():
            raise_to(result, least_expanded(setup.bench, common.procedure, key, result["unit"], level_of(result)))
        details = evaluator.details(budget, outputs, results)  # so that whatever follows from U has the stated one
    diagnostics = list(procedure.diagnostics(evaluator, results, details))
    failed = [found for found in diagnostics if found["matters"]]
    main = setup.main_result or next(iter(results), "")
    required = [*procedure.requirements(evaluator, results), *stated(common.tolerances, results, main)]
    verdicts = [judge(each, results[each.result], common.decision_rule, failed) for each in required]
    warnings = [*(found["text"] for found in failed), *evaluator.warnings(details)]
    if results:
        warnings += _unheeded(setup, results, main)
    return Outcome(results, details, diagnostics, verdicts, list(dict.fromkeys(warnings)))


def foresee(setup: Setup) -> tuple[Preview, float]:
    """What to expect of a plan, and the seconds that its steps should take."""
    evaluator = setup.procedure.evaluator(setup.plan, setup.bench, False)
    seconds = sum(steps * each for _, steps, each in setup.procedure.remaining(evaluator))
    return setup.procedure.preview(evaluator, lambda: conclude(setup, evaluator).results), seconds


def _tolerance_text(verdict: Verdict, unit: str) -> str:
    lower, upper = verdict["limits"]
    if verdict["mpe"] is not None:
        return f"± {format_number(verdict['mpe'], unit, 3)}"
    return f"≤ {format_number(upper, unit, 6)}" if upper is not None else f"≥ {format_number(lower or 0.0, unit, 6)}"


def probability_text(probability: float) -> str:
    return "> 99.9 %" if probability > 0.999 else "< 0.1 %" if probability < 0.001 else f"{probability * 100:.1f} %"


def common_tables(document: Document) -> list[Table]:
    """The diagnostics, with a row for each subject, and the verdicts."""
    outcomes: dict[str, dict[str, list[str]]] = {}
    for found in document["diagnostics"]:
        failure = "failed" if found["matters"] else "negligible"
        column = "untested" if found["passed"] is None else "passed" if found["passed"] else failure
        outcomes.setdefault(found["subject"], {}).setdefault(column, []).append(found["name"])
    columns = {"failed": "FAILED", "negligible": "failed, but negligible", "passed": "passed", "untested": "not tested"}
    used = [column for column in columns if any(column in row for row in outcomes.values())]
    tested = [[subject, *(", ".join(row.get(column, "–")) for column in used)] for subject, row in outcomes.items()]
    verdicts = [verdict for verdict in document["verdicts"] if "decision_rule" in verdict]
    judged = []
    for verdict in verdicts:
        unit = document["results"][verdict["result"]]["unit"]
        figures = format_result(verdict["deviation"], verdict["U"], unit), _tolerance_text(verdict, unit)
        chance = (
            "–"
            if verdict["reason"] and verdict["verdict"] == "inconclusive"
            else probability_text(verdict["probability"])
        )
        judged.append([verdict["item"], verdict["class"], *figures, chance, verdict["verdict"]])
    notes = dict.fromkeys([*(verdict["rule"] for verdict in verdicts), *(verdict["reason"] for verdict in verdicts)])
    heads = ("item", "specification", "deviation from nominal", "tolerance", "probability of conformity", "verdict")
    tables = [
        Table("Diagnostics", ("of", *(columns[column] for column in used)), tested),
        Table("Verdict", heads, judged, " ".join(notes).strip()),
    ]
    return [table for table in tables if table.rows]
