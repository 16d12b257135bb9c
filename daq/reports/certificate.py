"""What a report says, whatever its format: the session, the procedure's content, and what issuing adds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple, TypedDict, cast

from daq.archive.listing import measured_at
from daq.archive.verifying import unlike_figures
from daq.config.laboratory import Laboratory
from daq.config.particulars import Particulars
from daq.evaluation.content import Content, Facts, Item, ResultTable, Standard, Stated
from daq.evaluation.fold import Evaluation
from daq.evaluation.standards import simulated_text
from daq.evaluation.words import Caution, joined, say
from daq.metrology.quantity import Quantity
from daq.reports.text import NOT_STATED, grouped, time_text
from daq.reports.wording import Wording, known, load_wording
from daq.version import __version__


class Mark(NamedTuple):
    word: str
    text: str


class Range(TypedDict):
    mean: float
    min: float
    max: float
    unit: str


@dataclass(frozen=True)
class Issue:
    """What a certificate says beyond its session."""

    details: Mapping[str, str] = field(default_factory=dict)
    """In place of the plan's: `item`, `customer`, and the keys of `Particulars`."""
    corrected: bool = False
    """It is evaluated under corrected calibration data."""
    approver: str = ""
    when: datetime | None = None
    accepted: str = ""
    amends: str = ""
    reason: str = ""
    changes: Sequence[str] = ()
    signer: str = ""
    draft: bool = False


def _shared(texts: Iterable[str]) -> str:
    found = set(texts)
    return found.pop() if len(found) == 1 else ""


class Certificate:
    def __init__(self, evaluation: Evaluation, laboratory: Laboratory, number: str, issue: Issue | None = None) -> None:
        self.evaluation, self.laboratory, self.issue = evaluation, laboratory, issue or Issue()
        self.document = evaluation.document()
        self.plan = evaluation.setup.common
        self.title = known(evaluation.setup.procedure.title)
        self.method = evaluation.setup.procedure.method(evaluation.evaluator)
        self.number = number.strip() or evaluation.id
        self.results: Mapping[str, Quantity] = self.document["results"]
        self.ambient = cast(Mapping[str, Range], self.document.get("ambient", {}))
        self.notices: list[str] = []
        """What a writer had to do about the text, for whoever asked for the report."""
        details = dict(self.issue.details)
        self.item, self.customer = details.pop("item", self.plan.item), details.pop("customer", self.plan.customer)
        given = {key: value or Particulars.model_fields[key].default for key, value in details.items()}
        self.job = Particulars.model_validate(self.plan.certificate.model_dump() | given)
        self.began = measured_at(evaluation.opened)
        self.recorded = datetime.fromisoformat(evaluation.last.utc)
        self.ended = self.recorded
        if "measured" in evaluation.opened.data or self.recorded < self.began:  # the clock may have stepped back
            self.ended = self.began + timedelta(seconds=max(evaluation.last.elapsed, 0.0))
        self.dated = not evaluation.imported or "measured" in evaluation.opened.data

    @cached_property
    def wording(self) -> Wording:
        wording = load_wording(self.laboratory)
        if wording.language != self.laboratory.language:
            self.notices.append(
                f"There is no wording for the language {self.laboratory.language!r}, so the report is in English. "
                "Name a file as `wording` under [laboratory]."
            )
        return wording

    @cached_property
    def content(self) -> Content:
        """The procedure's, with a default for whatever it leaves empty."""
        evaluator, own = self.evaluation.evaluator, self.evaluation.setup.procedure.certificate
        if own:
            content = own(evaluator, self.document)
        else:  # nothing tells which of its warnings limit the result, so all of them stay
            failed = [found["text"] for found in self.document["diagnostics"] if found["matters"]]
            cautions = [text for text in self.document["warnings"] if text not in failed and text[:8] != "Overdue:"]
            cautions = [text for text in cautions if not isinstance(text, Caution)]
            content = Content(figure=next(iter(evaluator.charts(self.document, None)), None), cautions=cautions)
        stated = content.stated or [Stated(key, "") for key in self.results]
        stated = [each._replace(quantity=each.quantity or self.results[each.key]) for each in stated]
        rows = [[known(each.quantity["label"] or each.key), each.quantity["text"]] for each in stated if each.quantity]
        plain = ResultTable("", (say("Quantity"), say("Value ± U")), rows, results=[each.key for each in stated])
        items = content.items or [Item(self.item or NOT_STATED)]
        return replace(content, stated=stated, items=items, tables=content.tables or [plain])

    @cached_property
    def stated(self) -> dict[str, Quantity]:
        """The results that the customer gets, by key."""
        return {each.key: each.quantity for each in self.content.stated if each.quantity}

    def marks(self) -> list[Mark]:
        """Why this is not a certificate to rely on, if it is not."""
        evaluation, found = self.evaluation, []
        if evaluation.simulated:
            found.append(Mark("SIMULATED", say("SIMULATED: these are not measurements.")))
        if evaluation.simulated_standards:
            found.append(Mark("SIMULATED", simulated_text(evaluation.simulated_standards)))
        if evaluation.status != "complete":
            status = joined([known(evaluation.status), evaluation.reason and f"({evaluation.reason})"])
            found.append(Mark("UNFINISHED", say("UNFINISHED: the session is {status}.", status=status)))
        if self.issue.draft:
            found.append(Mark("DRAFT", say("DRAFT: this certificate has not been issued.")))
        return found

    def departure(self) -> str:
        """How the results come to differ from those recorded when the session closed, if they do."""
        last = self.evaluation.last
        if self.issue.corrected:
            return say("The readings were evaluated with calibration data that were corrected after the measurement.")
        unlike = unlike_figures(last.data["results"], self.evaluation.figures()) if last.kind == "closed" else ""
        return unlike and say("The results are not those recorded when the session closed: {how}.", how=unlike)

    def warnings(self) -> list[str]:
        return [text for text in (self.departure(), *self.document["warnings"]) if text]

    def dates(self) -> str:
        first, last = time_text(self.began), time_text(self.ended)
        if not self.dated:
            return say("not recorded; the readings were imported on {time}", time=first)
        return first if first == last else say("{start} to {end}", start=first, end=last)

    def particulars(self) -> Facts:
        """The job, for a first page."""
        job, items = self.job, self.content.items
        description = dict(self.content.description)
        identity = {
            say("Manufacturer"): job.manufacturer or _shared(item.manufacturer for item in items),
            say("Model"): job.model or _shared(item.model for item in items),
            say("Serial number"): job.serial_number or _shared(item.serial for item in items),
        }
        found = [
            (say("Item"), self.item or joined([item.name for item in items], ", ")),
            *((name, text or description.get(name, "")) for name, text in identity.items()),
            *((known(name), text) for name, text in description.items() if name not in identity),
            (say("Condition on receipt"), job.condition),
            (say("Customer"), joined([self.customer or NOT_STATED, job.customer_address], "\n")),
            (say("Order"), job.order),
            (say("Date of receipt"), str(job.received or "")),
            (say("Date of measurement"), self.dates()),
            (
                say("Place of calibration"),
                job.place or (self.laboratory.address and say("At the laboratory's address")),
            ),
        ]
        return [(name, text) for name, text in found if text]

    def overview(self) -> Facts:
        """The job and who did it, for the laboratory's own reports."""
        found: dict[str, str] = {
            say("Item"): self.item or NOT_STATED,
            say("Customer"): self.customer or NOT_STATED,
            say("Customer's address"): self.job.customer_address,
            say("Procedure"): self.title,
            say("Date of measurement"): self.dates(),
            say("Measured by"): self.plan.operator or NOT_STATED,
            say("Bench"): self.document["bench"],
        }
        more = [(name, text) for name, text in self.particulars() if name not in found]
        return [(name, text) for name, text in (*found.items(), *more) if text]

    def record(self) -> Facts:
        """Where the readings are, and how to know them again."""
        opening, last = self.evaluation.opened.data, self.evaluation.last
        status = say("{status}, at event {event}", status=known(self.evaluation.status), event=last.seq)
        found: list[tuple[str, str]] = [(say("Session"), self.evaluation.id), (say("Status"), status)]
        if self.evaluation.imported:
            table = f"{opening.get('table')}, SHA-256 {grouped(str(opening.get('table_sha256')))}"
            found.append((say("Imported table"), table))
        versions = say("recorded by calbench {then}, evaluated by {now}", then=opening["software"], now=__version__)
        return [*found, (say("Software"), versions)]

    def standards(self, *, internal: bool = False) -> list[Standard]:
        """With `internal`, also those that the customer has no concern with."""
        setup, identities = self.evaluation.setup, self.evaluation.identities
        certified, found = setup.plan.standards(setup.bench), {}
        for name in {**certified, **(identities if internal else {})}:
            identity, paper, instrument = identities.get(name), certified.get(name), setup.bench.instruments.get(name)
            serial = (identity and identity["serial"]) or (instrument.serial_number if instrument else "")
            number, due = (paper.certificate, paper.due) if paper else ("", None)
            found[name] = Standard(name, identity["model"] if identity else "", serial, number, str(due or ""))
        own = {standard.name: standard for standard in self.content.standards}
        listed = [*own.values(), *(standard for name, standard in found.items() if name not in own)]
        return [standard for standard in listed if internal or standard.name not in self.content.internal]

    def budgets(self) -> list[tuple[str, Quantity]]:
        """Every quantity that has a budget, by its key or name: the results, then the procedure's others."""
        return [*self.results.items(), *self.evaluation.evaluator.highlights(self.document)]
