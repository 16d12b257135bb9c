"""An item's results over time: its control chart, E_n against its earlier values, and the pooled s."""

import math
import sys
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypedDict

from daq.archive.control import Control, Point, control, control_chart, control_table, point_of
from daq.archive.listing import Known, Row, fullest_first, list_sessions
from daq.archive.replaying import replay_session
from daq.archive.sense import sensible
from daq.errors import InputError, MeasurementError
from daq.evaluation.display import Table
from daq.evaluation.document import Process, Results
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_dof, format_number
from daq.session.events import FORMAT
from daq.session.journal import first_event, read_events


class Omitted(TypedDict):
    file: str
    cause: str


class Pool(TypedDict):
    bench: str
    instrument: str
    scheme: str
    unit: str
    simulated: bool
    sessions: int
    s: float
    dof: float
    line: str


class History(TypedDict):
    """`series`, `charts` and the first `tables` run in step: one for each quantity of the item."""

    format: int
    item: str
    simulated: bool
    series: list[Control]
    pooled: list[Pool]
    left_out: list[Omitted]
    tables: list[dict[str, object]]
    charts: list[dict[str, object]]


class _Essentials(NamedTuple):
    """A result document without its bulk, so that it can be remembered."""

    item: str
    bench: str
    simulated: bool
    process: Process | None
    results: Results
    customer: str


def _texts(table: object) -> Iterator[str]:
    if isinstance(table, str):
        yield sys.intern(table)
    for part in table.values() if isinstance(table, dict) else table if isinstance(table, list) else ():
        yield from _texts(part)


def _opening(path: Path) -> tuple[tuple[str, ...], bool]:
    """All that its plan mentions, and whether it was imported."""
    data = first_event(path).data
    return tuple(set(_texts(data["plan"]))), data["source"] == "import"


def _essentials(path: Path) -> _Essentials:
    evaluation = replay_session(path)
    document, customer = evaluation.document(), evaluation.setup.plan.customer
    results: Results = {key: {**found, "budget": []} for key, found in document["results"].items()}
    return _Essentials(
        document["item"], document["bench"], document["simulated"], document.get("process"), results, customer
    )


def _measurands(document: _Essentials, item: str) -> dict[str, Quantity]:
    """The results that belong to the item, each under a name that is the same in every session.

    An item has one, its first; but an instrument has an error at each level, which its label names.
    """
    members = [found for found in document.results.values() if "item" in found]
    if (
        not (own := [found for found in members if found["item"] in (item, f"{item} of {document.item}")])
        and document.item != item
    ):
        return {}
    named: dict[str, Quantity] = {}
    for found in own or members:
        named.setdefault(found["label"] if "at" in found else found["item"], found)
    return named or {found["label"] or key: found for key, found in list(document.results.items())[:1]}


def _owner(document: _Essentials, result: Quantity) -> tuple[str, str]:
    """A customer's weight, unlike a standard, is the same one only under the same item and the same customer."""
    return (document.item, document.customer) if "nominal" in result and "at" not in result else ("", "")


def _titled(name: str, owner: tuple[str, str], owners: Collection[tuple[str, str]]) -> str:
    """With whatever tells it from the others of its name."""
    marks = [mark for i, mark in enumerate(owner) if mark and any(other[i] != mark for other in owners)]
    return f"{name} ({', '.join(marks)})" if marks else name


def _imported_values(path: Path) -> Hashable:
    """A table that was imported twice makes two sessions of one measurement."""
    return tuple(
        event.data["value"] for event in read_events(path) if event.kind == "reading" and sensible(path, event)
    )


def _documents(
    folder: Path, rows: Sequence[Row], known: Known, item: str, simulated: bool, left_out: list[Omitted]
) -> Iterator[tuple[str, _Essentials]]:
    """The file and the result document of each session that counts, and the cause for each that does not."""
    counted: dict[Hashable, str] = {}
    for row in fullest_first(rows):
        path, cause = folder / row["file"], row.get("error", "")
        try:
            if not cause:
                mentioned, imported = known.recall(path, _opening, partial(_opening, path))
                if item not in mentioned and item.partition(" of ")[2] not in filter(None, mentioned):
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


def _pooled(documents: Iterable[_Essentials]) -> list[Pool]:
    like: dict[tuple[str, str, str, str, bool], list[Process]] = {}
    for document in documents:
        if process := document.process:
            key = (document.bench, process["instrument"], process["scheme"], process["unit"], document.simulated)
            like.setdefault(key, []).append(process)
    found: list[Pool] = []
    for (bench, instrument, scheme, unit, simulated), processes in like.items():
        dof = sum(process["dof"] for process in processes)
        if dof and (s := math.sqrt(math.fsum(process["dof"] * process["s"] ** 2 for process in processes) / dof)):
            written = format_number(s, unit, 3).replace("µ", "u")
            found.append(
                {
                    "bench": bench,
                    "instrument": instrument,
                    "scheme": scheme,
                    "unit": unit,
                    "simulated": simulated,
                    "sessions": len(processes),
                    "s": s,
                    "dof": dof,
                    "line": f'pooled = {{ s = "{written}", dof = {dof:.10g} }}{" # SIMULATED" if simulated else ""}',
                }
            )
    return found


def _pooled_table(pools: Sequence[Pool]) -> Table:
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


def omitted_table(left_out: Iterable[Omitted]) -> Table:
    return Table("Left out", ("file", "cause"), [[entry["file"], entry["cause"]] for entry in left_out])


def item_history(
    folder: Path,
    item: str,
    simulated: bool = False,
    *,
    nested: bool = False,
    known: Known | None = None,
    rows: Sequence[Row] | None = None,
) -> History:
    """The complete sessions of an item or check standard. Simulated values never mix with measured ones.

    `known` is as for `list_sessions`, and `rows` a listing that was just made with it.
    """
    known = known or Known()
    rows = list_sessions(folder, nested=nested, known=known) if rows is None else rows
    left_out: list[Omitted] = []
    documents = dict(_documents(folder, rows, known, item, simulated, left_out))
    points: dict[tuple[str, str, bool], dict[tuple[str, str], list[Point]]] = {}
    for row in reversed(rows):
        for name, result in _measurands(documents[row["file"]], item).items() if row["file"] in documents else ():
            owners = points.setdefault((name, result["unit"], row["simulated"]), {})
            owners.setdefault(_owner(documents[row["file"]], result), []).append(point_of(row, result))
    series = [
        control(_titled(name, owner, owners), unit, made_up, found)
        for (name, unit, made_up), owners in points.items()
        for owner, found in owners.items()
    ]
    pools = _pooled(documents.values())
    tables = [*map(control_table, series), _pooled_table(pools), omitted_table(left_out)]
    return {
        "format": FORMAT,
        "item": item,
        "simulated": any(found["simulated"] for found in series),
        "series": series,
        "pooled": pools,
        "left_out": left_out,
        "tables": [asdict(table) for table in tables if table.rows],
        "charts": [asdict(control_chart(found)) for found in series],
    }
