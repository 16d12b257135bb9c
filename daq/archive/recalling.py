"""Lets a new session's plan draw on the earlier sessions in its folder."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from daq.archive.listing import list_sessions
from daq.archive.sense import evaluating
from daq.config.plan import Earlier
from daq.errors import InputError, MeasurementError
from daq.evaluation.setup import Setup
from daq.session.journal import end_events


def _earlier(setup: Setup, folder: Path, table_sha256: str) -> Iterator[Earlier]:
    for row in reversed(list_sessions(folder) if folder.is_dir() else []):
        alike = (row["procedure"], row["bench"]) == (setup.plan.procedure, setup.bench.name)
        if alike and row["status"] == "complete" and not row["simulated"]:
            found, path = None, folder / row["file"]
            with suppress(InputError, MeasurementError), evaluating(path):
                opened, last = end_events(path)
                opening = opened.data
                if last.kind == "closed" and opening.get("table_sha256") != table_sha256:
                    stored = Setup.stored(opening)
                    values = {key: figures["value"] for key, figures in last.data["results"].items()}
                    found = Earlier(opening["session"], stored.plan, stored.bench, values)
            if found:
                yield found


def informed(setup: Setup, place: Path, table_sha256: str = "") -> Setup:
    """`place` is the new session's file or folder. What the plan takes is stored with it, so that it replays alone.

    Only measured sessions count, and not an earlier import of the same table.
    """
    earlier = _earlier(setup, place if place.is_dir() else place.parent, table_sha256)
    return replace(setup, plan=setup.plan.informed(setup.bench, earlier))
