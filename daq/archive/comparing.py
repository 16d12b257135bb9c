"""One session's readings under corrected calibration data. No file is changed."""

import math
from collections.abc import Iterator

from typing_extensions import TypedDict

from daq.archive.reach import unreached
from daq.archive.replaying import replay_session
from daq.errors import InputError, MeasurementError
from daq.evaluation.display import Table
from daq.evaluation.document import Document
from daq.evaluation.fold import Evaluation
from daq.evaluation.setup import BenchFile
from daq.metrology.rounding import format_number

CHANGE_COLUMNS = ("result", "original", "re-evaluated", "shift", "shift / U", "verdict")


class Side(TypedDict):
    value: float
    U: float
    text: str
    verdict: str | None


class Change(TypedDict):
    result: str
    label: str
    unit: str
    original: Side
    reevaluated: Side
    shift: float
    shift_over_U: float | None
    verdict_changed: bool


class BenchChange(TypedDict):
    key: str
    original: object
    reevaluated: object


class Marking(TypedDict):
    bench_file: str
    bench_changes: list[BenchChange]
    changes: list[Change]
    not_applied: list[str]


class Reevaluated(Document):
    reevaluated: Marking
    original: Document


def differences(first: object, second: object, key: str = "") -> Iterator[tuple[str, object, object]]:
    """Each place where two JSON values differ: its dotted key, and the two values there."""
    if isinstance(first, dict) and isinstance(second, dict):
        for name in {**first, **second}:
            yield from differences(first.get(name), second.get(name), f"{key}.{name}" if key else name)
    elif isinstance(first, list) and isinstance(second, list) and len(first) == len(second):
        for number, (one, other) in enumerate(zip(first, second, strict=True), 1):
            yield from differences(one, other, f"{key}[{number}]")
    elif isinstance(first, float) and isinstance(second, float):
        if not math.isclose(first, second, rel_tol=1e-15):
            yield key, first, second
    elif first != second:
        yield key, first, second


def _side(document: Document, key: str) -> Side:
    verdict = next((found["verdict"] for found in document["verdicts"] if found.get("result") == key), None)
    result = document["results"][key]
    return {"value": result["value"], "U": result["U"], "text": result["text"], "verdict": verdict}


def changes(original: Evaluation, evaluation: Evaluation) -> list[Change]:
    old, new = original.document(), evaluation.document()
    if old["digest"] != new["digest"]:
        raise MeasurementError(f"{original.path} is still being written; try again when the session is closed")
    if old["results"].keys() != new["results"].keys():
        raise InputError("under that bench the session has other results than before, so they cannot be compared")
    found: list[Change] = []
    for key, result in old["results"].items():
        before, after = _side(old, key), _side(new, key)
        shift = after["value"] - before["value"]
        found.append(
            {
                "result": key,
                "label": result["label"] or key,
                "unit": result["unit"],
                "original": before,
                "reevaluated": after,
                "shift": shift,
                "shift_over_U": shift / before["U"] if before["U"] else None,
                "verdict_changed": before["verdict"] != after["verdict"],
            }
        )
    return found


def reevaluate(original: Evaluation, bench: BenchFile) -> tuple[Evaluation, Reevaluated]:
    """A replayed session under `bench`: the new evaluation, and its result document, marked as such."""
    assert original.path
    evaluation = replay_session(original.path, bench=bench)
    old, new = original.document(), evaluation.document()
    warnings = [f"Re-evaluated under {bench.path}: this is not the session's original result."]
    if new["bench"] != old["bench"]:
        warnings.append(original.setup.another_bench(bench))
    missed = unreached(original, evaluation)
    warnings += [f"NOT applied: {text}. The shift does not show its effect." for text in missed]
    stored, given = (
        found.setup.bench.model_dump(mode="json", exclude={"laboratory"}) for found in (original, evaluation)
    )
    marking: Marking = {
        "bench_file": str(bench.path),
        "bench_changes": [{"key": key, "original": a, "reevaluated": b} for key, a, b in differences(stored, given)],
        "changes": changes(original, evaluation),
        "not_applied": missed,
    }
    return evaluation, {**new, "warnings": [*warnings, *new["warnings"]], "reevaluated": marking, "original": old}


def change_row(change: Change) -> list[str]:
    before, after, part = change["original"], change["reevaluated"], change["shift_over_U"]
    verdict = f"{before['verdict']} → {after['verdict']}" if change["verdict_changed"] else before["verdict"] or "–"
    shift = format_number(change["shift"], change["unit"])
    return [change["label"], before["text"], after["text"], shift, "–" if part is None else f"{part:+z.2f}", verdict]


def comparison_tables(document: Reevaluated) -> list[Table]:
    marking = document["reevaluated"]
    keys = [
        [found["key"], *("–" if side is None else str(side)[:60] for side in (found["original"], found["reevaluated"]))]
        for found in marking["bench_changes"]
    ]
    rows = [change_row(change) for change in marking["changes"]]
    note = " ".join(["The shift is over the original U.", *(f"NOT applied: {t}." for t in marking["not_applied"])])
    return [
        Table("What differs in the bench, in SI units", ("key", "original", "now"), keys or [["nothing", "", ""]]),
        Table("Original and re-evaluated", CHANGE_COLUMNS, rows, note),
    ]
