"""What the customer's certificate says, and the mixture as a later plan states a parent."""

from collections.abc import Iterator

from daq.evaluation.content import BenchTable, Content, ResultTable, Stated, written
from daq.evaluation.document import Results
from daq.evaluation.words import joined, say
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_number, format_pair
from daq.procedures.gas_fill.document import GasFillDocument
from daq.procedures.gas_fill.model import has_type_b
from daq.procedures.gas_fill.observations import Notebook
from daq.procedures.gas_fill.plan import GasFillPlan
from daq.procedures.gas_fill.presentation import MEANINGS

_FRACTION_UNITS = ((1e-3, -2, "cmol/mol"), (1e-7, -6, "µmol/mol"), (0.0, -9, "nmol/mol"))


def _of_mixture(notes: Notebook) -> Iterator[str]:
    mixture = notes.plan.mixture
    yield say("Amount fractions follow from the masses, the parents' purity and the atomic weights.")
    if mixture.residual:
        yield say("The gas left in the evacuated cylinder is counted.")
    if mixture.stability:
        yield say("The uncertainty allows for the stability of {gases}.", gases=", ".join(mixture.stability))
    if notes.analysed:
        gases = ", ".join(notes.analysed)
        yield say(
            "The mixture was analysed for {gases}, and the uncertainty includes that of the analysis.", gases=gases
        )


def method(notes: Notebook) -> str:
    plan = notes.plan
    sentences: list[str] = [
        say(
            "The cylinder ({sample}) was compared with {reference} on a mass comparator, before and after each fill.",
            sample=plan.sample.name,
            reference=plan.reference.name,
        ),
        say("The type A uncertainty is from {source}.", source=MEANINGS[notes.treatment]),
    ]
    if not notes.imported:
        order = "A-B-B-A / B-A-A-B" if plan.alternate else "A-B-B-A"
        sentences.insert(
            1, say("Each cycle ran {order}, and a drift linear in time was fitted and removed.", order=order)
        )
    if plan.correct_curved_drift:
        sentences.append(say("A curved drift was fitted to each stage, and removed."))
    if notes.corrects_buoyancy:
        sentences += [say("The added mass is a true mass, corrected for buoyancy."), notes.air.statement()]
    else:
        sentences.append(
            say("No buoyancy correction is made: the added mass is a difference of the balance's indications.")
        )
    if not has_type_b(notes):
        sentences.append(
            say("Type B terms are left out on purpose, so the uncertainty is that of random effects alone.")
        )
    return joined([*sentences, *(_of_mixture(notes) if plan.parents else ())])


def _fractions(results: Results) -> dict[str, Quantity]:
    """By formula, the largest first."""
    found = {key.removeprefix("fraction_"): result for key, result in results.items() if key.startswith("fraction_")}
    return dict(sorted(found.items(), key=lambda pair: -pair[1]["value"]))


def _figures(result: Quantity, power: int, unit: str) -> list[str]:
    return [f"{digits} {unit}" for digits in format_pair(result["value"], result["U"], power)]


def _composition(results: Results) -> ResultTable:
    fractions = _fractions(results)
    rows = [
        [
            name,
            *_figures(
                result, *next((power, unit) for least, power, unit in _FRACTION_UNITS if abs(result["value"]) >= least)
            ),
        ]
        for name, result in fractions.items()
    ]
    columns = (say("Component"), say("Amount fraction"), "U")
    return ResultTable(say("Composition"), columns, rows, results=[f"fraction_{name}" for name in fractions])


def _masses(plan: GasFillPlan, results: Results) -> ResultTable:
    fills = {key: fill for number, fill in enumerate(plan.fills, 1) if (key := plan.mass_key(number)) in results}
    rows = [[fill.gas, *_figures(results[key], -3, "g")] for key, fill in fills.items()]
    return ResultTable(say("Mass of gas added"), (say("Gas"), say("Mass"), "U"), rows, results=list(fills))


def _description(plan: GasFillPlan) -> Iterator[tuple[str, str]]:
    mixture, volume = plan.mixture, plan.sample.volume
    name = "" if plan.sample.name == plan.item else plan.sample.name
    yield say("Cylinder"), ", ".join(filter(None, [name, plan.sample.description]))
    if volume:
        yield say("Water volume"), f"{volume * 1e3:g} L"
    if mixture.pressure:
        yield say("Filling pressure"), format_number(mixture.pressure, "Pa", 3)
    if mixture.lowest_pressure:
        yield say("Lowest pressure of use"), format_number(mixture.lowest_pressure, "Pa", 3)
    if mixture.storage:
        yield say("Storage"), mixture.storage
    if mixture.expires or plan.parents:
        yield say("Expiry date"), str(mixture.expires) if mixture.expires else say("not stated")


def content(plan: GasFillPlan, document: GasFillDocument) -> Content:
    results = document["results"]
    tables = [table for table in (_composition(results), _masses(plan, results)) if table.rows]
    kinds = {"fraction": "gas_amountFraction", "added": "mass_mass"}
    return Content(
        tables=tables,
        stated=[Stated(key, kinds[key.partition("_")[0]]) for table in tables for key in table.results],
        description=list(_description(plan)),
    )


def calibration(plan: GasFillPlan, document: GasFillDocument) -> list[BenchTable]:
    if not (fractions := _fractions(document["results"])):
        return []
    main, *others = fractions
    between = ([key.removeprefix("fraction_") for key in pair["between"]] for pair in document["correlations"])
    keys: dict[str, object] = {"due": plan.mixture.expires} if plan.mixture.expires else {}
    keys |= {
        "main": main,
        "correlations": [
            {"between": names, "r": round(pair["r"], 12)}
            for names, pair in zip(between, document["correlations"], strict=True)
            if pair["r"] and round(pair["r"], 12) and set(names) <= set(others)
        ],
        "impurities": {name: written(fractions[name]) for name in others},
    }
    comment = "This table belongs in the plan of a dilution, whose fill then names it as its gas."
    return [BenchTable(("parents", plan.sample.name), keys, comment=comment)]
