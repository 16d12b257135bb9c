"""A reading that the operator types: one entry, which is queried on the spot if it is doubtful."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from daq.balance_cycles.observations import AGAIN, KEEP
from daq.evaluation.display import duration_text
from daq.evaluation.procedure import Run, Sample, Typed, Void

REPEAT = "repeat"
_MOST_QUERIES = 10
_LOADED = ("", "done", AGAIN)


class Declined(Exception):
    """The operator gave the word that was offered in place of the entry."""


class Doubt(NamedTuple):
    text: str
    keepable: bool = True


def take_entry(
    run: Run,
    instrument: str,
    doubt: Callable[[Sample], Doubt | None],
    tags: Mapping[str, object],
    loading: str = "",
    settle: float = 0.0,
    instead: tuple[str, ...] = (),
    /,
    **action: object,
) -> Sample:
    """Only the entry that is accepted becomes a reading; the others stay in the journal as answers.

    `loading` is what to do first. An operator who only confirms that has `settle` timed, and is asked again.
    A doubtful entry is accepted by `keep`. Where no load can be wrong, typing it a second time does as well.
    """
    text = f"{loading}.{f' Wait {duration_text(settle)}.' if settle else ''}" if loading else f"{instrument}:"
    queried: tuple[Typed, Doubt] | None = None
    queries = 0
    while queries < _MOST_QUERIES:
        offers = instead if not queried else (KEEP, REPEAT) if queried[1].keepable else (REPEAT,)
        entry = run.enter(instrument, text, offers, _LOADED if loading else (), settle, **action)
        if entry in instead:
            raise Declined
        if entry == REPEAT:
            break
        if insists := entry == KEEP:
            entry = queried[0] if queried else entry
        if isinstance(entry, str):
            run.wait(settle, "Settling" if settle else "")
            text, settle, action = text if queried else f"{instrument}:", 0.0, {}
            continue
        found = doubt(entry.sample)
        insists = insists or bool(not loading and queried and entry.sample.value == queried[0].sample.value)
        if not found or (found.keepable and insists):
            kept = {"kept": True} if found and loading else {}
            return run.record(instrument, [entry.reading], **tags, **kept)[0]
        queried, queries, settle = (entry, found), queries + 1, 0.0
        text = f"{found.text}. {loading}." if loading else f"{found.text}. {instrument}:"
    raise Void(queried[1].text if queried else "")
