"""The sections of the customer's certificate. What only the laboratory needs is in `record`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from daq.evaluation.capability import is_raised
from daq.evaluation.content import Facts, ResultTable, Standard
from daq.evaluation.display import Chart, Table
from daq.evaluation.document import Verdict
from daq.evaluation.outcome import probability_text
from daq.evaluation.words import Words, joined, say
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_estimate, format_number
from daq.reports import statements
from daq.reports.certificate import Certificate, Range
from daq.reports.wording import known

_CMC_SIGN = "†"
_MOST_ITEMS_IN_FRONT = 12


@dataclass(frozen=True)
class Section:
    """Its parts are printed in this order."""

    name: str
    """For a template to know it by."""
    title: str
    facts: Facts = ()
    tables: Sequence[Table] = ()
    figures: Sequence[Chart] = ()
    text: Sequence[str] = ()
    points: Sequence[str] = ()

    def __bool__(self) -> bool:
        return any([self.facts, self.tables, self.figures, any(self.text), self.points])


def _exactly(value: float, unit: str) -> str:
    return format_estimate(float(f"{value:.9g}"), 0.0, unit)


def tolerance_text(verdict: Verdict, quantity: Quantity, shown_in: tuple[str, float] | None = None) -> str:
    """As a deviation where the result has a nominal value or is an error; otherwise as its limits."""
    unit, (lower, upper) = quantity["unit"], verdict["limits"]
    if lower is None or upper is None:
        return f"≤ {_exactly(upper, unit)}" if upper is not None else f"≥ {_exactly(lower or 0.0, unit)}"
    half = (upper - lower) / 2
    if abs(lower + half - quantity.get("nominal", 0.0)) > 1e-6 * half:
        return f"{_exactly(lower, unit)} … {_exactly(upper, unit)}"
    if "at" in quantity:  # as the error beside it
        unit, size = shown_in or (unit, 1.0)
        return f"± {Decimal(f'{half / size:.3g}'):f} {unit}"
    if "nominal" in quantity and unit == "kg" and half < 1e-3:
        milligrams = float(f"{half * 1e6:.4g}")
        return f"± {milligrams:g} mg"
    return f"± {_exactly(float(f'{half:.4g}'), unit)}"


def _judgement(verdict: Verdict, quantity: Quantity, shown_in: tuple[str, float] | None = None) -> list[str]:
    chance = "–" if statements.is_withheld(verdict) else probability_text(verdict["probability"])
    return [tolerance_text(verdict, quantity, shown_in), chance, known(verdict["verdict"])]


def _judgement_heads(limit: str = "") -> list[str]:
    return [limit or say("Tolerance"), say("Probability of conformity"), say("Verdict")]


def _completed(certificate: Certificate, table: ResultTable, waiting: list[Verdict]) -> Table:
    """With k, the CMC's sign, and the first verdict on each row's result, which leaves `waiting`."""
    quantities = {**certificate.results, **certificate.stated}
    keys = [*table.results, *[""] * (len(table.rows) - len(table.results))]
    columns, rows, note = [*table.columns], [[*row] for row in table.rows], table.note
    shown = [quantities.get(key) for key in keys]
    if any(shown) and not statements.common_k(certificate) and "k" not in columns:
        columns.append("k")
        for row, quantity in zip(rows, shown, strict=True):
            row.append(statements.k_text(quantity) if quantity else "–")
    for row, quantity in zip(rows, shown, strict=True):
        if quantity and is_raised(quantity):
            row[0] = joined([row[0], _CMC_SIGN]) if isinstance(row[0], Words) else f"{row[0]} {_CMC_SIGN}"
            note = joined([table.note, _CMC_SIGN, statements.RAISED])
    judged = [next((v for v in waiting if "limits" in v and v["result"] == key), None) for key in keys]
    if any(judged):
        columns += _judgement_heads(table.limit)
        for row, verdict in zip(rows, judged, strict=True):
            row += _judgement(verdict, quantities[verdict["result"]], table.unit) if verdict else ["–"] * 3
        waiting[:] = [verdict for verdict in waiting if verdict not in judged]
    return Table(table.title, columns, rows, note)


def _other_verdicts(certificate: Certificate, waiting: Sequence[Verdict]) -> Table:
    rows = []
    for verdict in waiting:
        if "limits" in verdict:
            quantity = certificate.results[verdict["result"]]
            name = known(quantity["label"] or verdict["item"])
            rows.append([name, quantity["text"], known(verdict["class"]), *_judgement(verdict, quantity)])
        else:
            rows.append([verdict["item"], "–", verdict.get("class", "–"), "–", "–", known(verdict["verdict"])])
    return Table("", [say("Quantity"), say("Value ± U"), say("Specification"), *_judgement_heads()], rows)


def _reasons(certificate: Certificate, judged: Sequence[Verdict]) -> Iterator[str]:
    for reason in dict.fromkeys(map(statements.why, judged)):
        items = [verdict["item"] for verdict in judged if statements.why(verdict) == reason]
        if reason:
            yield reason if len(items) == len(judged) else joined([", ".join(dict.fromkeys(items)), reason], ": ")


def _results(certificate: Certificate) -> Iterator[Section]:
    judged = statements.verdicts(certificate)
    waiting = [*judged]
    tables = [
        _completed(certificate, table, waiting) if isinstance(table, ResultTable) else table
        for table in certificate.content.tables
        if table.rows
    ]
    text = [statements.uncertainty(certificate), statements.corrections(certificate)]
    if any(map(is_raised, certificate.stated.values())) and not any(_CMC_SIGN in t.note for t in tables):
        text.append(statements.RAISED)
    yield Section("results", say("Results"), tables=tables, text=text if tables else [say("There is no result yet.")])
    yield Section("cautions", say("Cautions"), points=statements.cautions(certificate))
    others = [_other_verdicts(certificate, waiting)] if waiting else []
    text = [*statements.decision(certificate, judged), *_reasons(certificate, judged)]
    yield Section("conformity", say("Conformity"), tables=others, text=text)


def condition_text(name: str, value: float, unit: str) -> str:
    if unit == "K":
        return f"{value - 273.15:.2f} °C"
    if unit == "Pa" and value > 1e4:
        return f"{value / 100:.1f} hPa"
    return f"{value * 100:.1f} %" if unit == "1" and "humidity" in name else format_number(value, unit, 4)


def _span(name: str, found: Range) -> str:
    low, high = (condition_text(name, end, found["unit"]) for end in (found["min"], found["max"]))
    return low if low == high else say("{start} to {end}", start=low, end=high)


def condition_name(certificate: Certificate, key: str) -> str:
    air = {"temperature": say("Air temperature"), "pressure": say("Air pressure"), "humidity": say("Relative humidity")}
    if key in air and (key == "humidity" or "humidity" in certificate.ambient):
        return air[key]
    return known(key[:1].upper() + key[1:].replace("_", " "))


def conditions(certificate: Certificate) -> Section:
    measured = [(condition_name(certificate, name), _span(name, found)) for name, found in certificate.ambient.items()]
    facts = [*((known(name), text) for name, text in certificate.content.conditions), *measured]
    return Section("conditions", say("Conditions"), facts=facts, text=[] if facts else [say("None were recorded.")])


def standards_table(standards: Sequence[Standard]) -> Table:
    """Those of one certificate, such as a set of reference weights, share a row."""
    names = (say("Name"), say("Description"), say("Serial number"), say("Certificate"), say("Valid until"))
    alike: dict[Standard, list[str]] = {}
    for standard in standards:
        alike.setdefault(standard._replace(name="") if standard.certificate else standard, []).append(standard.name)
    rows = [shared._replace(name=joined(called, ", ")) for shared, called in alike.items()]
    used = [i for i in range(len(names)) if any(row[i] for row in rows)]
    return Table("", [names[i] for i in used], [[row[i] or "–" for i in used] for row in rows])


def _items(certificate: Certificate) -> Section:
    """What tells several items apart. What they have in common is among the particulars."""
    items = certificate.content.items
    columns = {
        say("Manufacturer"): [item.manufacturer for item in items],
        say("Model"): [item.model for item in items],
        say("Serial number"): [item.serial for item in items],
    }
    differing = {name: texts for name, texts in columns.items() if len(set(texts)) > 1}
    rows = [[item.name, *(texts[i] or "–" for texts in differing.values())] for i, item in enumerate(items)]
    return Section("items", "", tables=[Table("", [say("Item"), *differing], rows)] if differing else [])


def certificate_sections(certificate: Certificate) -> list[Section]:
    figure, standards = certificate.content.figure, certificate.standards()
    traceability = statements.traceability(certificate) or say("The traceability of the results is not stated.")
    items, long = _items(certificate), len(certificate.content.items) > _MOST_ITEMS_IN_FRONT
    found = [
        *([] if long else [items]),
        *_results(certificate),
        *([replace(items, title=say("Items"))] if long else []),
        Section("figure", "", figures=[figure] if figure and any(series.x for series in figure.series) else []),
        Section("method", say("Method"), text=[certificate.method]),
        conditions(certificate),
        Section(
            "standards",
            say("Standards and traceability"),
            tables=[standards_table(standards)] if standards else [],
            text=[traceability],
        ),
        Section("remarks", say("Remarks"), text=statements.remarks(certificate)),
    ]
    return [section for section in found if section]
