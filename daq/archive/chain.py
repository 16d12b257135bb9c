"""Finds the first break in a session's chain, and tells what made it as far as the hashes can."""

from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from daq.session.events import GENESIS, chain_hash
from daq.session.journal import read_rows

_MOST_REMOVED = 20_000


class Break(NamedTuple):
    event: int
    fault: str
    """changed, removed or reordered."""
    text: str


def _hash(previous: str, seq: int, row: tuple[Any, ...]) -> str:
    _, utc, elapsed, kind, data, _ = row
    return chain_hash(previous, seq, utc, elapsed, kind, data)


def _removed(seq: int, count: int, more: str = "") -> Break:
    events = f"event {seq} was" if count == 1 else f"events {seq} to {seq + count - 1} were"
    return Break(seq, "removed", f"{events} removed{more}")


def _diagnose(path: Path, seq: int, previous: str) -> Break:
    """`seq` is the first event that does not follow from `previous`, the hash of the one before it."""
    row, *following = islice(read_rows(path), seq - 1, seq + 1)
    for other in islice(read_rows(path), seq - 1, None):
        if other[0] != seq and _hash(previous, seq, other) in (other[-1], row[-1]):
            return Break(seq, "reordered", f"event {seq} ({other[3]}) was reordered: it now stands at {other[0]}")
    if isinstance(row[0], int) and row[0] > seq:
        return _removed(seq, row[0] - seq)
    if row[0] != seq:
        return Break(seq, "reordered", f"an event numbered {row[0]} was put before event {seq}")
    changed = f"event {seq} ({row[3]}) was changed"
    for after in following:
        if _hash(_hash(previous, seq, row), seq + 1, after) == after[-1]:
            return Break(seq, "changed", f"{changed}: its hash was, and its content was not")
        # The next event still follows from this one under the number that it had before.
        for count in range(1, _MOST_REMOVED):
            if _hash(row[-1], seq + 1 + count, after) == after[-1]:
                return _removed(seq, count, ", and those after were renumbered")
    return Break(seq, "changed", changed + (f" (or event {seq - 1} was, together with its hash)" if seq > 1 else ""))


def first_break(path: Path) -> Break | None:
    previous = GENESIS
    for seq, row in enumerate(read_rows(path), 1):
        if row[0] != seq or _hash(previous, seq, row) != row[-1]:
            return _diagnose(path, seq, previous)
        previous = row[-1]
    return (
        Break(1, "removed", "there are no events: they were removed, or never written") if previous == GENESIS else None
    )
