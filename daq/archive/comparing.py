"""Old readings under corrected calibration data: one session, or a whole archive. No file is changed."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from daq.archive.listing import fullest_first, list_sessions
from daq.archive.replaying import replay_session
from daq.errors import InputError, MeasurementError
from daq.evaluation.display import Table
from daq.evaluation.fold import Evaluation
from daq.evaluation.setup import BenchFile
from daq.metrology.rounding import format_number
from daq.session.events import FORMAT

CHANGE_COLUMNS = ("result", "original", "re-evaluated", "shift", "shift / U", "verdict")


def differences(first: Any, second: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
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


def _side(document: Mapping[str, Any], key: str) -> dict[str, Any]:
    verdict = next((found["verdict"] for found in document.get("verdicts", ()) if found.get("result") == key), None)
    return {name: document["results"][key][name] for name in ("value", "U", "text")} | {"verdict": verdict}


def _changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[dict[str, Any]]:
    if old["results"].keys() != new["results"].keys():
        raise InputError("under that bench the session has other results than before, so they cannot be compared")
    found = []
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


def reevaluate(original: Evaluation, bench: BenchFile) -> tuple[Evaluation, dict[str, Any]]:
    """A replayed session under `bench`: the new evaluation, and its result document, marked as such."""
    assert original.path
    evaluation = replay_session(original.path, bench=bench)
    old, new = original.document(), evaluation.document()
    if old["digest"] != new["digest"]:
        raise MeasurementError(f"{original.path} is still being written; try again when the session is closed")
    warnings = [f"Re-evaluated under {bench.path}: this is not the session's original result."]
    if new["bench"] != old["bench"]:
        warnings.append(
            f"The session was measured on the bench {old['bench']!r}, and that file is of {new['bench']!r}."
        )
    stored, given = (
        found.setup.bench.model_dump(mode="json", exclude={"laboratory"}) for found in (original, evaluation)
    )
    marking = {
        "bench_file": str(bench.path),
        "bench_changes": [{"key": key, "original": a, "reevaluated": b} for key, a, b in differences(stored, given)],
        "changes": _changes(old, new),
    }
    return evaluation, new | {"warnings": [*warnings, *new["warnings"]], "reevaluated": marking, "original": old}


def _change_row(change: Mapping[str, Any]) -> list[str]:
    before, after, part = change["original"], change["reevaluated"], change["shift_over_U"]
    verdict = f"{before['verdict']} → {after['verdict']}" if change["verdict_changed"] else before["verdict"] or "–"
    shift = format_number(change["shift"], change["unit"])
    return [change["label"], before["text"], after["text"], shift, "–" if part is None else f"{part:+z.2f}", verdict]


def comparison_tables(document: Mapping[str, Any]) -> list[Table]:
    """For a document from `reevaluate`."""
    marking = document["reevaluated"]
    keys = [
        [found["key"], *("–" if found[side] is None else str(found[side])[:60] for side in ("original", "reevaluated"))]
        for found in marking["bench_changes"]
    ]
    rows = [_change_row(change) for change in marking["changes"]]
    return [
        Table("What differs in the bench, in SI units", ("key", "original", "now"), keys or [["nothing", "", ""]]),
        Table("Original and re-evaluated", CHANGE_COLUMNS, rows, "The shift is over the original U."),
    ]


def _affected(change: Mapping[str, Any], threshold: float) -> bool:
    return bool(change["verdict_changed"] or abs(change["shift"]) > threshold * change["original"]["U"])


def reevaluate_archive(
    folder: Path, bench: BenchFile, threshold: float, simulated: bool = False, *, nested: bool = False
) -> dict[str, Any]:
    """The results of this bench's sessions that move by more than `threshold` times their U, or change verdict."""
    sessions: dict[str, dict[str, Any]] = {}
    failed, warnings = [], []
    passed_over = {"other_benches": 0, "simulated": 0, "copies": 0}
    for row in fullest_first(list_sessions(folder, nested=nested)):
        if "error" in row:
            failed.append({"file": row["file"], "cause": row["error"]})
        elif row["bench"] != bench.bench.name:
            passed_over["other_benches"] += 1
        elif row["simulated"] and not simulated:
            passed_over["simulated"] += 1
        elif row["session"] in sessions:
            passed_over["copies"] += 1
        else:
            try:
                changes = reevaluate(replay_session(folder / row["file"]), bench)[1]["reevaluated"]["changes"]
            except (InputError, MeasurementError) as error:
                failed.append({"file": row["file"], "cause": str(error)})
                continue
            sessions[row["session"]] = row | {"changes": changes}
            if any(change["reevaluated"]["U"] > (1 + threshold) * change["original"]["U"] for change in changes):
                warnings.append(f"{row['file']}: a U grows by more than {threshold:g} of itself.")
    affected = [
        {key: session[key] for key in ("file", "session", "date", "item", "status", "simulated")} | change
        for session in sessions.values()
        for change in session["changes"]
        if _affected(change, threshold)
    ]
    return {
        "format": FORMAT,
        "bench": bench.bench.name,
        "bench_file": str(bench.path),
        "threshold": threshold,
        "affected": affected,
        "sessions": list(sessions.values()),
        "failed": failed,
        "passed_over": passed_over,
        "warnings": warnings,
    }


def archive_tables(document: Mapping[str, Any]) -> list[Table]:
    """For a document from `reevaluate_archive`."""

    def file(found: Mapping[str, Any]) -> str:
        marks = ["SIMULATED"] * found["simulated"] + [found["status"]] * (found["status"] != "complete")
        return f"{found['file']} ({', '.join(marks)})" if marks else str(found["file"])

    moved = [[file(found), found["date"][:10], *_change_row(found)] for found in document["affected"]]
    failed = [[found["file"], found["cause"]] for found in document["failed"]]
    tables = [
        Table("Affected results", ("file", "date", *CHANGE_COLUMNS), moved, "The shift is over the original U."),
        Table("Could not be re-evaluated", ("file", "cause"), failed),
    ]
    return [table for table in tables if table.rows]
