"""An item's results over time: its control chart, E_n against its earlier values, and the pooled s."""

import math
import sys
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import Any

from daq.archive.listing import Known, Row, fullest_first, list_sessions
from daq.archive.replaying import replay_session
from daq.archive.sense import sensible
from daq.errors import InputError, MeasurementError
from daq.evaluation.display import Chart, Series, Table
from daq.metrology.rounding import format_dof, format_estimate, format_number
from daq.session.events import FORMAT
from daq.session.journal import first_event, read_events

FEWEST_FOR_LIMITS = 5
_MOVING_RANGES = 3 / 1.128  # 3σ, as the mean range of two normal values is 1.128σ
_EN = (
    "E_n = (x − m) / √(U² + Um²), where m is the mean of the earlier values and Um the mean of their U. "
    "The errors of references that they share cancel in x − m but stay in U, so the test is lenient."
)


def _texts(table: object) -> Iterator[str]:
    if isinstance(table, str):
        yield sys.intern(table)
    for part in table.values() if isinstance(table, dict) else table if isinstance(table, list) else ():
        yield from _texts(part)


def _opening(path: Path) -> tuple[tuple[str, ...], bool]:
    """All that its plan mentions, and whether it was imported."""
    data = first_event(path).data
    return tuple(set(_texts(data["plan"]))), data["source"] == "import"


def _essentials(path: Path) -> dict[str, Any]:
    """The result document without its bulk, so that it can be remembered."""
    document = replay_session(path).document()
    kept = {key: value for key, value in document.items() if key in ("item", "bench", "simulated", "process")}
    return kept | {"results": {key: {**found, "budget": []} for key, found in document["results"].items()}}


def _measurands(document: Mapping[str, Any], item: str) -> list[tuple[str, Mapping[str, Any]]]:
    """The results that belong to the item, each under a name that is the same in every session."""
    results = list(document["results"].items())
    members = [(found["item"], found) for _, found in reversed(results) if "item" in found]
    first_of = dict(members)
    if item in first_of:
        return [(item, first_of[item])]
    if document["item"] != item:
        return []
    return list(first_of.items())[::-1] or [(found["label"] or key, found) for key, found in results[:1]]


def _imported_values(path: Path) -> Hashable:
    """A table that was imported twice makes two sessions of one measurement."""
    return tuple(
        event.data["value"] for event in read_events(path) if event.kind == "reading" and sensible(path, event)
    )


def _documents(
    folder: Path, rows: Sequence[Row], known: Known, item: str, simulated: bool, left_out: list[dict[str, str]]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """The file and the result document of each session that counts, and the cause for each that does not."""
    counted: dict[Hashable, str] = {}
    for row in fullest_first(rows):
        path, cause = folder / row["file"], row.get("error", "")
        try:
            if not cause:
                mentioned, imported = known.recall(path, _opening, partial(_opening, path))
                if item not in mentioned:
                    continue
                identity = known.recall(path, "values", partial(_imported_values, path)) if imported else row["session"]
                if row["simulated"] and not simulated:
                    cause = "it is simulated"
                elif identity in counted:
                    cause = f"it holds the same readings as {counted[identity]}"
                elif row["status"] != "complete":
                    cause = f"it is {row['status']}"
                elif _measurands(document := known.recall(path, _essentials, partial(_essentials, path)), item):
                    counted[identity] = row["file"]
                    yield row["file"], document
        except (InputError, MeasurementError) as error:
            cause = str(error)
        if cause:
            left_out.append({"file": row["file"], "cause": cause})


def _control(name: str, unit: str, simulated: bool, points: list[dict[str, Any]]) -> dict[str, Any]:
    """A chart of individual values, whose limits come from the differences between neighbours."""
    values, expanded = [point["value"] for point in points], [point["U"] for point in points]
    mean, reach = fmean(values), 0.0
    if len(values) >= FEWEST_FOR_LIMITS:
        reach = _MOVING_RANGES * fmean(abs(b - a) for a, b in pairwise(values))
    for n, point in enumerate(points):
        scale = math.hypot(point["U"], fmean(expanded[:n])) if n else 0.0
        point["En"] = (point["value"] - fmean(values[:n])) / scale if scale else None
        point["beyond_limits"] = bool(reach) and abs(point["value"] - mean) > reach
    limits = [mean - reach, mean + reach] if reach else None
    return {"name": name, "unit": unit, "simulated": simulated, "mean": mean, "limits": limits, "points": points}


def _title(series: Mapping[str, Any]) -> str:
    return f"{series['name']}{' (SIMULATED)' if series['simulated'] else ''}"


def _mean_text(series: Mapping[str, Any]) -> str:
    return format_estimate(series["mean"], min(point["U"] for point in series["points"]), series["unit"])


def _table(series: Mapping[str, Any]) -> Table:
    rows = []
    for number, point in enumerate(series["points"], 1):
        flags = {"|E_n| > 1": abs(point["En"] or 0) > 1, "beyond the limits": point["beyond_limits"]}
        normalised = "–" if point["En"] is None else f"{point['En']:+z.2f}"
        remark = ", ".join(flag for flag, raised in flags.items() if raised)
        rows.append([str(number), point["date"][:10], point["file"], point["text"], normalised, remark])
    if series["limits"]:
        limits = f"control limits ± {format_number(series['limits'][1] - series['mean'], series['unit'])}"
    else:
        limits = f"control limits need {FEWEST_FOR_LIMITS} values that differ"
    note = f"Mean {_mean_text(series)}; {limits}. {_EN}"
    return Table(_title(series), ("no.", "date", "file", "result", "E_n", "remark"), rows, note)


def _chart(series: Mapping[str, Any]) -> Chart:
    points, mean = series["points"], series["mean"]
    scale, unit = (1e6, "mg") if series["unit"] == "kg" else (1.0, series["unit"])
    x, ends = [float(n) for n in range(1, len(points) + 1)], [0.5, len(points) + 0.5]
    y = [(point["value"] - mean) * scale for point in points]
    drawn = [
        Series("result ± U", x, y, error=[point["U"] * scale for point in points]),
        Series(f"mean, {_mean_text(series)}", ends, [0.0, 0.0], "line"),
    ]
    for name, limit in zip(("lower limit", "upper limit"), series["limits"] or (), strict=False):
        drawn.append(Series(name, ends, [(limit - mean) * scale] * 2, "line"))
    span = f"calibration no., {points[0]['date'][:10]} to {points[-1]['date'][:10]}"
    return Chart(_title(series), span, "difference from the mean" + ("" if unit == "1" else f" / {unit}"), drawn)


def _pooled(documents: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    like: dict[tuple[Any, ...], list[Mapping[str, Any]]] = {}
    for document in documents:
        if process := document.get("process"):
            key = (document["bench"], process["instrument"], process["scheme"], process["unit"], document["simulated"])
            like.setdefault(key, []).append(process)
    found = []
    for key, processes in like.items():
        pool = dict(zip(("bench", "instrument", "scheme", "unit", "simulated"), key, strict=True))
        dof = sum(process["dof"] for process in processes)
        if dof and (s := math.sqrt(math.fsum(process["dof"] * process["s"] ** 2 for process in processes) / dof)):
            written = format_number(s, pool["unit"], 3).replace("µ", "u")
            line = f'pooled = {{ s = "{written}", dof = {dof:.10g} }}{" # SIMULATED" if pool["simulated"] else ""}'
            found.append(pool | {"sessions": len(processes), "s": s, "dof": dof, "line": line})
    return found


def _pooled_table(pools: Sequence[Mapping[str, Any]]) -> Table:
    rows = [
        [
            pool["bench"],
            pool["instrument"],
            pool["scheme"],
            str(pool["sessions"]),
            format_dof(pool["dof"]),
            pool["line"],
        ]
        for pool in pools
    ]
    columns = ("bench", "instrument", "scheme", "sessions", "dof", "line for a plan")
    return Table("Pooled standard deviation", columns, rows, "Of one cycle, from the scatter within each session.")


def item_history(
    folder: Path,
    item: str,
    simulated: bool = False,
    *,
    nested: bool = False,
    known: Known | None = None,
    rows: Sequence[Row] | None = None,
) -> dict[str, Any]:
    """The complete sessions of an item or check standard. Simulated values never mix with measured ones.

    `series`, `charts` and the first `tables` run in step: one for each quantity of the item. `known` is as for
    `list_sessions`, and `rows` a listing that was just made with it.
    """
    known = known or Known()
    rows = list_sessions(folder, nested=nested, known=known) if rows is None else rows
    left_out: list[dict[str, str]] = []
    documents = dict(_documents(folder, rows, known, item, simulated, left_out))
    points: dict[tuple[str, str, bool], list[dict[str, Any]]] = {}
    for row in reversed(rows):
        for name, result in _measurands(documents[row["file"]], item) if row["file"] in documents else ():
            point = {"file": row["file"], "session": row["session"], "date": row["date"]}
            point |= {key: result[key] for key in ("value", "U", "text")}
            points.setdefault((name, result["unit"], row["simulated"]), []).append(point)
    series = [_control(*key, found) for key, found in points.items()]
    pools = _pooled(list(documents.values()))
    omitted = Table("Left out", ("file", "cause"), [[entry["file"], entry["cause"]] for entry in left_out])
    tables = [*map(_table, series), _pooled_table(pools), omitted]
    return {
        "format": FORMAT,
        "item": item,
        "simulated": any(found["simulated"] for found in series),
        "series": series,
        "pooled": pools,
        "left_out": left_out,
        "tables": [asdict(table) for table in tables if table.rows],
        "charts": [asdict(_chart(found)) for found in series],
    }
