"""Listing and history over many sessions, as the page asks for them."""

import shutil
import sqlite3
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

from benchmarks.common import scratch, variation
from benchmarks.speed import Row
from daq.archive.history import item_history
from daq.daemon.shelf import Shelf
from daq.sequencer.engine import Options
from daq.sequencer.sessions import start_session
from tests.archive.records import events_of, rewrite

_SIZES = (1_000, 10_000)
_OF_THE_ITEM = 100
"""One session in so many is of the item whose history is asked for."""
_REPEATS = 3


def _fill(folders: list[Path], source: Path) -> None:
    """Each session has an id of its own, and a sound chain."""
    setup = variation("weight", ("plans/weight.toml", "cycles = 6", "cycles = 2"))
    start_session(setup, source, Options(simulate=True, seed=1)).run()
    events = events_of(source)
    opened = events[0]["data"]
    for number in range(max(_SIZES) + 1):
        opened["session"], opened["plan"]["item"] = f"session {number}", f"item {number % _OF_THE_ITEM}"
        rewrite(source, events)
        for folder, size in zip(folders, _SIZES, strict=True):
            if number < size:
                shutil.copyfile(source, folder / f"{number}.calbench")


def _ask(shelf: Shelf) -> float:
    """Seconds of this process's own time."""
    began = time.process_time()
    rows = shelf.listing()
    (series,) = item_history(shelf.folder, "item 0", simulated=True, known=shelf.known)["series"]
    assert len(series["points"]) == -(-len(rows) // _OF_THE_ITEM)
    return time.process_time() - began


def measure() -> Iterator[Row]:
    with scratch() as top:
        folders = [Shelf(top / str(size)).ready() for size in _SIZES]
        _fill(folders, top / "last.calbench")
        _ask(Shelf(folders[0]))  # loads the libraries
        times = []
        for _ in range(_REPEATS):
            before, shelf = _ask(Shelf(folders[0])), Shelf(folders[1])
            many = _ask(shelf)
            times.append(((before + _ask(Shelf(folders[0]))) / 2, many))  # on either side, as the machine's pace drifts
        few, many = map(statistics.median, zip(*times, strict=True))
        yield Row(
            "Listing and history over 10,000 sessions against 1,000, the first time",
            f"{many:.1f} s against {few:.2f} s: {many / few:.1f} times",
            "at most 10 times",
            many <= 10 * few,
        )
        (top / "last.calbench").rename(folders[1] / "new.calbench")
        with patch.object(sqlite3, "connect", wraps=sqlite3.connect) as connect:
            again = _ask(shelf)
        opened = len({call.args[0] for call in connect.call_args_list})
        yield Row(
            "The same again, after one more session", f"{again:.2f} s; files opened: {opened}", "1 file", opened == 1
        )
