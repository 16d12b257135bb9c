"""What a report says, whatever its format."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple, cast

from daq.archive.listing import measured_at
from daq.archive.verifying import unlike_figures
from daq.config.laboratory import Laboratory
from daq.evaluation.display import Table
from daq.evaluation.fold import Evaluation
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_number
from daq.version import __version__

NOT_STATED = "not stated"
UNCERTAINTY = (
    "The number after ± is the expanded uncertainty U = k·u. The coverage factor k is that of the t-distribution "
    "for the effective degrees of freedom and the coverage probability stated. The results relate only to the "
    "items named, at the time of measurement."
)

# Controls, marks that reverse the direction of text, halves of surrogate pairs, and code points that are no character.
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufdd0-\ufdef\ufeff\ufffe\uffff]"
)


def printable(text: str) -> str:
    """With an escape such as `\\x07` for each character that a PDF, XML or a spreadsheet cannot hold."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text.replace("\r\n", "\n"))


def grouped(digest: str) -> str:
    return " ".join(digest[start : start + 8] for start in range(0, len(digest), 8))


def time_text(when: datetime) -> str:
    return f"{when:%Y-%m-%d %H:%M %Z}".strip()


class Mark(NamedTuple):
    word: str
    text: str


class Standard(NamedTuple):
    name: str
    model: str
    serial: str
    certificate: str
    due: str


def _condition(name: str, value: float, unit: str) -> str:
    if unit == "K":
        return f"{value - 273.15:.2f} °C"
    if unit == "Pa" and value > 1e4:
        return f"{value / 100:.1f} hPa"
    return f"{value * 100:.1f} %" if unit == "1" and "humidity" in name else format_number(value, unit, 4)


class Certificate:
    def __init__(self, evaluation: Evaluation, laboratory: Laboratory, number: str) -> None:
        self.evaluation, self.laboratory = evaluation, laboratory
        self.document = evaluation.document()
        self.plan = evaluation.setup.plan
        self.title = evaluation.setup.procedure.title
        self.method = evaluation.setup.procedure.method(evaluation.evaluator)
        self.number = number.strip() or evaluation.id
        self.results: Mapping[str, Quantity] = self.document["results"]
        self.verdicts = self.document["verdicts"]
        self.ambient = cast(Mapping[str, Mapping[str, Any]], self.document.get("ambient", {}))
        self.began = measured_at(evaluation.opened)
        self.recorded = datetime.fromisoformat(evaluation.last.utc)
        self.ended = self.recorded
        if "measured" in evaluation.opened.data:
            self.ended = self.began + timedelta(seconds=evaluation.last.elapsed)

    def marks(self) -> list[Mark]:
        """Why this is not a certificate to sign, if it is not."""
        evaluation, found = self.evaluation, []
        if evaluation.simulated:
            found.append(Mark("SIMULATED", "SIMULATED: these are not measurements."))
        if evaluation.status != "complete":
            reason = f" ({evaluation.reason})" if evaluation.reason else ""
            found.append(Mark("UNFINISHED", f"UNFINISHED: the session is {evaluation.status}{reason}."))
        return found

    def warnings(self) -> list[str]:
        last = self.evaluation.last
        unlike = unlike_figures(last.data["results"], self.evaluation.figures()) if last.kind == "closed" else ""
        differs = [f"The results are not those recorded when the session closed: {unlike}."] if unlike else []
        return [*differs, *self.document["warnings"]]

    def dates(self) -> str:
        if self.evaluation.imported and "measured" not in self.evaluation.opened.data:
            return f"not recorded; the readings were imported on {time_text(self.began)}"
        return " to ".join(dict.fromkeys(map(time_text, (self.began, self.ended))))

    def particulars(self) -> list[tuple[str, str]]:
        return [
            ("Item", self.plan.item or NOT_STATED),
            ("Customer", self.plan.customer or NOT_STATED),
            ("Procedure", self.title),
            ("Date of measurement", self.dates()),
            ("Measured by", self.plan.operator or NOT_STATED),
            ("Bench", self.document["bench"]),
        ]

    def record(self) -> list[tuple[str, str]]:
        """Where the readings are, and how to know them again."""
        opening, last = self.evaluation.opened.data, self.evaluation.last
        found = [("Session", self.evaluation.id), ("Status", f"{self.evaluation.status}, at event {last.seq}")]
        if self.evaluation.imported:
            found.append(
                ("Imported table", f"{opening.get('table')}, SHA-256 {grouped(str(opening.get('table_sha256')))}")
            )
        return [*found, ("Software", f"recorded by calbench {opening['software']}, evaluated by {__version__}")]

    def standards(self) -> list[Standard]:
        certified, identities = self.plan.standards(self.evaluation.setup.bench), self.evaluation.identities
        found = []
        for name in {**certified, **identities}:
            identity, paper = identities.get(name), certified.get(name)
            instrument = self.evaluation.setup.bench.instruments.get(name)
            serial = (identity and identity["serial"]) or (instrument.serial_number if instrument else "")
            number, due = (paper.certificate, paper.due) if paper else ("", None)
            found.append(Standard(name, identity["model"] if identity else "", serial, number, str(due or "")))
        return found

    def budgets(self) -> list[tuple[str, Quantity]]:
        """Every quantity that has a budget, by its key or name: the results, then the procedure's others."""
        return [*self.results.items(), *self.evaluation.evaluator.highlights(self.document)]

    def ambient_table(self) -> Table:
        rows = [
            [name.replace("_", " "), *(_condition(name, found[key], found["unit"]) for key in ("mean", "min", "max"))]
            for name, found in self.ambient.items()
        ]
        return Table("Ambient conditions", ("quantity", "mean", "lowest", "highest"), rows)

    def tables(self) -> tuple[list[Table], list[Table]]:
        """The verdicts with their rule, and the procedure's other tables."""
        rules, tables = list(dict.fromkeys(v["rule"] for v in self.verdicts)), self.evaluation.tables()
        judged = [table for table in tables if table.note in rules]
        rows = [[verdict["item"], verdict["verdict"]] for verdict in self.verdicts]
        plain = [Table("Verdict", ("item", "verdict"), rows, " ".join(rules))] if rows else []
        verdicts = [replace(table, note=f"Decision rule. {table.note}") for table in judged or plain]
        return verdicts, [table for table in tables if table not in judged]

    def rejected_table(self) -> Table:
        rows = [[str(e["step"]), e["title"], e["state"], e["reason"]] for e in self.document["rejected"]]
        note = "These readings stay in the record, and do not count in the results."
        return Table("Rejected readings", ("step", "title", "state", "reason"), rows, note)

    def notes_table(self) -> Table:
        rows = [[time_text(datetime.fromisoformat(note.utc)), note.data["text"]] for note in self.evaluation.notes]
        return Table("Operator's notes", ("time", "note"), rows)
