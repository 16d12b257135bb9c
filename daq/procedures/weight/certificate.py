"""What the customer's certificate says of weights, and how they become standards of a bench."""

from collections.abc import Iterator, Sequence

from daq.config.uncertainty import Measured
from daq.evaluation import content
from daq.evaluation.content import BenchTable, Content, ResultTable, Stated, written
from daq.evaluation.display import Table
from daq.evaluation.words import joined, say
from daq.metrology.air import CONVENTIONAL_AIR
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_mass, format_number, format_pair
from daq.procedures.weight.document import WeightDocument, WeightSummary
from daq.procedures.weight.items import Item, nominal_text
from daq.procedures.weight.observations import Notebook
from daq.procedures.weight.plan import key

_R111 = "OIML R 111-1:2004"


def _word(word: str) -> str:
    """A state, a treatment or a material."""
    known = (
        *(say("missing"), say("damaged"), say("undetermined"), say("adjusted"), say("cleaned")),
        *(say("stainless steel"), say("brass"), say("nickel silver"), say("aluminium"), say("platinum")),
        *(say("carbon steel"), say("iron"), say("white cast iron"), say("grey cast iron")),
    )
    return next((words for words in known if words == word), say("not weighed"))


def method(notes: Notebook) -> str:
    plan, designs = notes.plan, notes.designs
    if plan.scheme == "circular":
        how = say(
            "in circular cycles of {rounds} rounds, with a drift of degree {degree} removed",
            rounds=plan.rounds,
            degree=plan.drift_degree,
        )
    else:
        how = say("by substitution in {scheme} cycles, with linear drift removed", scheme=plan.scheme)
    against = say("reference weights") if plan.is_set else plan.reference
    sentences: list[str] = [say("Comparison with {reference} on a mass comparator, {how}.", reference=against, how=how)]
    if count := sum(len(design.loads) for design in designs if len(design.loads) > 1):
        sentences.append(
            say("The {count} comparisons were solved by least squares, restrained by the reference.", count=count)
        )
    if any(design.links for design in designs):
        sentences.append(say("Smaller weights were derived from larger ones of the set, with their covariance."))
    sentences.append(
        say("Conventional mass is that of a body of 8000 kg/m³ which balances the weight in air of 1.2 kg/m³.")
    )
    air = [say("Buoyancy is corrected."), notes.air.statement()]
    sentences += air if plan.buoyancy else [say("Buoyancy is not corrected.")]
    if plan.correct_curved_drift:
        sentences.append(say("A curved drift was fitted and removed."))
    if plan.pooled:
        sentences.append(say("The scatter was tested against a standard deviation pooled from earlier work."))
    return joined(sentences)


def _mass(result: Quantity) -> tuple[str, str]:
    return format_mass(result["value"], result["U"], result["nominal"])


def _density(weight: Item) -> str:
    assert weight.density
    value, expanded = format_pair(weight.density.value, 2 * weight.density.estimate.u)
    figure = f"({value} ± {expanded}) kg/m³"
    return say("{density}, assumed from the material", density=figure) if weight.density_assumed else figure


def _tables(notes: Notebook, document: WeightDocument, shown: list[tuple[str, Item, WeightSummary]]) -> Iterator[Table]:
    results, weight_head, mass_head = document["results"], say("Weight"), say("Conventional mass")
    rows = [
        [
            name,
            weight.grade or "–",
            *(_mass(results[found["result"]]) if "result" in found else (_word(found["state"]), "–")),
        ]
        for name, weight, found in shown
    ]
    title = say("Conventional mass, as left") if notes.as_found else mass_head
    keys = [found.get("result", "") for *_, found in shown]
    note = say("Magnetism and surface were not examined.") if any(weight.grade for _, weight, _ in shown) else ""
    yield ResultTable(title, (weight_head, say("Class"), mass_head, "U"), rows, note, keys, say("MPE"))
    treated = [(name, found) for name, _, found in shown if "as_found" in found]
    rows = [
        [name, joined(map(_word, found["treatment"]), ", "), *_mass(results[found["as_found"]])]
        for name, found in treated
    ]
    keys, heads = [found["as_found"] for _, found in treated], (weight_head, say("Then"), mass_head, "U")
    yield ResultTable(say("Conventional mass, as found"), heads, rows, results=keys, limit=say("MPE"))
    rows = [
        [
            name,
            *format_mass(weight.previous.value, 2 * weight.previous.estimate.u, weight.nominal),
            _mass(results[found.get("as_found") or found["result"]])[0],
            f"{found['previous']['En']:+z.2f}",
        ]
        for name, weight, found in shown
        if weight.previous and "previous" in found
    ]
    note = say(
        "E_n is the change over the root of the summed squares of both U. Beyond ±1, the weight has likely changed."
    )
    yield Table(
        say("Against the last certificate"),
        (weight_head, say("Last value"), "U (k = 2)", say("Now, as found"), "E_n"),
        rows,
        note,
    )


def _description(weights: Sequence[Item]) -> Iterator[tuple[str, str]]:
    """What all the weights have in common."""
    nominals = sorted(weight.nominal for weight in weights)
    ends = [nominal_text(nominal) for nominal in dict.fromkeys([nominals[0], nominals[-1]])]
    span = say("{start} to {end}", start=ends[0], end=ends[1]) if ends[1:] else ends[0]
    if len(weights) > 1:
        yield say("Number of weights"), str(len(weights))
    yield say("Nominal value"), span
    shared = {
        say("Class"): {weight.grade for weight in weights},
        say("Material"): {_word(weight.material) if weight.material else "" for weight in weights},
        say("Density (k = 2)"): set(map(_density, weights)),
    }
    yield from ((name, text) for name, (text, *others) in shared.items() if text and not others)


def _densities(names: Sequence[str], weights: Sequence[Item]) -> Table:
    """Without rows where all weights are alike."""
    kinds: dict[tuple[str, str], list[str]] = {}
    for called, weight in zip(names, weights, strict=True):
        kinds.setdefault((_word(weight.material) if weight.material else "–", _density(weight)), []).append(called)
    rows = [[", ".join(called), *kind] for kind, called in kinds.items()]
    heads = (say("Weights"), say("Material"), say("Density (k = 2)"))
    return Table(say("Densities"), heads, rows if len(rows) > 1 else [])


def certificate(notes: Notebook, document: WeightDocument) -> Content:
    plan, results = notes.plan, document["results"]
    names = [weight.marking if len(plan.weights) > 1 else notes.identities[weight.name] for weight in plan.weights]
    tables = list(_tables(notes, document, list(zip(names, plan.weights, document["weights"], strict=False))))
    tables.append(_densities(names, plan.weights))
    refs = {
        "conventional_mass": "mass_conventionalMass",
        "true_mass": "mass_mass",
        "as_found": "mass_conventionalMassAsFound",
    }
    stated = [
        Stated(key(kind, n + 1), ref, n, printed=kind != "true_mass")
        for n in range(len(names))
        for kind, ref in refs.items()
    ]
    references = {name for design in notes.designs for name in (*design.references, design.group.sensitivity_weight)}
    specifications = (_R111 if weight.oiml_class else weight.own_class for weight in plan.weights if weight.grade)
    return Content(
        tables=[table for table in tables if table.rows],
        stated=[each for each in stated if each.key in results],
        items=[
            content.Item(
                notes.identities[weight.name],
                marking=weight.marking if len(names) > 1 else "",
                grade=(_R111 if weight.oiml_class else weight.grade, weight.grade) if weight.grade else None,
            )
            for weight in plan.weights
        ],
        description=list(_description(plan.weights)),
        internal=[
            *(name for design in notes.designs if (name := design.group.check_standard) and name not in references),
            *filter(None, [plan.handler]),
        ],
        specification=", ".join(dict.fromkeys(filter(None, specifications))),
    )


def _as_written(measured: Measured, unit: str) -> dict[str, object]:
    return {"value": f"{measured.value:.12g} {unit}", "u": f"{measured.estimate.u:.6g} {unit}"}


def calibration(notes: Notebook, document: WeightDocument) -> Iterator[BenchTable]:
    for weight, found in zip(notes.plan.weights, document["weights"], strict=False):
        if "result" not in found or not weight.density:
            continue
        result, weighed = document["results"][found["result"]], notes.weighing_of(weight.name).weighed
        keys = {
            "nominal": nominal_text(weight.nominal),
            "conventional_mass": written(result),
            "density": _as_written(weight.density, "kg/m^3"),
        }
        optional = {"height": (weight.height, "m"), "expansion": (weight.expansion, "1/K")}
        keys |= {name: _as_written(stated, unit) for name, (stated, unit) in optional.items() if stated}
        excess = sum(comparison.air for comparison in weighed) / len(weighed)
        from_density = abs(excess) * weight.nominal * weight.density.estimate.u / weight.density.value**2
        if notes.plan.buoyancy and notes.air.known and from_density < 0.99 * result["u"]:
            keys["air_density_at_calibration"] = format_number(CONVENTIONAL_AIR + excess, "kg/m^3", 5)
        yield BenchTable(("weights", found["item"].replace("+", "and")), keys)
