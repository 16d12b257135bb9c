"""Checks a session from its file alone: the chain, the recorded bytes, the stored files and the result."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import NotRequired

from typing_extensions import TypedDict

from daq.archive.chain import first_break
from daq.archive.comparing import differences
from daq.archive.replaying import fold_session, settle_status
from daq.archive.sense import CONFUSION, evaluating, sensible
from daq.config.problems import located
from daq.errors import InputError, MeasurementError
from daq.evaluation.document import Results, Status
from daq.evaluation.fold import FINAL, Evaluation
from daq.evaluation.registry import procedure_names
from daq.evaluation.setup import parse_bench
from daq.session.events import FORMAT, Event
from daq.session.journal import read_events, read_rows
from daq.session.payloads import Figures, Read
from daq.tables.numbers import CellError, plain_numbers
from daq.textfile import parse_toml
from daq.units import convert
from drivers.errors import InstrumentError, SettingsError
from drivers.registry import driver_class
from drivers.roles import UNITS

_ARITHMETIC = 1e-6
"""The part of u by which another computer's arithmetic may move a figure."""
_GIVEN_AT_THE_START = ("item", "operator", "customer", "recalled")
_MADE_ABSOLUTE = ("laboratory.wording", "laboratory.logo", "laboratory.template", "laboratory.fonts")


class Check(TypedDict):
    name: str
    passed: bool | None
    """Null for a check that could not be made in full."""
    text: str
    event: int | None
    fault: NotRequired[str]


class Verification(TypedDict):
    """Of a session, a certificate or a register. Each adds what it is known by."""

    format: int
    file: str
    passed: bool
    checks: list[Check]
    warnings: list[str]
    simulated: NotRequired[bool]
    digest: NotRequired[str]
    session: NotRequired[str]
    status: NotRequired[Status]
    seq: NotRequired[int]
    results: NotRequired[Results]


def checked(name: str, passed: bool | None, text: str, event: int | None = None) -> Check:
    return {"name": name, "passed": passed, "text": text, "event": event}


def unlike_figures(recorded: Mapping[str, Figures], computed: Mapping[str, Figures]) -> str:
    """The first difference between a `closed` event's figures and an evaluation's, in words; or nothing."""
    if recorded.keys() != computed.keys():
        return f"it records {', '.join(recorded) or 'no result'}, and the readings give {', '.join(computed) or 'none'}"
    for name, now in computed.items():
        then = recorded[name]
        agrees = {
            "unit": then["unit"] == now["unit"],
            "value": math.isclose(then["value"], now["value"], rel_tol=1e-14, abs_tol=_ARITHMETIC * now["u"]),
            "u": math.isclose(then["u"], now["u"], rel_tol=_ARITHMETIC),
            "k": math.isclose(then["k"], now["k"], rel_tol=_ARITHMETIC),
            "U": math.isclose(then["U"], now["U"], rel_tol=_ARITHMETIC),
            "dof": math.isclose(*(1 / (of.get("dof") or math.inf) for of in (then, now)), abs_tol=_ARITHMETIC),
        }
        for key in (key for key, same in agrees.items() if not same):
            return f"the {key} of {name} is recorded as {then.get(key)!r}, and the readings give {now.get(key)!r}"
    return ""


def _cell_values(data: Read) -> list[float]:
    """What an imported cell can mean: in 1,234 the mark was settled by the rest of its table."""
    cell, values = data["raw"].encode("latin-1").decode(), []
    for mark in ".,":
        with suppress(CellError):
            (number,), own = plain_numbers([cell], mark, tuple, False, lambda _: None)
            unit = own[0] if own else data["context"]["unit"]
            values.append(convert(Decimal(number), unit or data["unit"], data["unit"]))
    return values


class _Inspection:
    """Looks at each event as the session is folded."""

    def __init__(self) -> None:
        self._driver = cache(driver_class)
        self._parsed = self._closings = 0
        self._unparsed: Counter[str] = Counter()
        self._final: int | None = None
        self._failed: dict[str, Check] = {}

    def __call__(self, event: Event, evaluation: Evaluation) -> None:
        if self._final:
            self._fail("result", event, f"was added after the session ended at event {self._final}")
        if event.kind == "reading":
            self._reading(event, event.data, evaluation)
        elif event.kind == "corrected":
            self._reading(event, evaluation.entries.readings[event.data["reading"]].data, evaluation)
        elif event.kind == "closed":
            self._closings += 1
            self._final = self._final or (event.seq if event.data["status"] in FINAL else None)
            if unlike := unlike_figures(event.data["results"], evaluation.figures()):
                self._fail("result", event, f"does not follow from the readings: {unlike}")

    def _fail(self, name: str, event: Event, text: str) -> None:
        self._failed.setdefault(name, checked(name, False, f"event {event.seq} ({event.kind}) {text}", event.seq))

    def _values(self, data: Read, evaluation: Evaluation) -> list[float]:
        if evaluation.imported:
            return _cell_values(data)
        driver = self._driver(evaluation.setup.bench.instruments[data["instrument"]].driver)
        return [driver.decode(data["quantity"], data["raw"].encode("latin-1"), data.get("context", {}))]

    def _reading(self, event: Event, data: Read, evaluation: Evaluation) -> None:
        try:
            values = self._values(data, evaluation)
        except SettingsError:
            self._unparsed[data["instrument"]] += 1
            return
        except (InstrumentError, *CONFUSION):
            values = []
        self._parsed += 1
        unit = UNITS.get(data["quantity"], data["unit"])
        if data["unit"] != unit or not any(math.isclose(value, data["value"], rel_tol=1e-15) for value in values):
            given = f"{values[0]!r} {unit}" if values else "no reading"
            self._fail("readings", event, f"holds {data['value']!r} {data['unit']}, and its bytes give {given}")

    def readings(self) -> Check:
        text = f"the bytes of {self._parsed} readings give their recorded values"
        if self._unparsed:
            text += f"; {self._unparsed.total()} of {', '.join(self._unparsed)} have no driver here to parse them"
        return self._failed.get("readings") or checked("readings", None if self._unparsed else True, text)

    def result(self) -> Check:
        if self._closings:
            return self._failed.get("result") or checked("result", True, "the readings give the recorded result")
        return checked("result", None, "no closing event records a result to compare with")


def _later_keys(stored: object, used: object, text: str) -> list[str]:
    """Keys that came after the session's release. It holds their former values, which its text does not give."""
    absent = (key for key, first, _ in differences(stored, used) if first is None)
    return [
        key for key in absent if not re.search(rf"(?m)^[^#\n]*\b{re.escape(key.rpartition('.')[2])}\b\W*[=.\]]", text)
    ]


def _configuration(evaluation: Evaluation) -> Check:
    setup, opened = evaluation.setup, evaluation.opened.data
    try:
        bench = parse_bench(setup.bench_file.text, Path("the stored bench")).bench
        with located("the stored plan", setup.plan_text):
            plan = type(setup.plan).model_validate(parse_toml(setup.plan_text, "the stored plan")).completed(bench)
    except InputError as error:
        return checked("configuration", None, f"the stored text cannot be read here: {error}")
    for name, stored, used, source, written, given in (
        ("plan", opened["plan"], setup.plan, setup.plan_text, plan, (*_GIVEN_AT_THE_START, *plan.occasional())),
        ("bench", opened["bench"], setup.bench, setup.bench_file.text, bench, _MADE_ABSOLUTE),
    ):
        dumped = used.model_dump(mode="json")
        apart = [*given, *_later_keys(stored, dumped, source)]
        for key, first, second in differences(dumped, written.model_dump(mode="json")):
            forms = key, re.sub(r"\[[0-9]+\]", "", key)
            if not any(f"{form}.".startswith((f"{other}.", f"{other}[")) for form in forms for other in apart):
                text = f"event 1 (opened) holds {first!r:.80} for the {name}'s {key}, and its text gives {second!r:.80}"
                return checked("configuration", False, text, 1)
    return checked("configuration", True, "the stored plan and bench agree with their stored text")


def _digest(path: Path, digest: str, warn: Callable[[str], None]) -> Check:
    matched = last = 0
    for last, *_, recorded in read_rows(path):
        matched = last if recorded == digest else matched
    if not matched:
        cause = "the chain was rewritten, its tail was cut, or the digest is mistyped or another session's"
        return checked("digest", False, f"no event has this digest: {cause}")
    if matched == last:
        return checked("digest", True, f"it is that of the last event, {last}", last)
    warn(
        f"The digest is that of an earlier event, {matched} of {last}, as on a certificate made before the session "
        "was resumed. It vouches for nothing after that event, and the result may have changed since."
    )
    return checked("digest", True, f"it is that of an earlier event, {matched}; {last - matched} more follow", matched)


def plain_digest(written: str) -> str:
    digest = "".join(written.split()).lower()
    if not re.fullmatch("[0-9a-f]{64}", digest):
        raise InputError(f"--digest {written}: give all 64 hexadecimal digits, in quotes if they are in groups")
    return digest


def _contents(path: Path, digest: str | None, report: Verification) -> None:
    checks = report["checks"]
    if digest:
        checks.append(_digest(path, digest, report["warnings"].append))
    opened = last = sensible(path, next(read_events(path)))
    if opened.kind == "opened" and (name := opened.data["plan"]["procedure"]) not in procedure_names():
        for event in read_events(path):
            last = sensible(path, event)
        lack = f"the procedure {name!r} is not installed here"
        checks += [checked(check, None, lack) for check in ("readings", "configuration", "result")]
        report["session"], report["simulated"] = opened.data["session"], opened.data["simulated"]
        report["status"] = last.data["status"] if last.kind == "closed" else "incomplete"
    else:
        inspection = _Inspection()
        evaluation = settle_status(fold_session(path, inspect=inspection))
        with evaluating(path):
            checks += [inspection.readings(), _configuration(evaluation), inspection.result()]
        report["session"], report["status"], last = evaluation.id, evaluation.status, evaluation.last
        report["simulated"], report["results"] = evaluation.simulated, evaluation.document()["results"]
    report["seq"], report["digest"] = last.seq, last.hash
    if last.kind != "closed":
        report["warnings"].append(
            "The session has no closing event at its end: it is unfinished, or its tail was cut. "
            "Only a digest that was kept elsewhere can tell which."
        )


def verify_session(path: Path, digest: str | None = None) -> Verification:
    """The checks, and whether none failed. Raises InputError for a file that is no session that we can read."""
    wanted = None if digest is None else plain_digest(digest)
    checks: list[Check] = []
    report: Verification = {"format": FORMAT, "file": str(path), "passed": False, "checks": checks, "warnings": []}
    try:
        if found := first_break(path):
            checks.append({**checked("chain", False, found.text, found.event), "fault": found.fault})
        else:
            checks.append(checked("chain", True, "each event follows from the one before"))
            _contents(path, wanted, report)
    except MeasurementError as error:
        checks.append(checked("events" if checks else "file", False, str(error), getattr(error, "seq", None)))
    report["passed"] = all(check["passed"] is not False for check in checks)
    return report
