"""The topics of a bench, and what is sent on each."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import quote

from daq.evaluation.fold import Evaluation
from daq.session.events import Event

DELIVERY = {
    "status": (1, True),
    "reading": (0, False),
    "estimate": (0, True),
    "event": (1, False),
    "result": (1, True),
}
"""Each topic's QoS, and whether it is retained."""


class Origin(NamedTuple):
    session: str | None
    simulated: bool
    replayed: bool


@lru_cache(maxsize=1024)
def level(name: str) -> str:
    """A name as one level of a topic. `%` is escaped too, so different names stay different."""
    return "".join(
        quote(sign, safe="", errors="surrogatepass") if sign in "/+#$%" or not sign.isprintable() else sign
        for sign in name
    )


def topic(bench: str, *levels: str) -> str:
    return "/".join(("calbench", *map(level, (bench, *levels))))


def event_payload(event: Event, origin: Origin) -> dict[str, Any]:
    """For readings too."""
    envelope = {**origin._asdict(), "seq": event.seq, "utc": event.utc, "elapsed": event.elapsed, "kind": event.kind}
    return envelope | event.data | envelope


def idle_reading_payload(data: Mapping[str, object]) -> dict[str, Any]:
    return {"session": None, "replayed": False, "seq": None, "elapsed": None, "kind": "reading", **data}


def idle_status(bench: str, activity: str, *, online: bool = True) -> dict[str, Any]:
    return {
        "online": online,
        "status": "online" if online else "offline",
        "bench": bench,
        "state": "idle" if online else None,
        "activity": activity,
        **dict.fromkeys(("prompt", "session", "seq", "simulated", "procedure", "item")),
    }


def session_status(bench: str, evaluation: Evaluation) -> dict[str, Any]:
    return idle_status(bench, evaluation.activity) | {
        "state": evaluation.status,
        "prompt": evaluation.prompt.data["text"] if evaluation.prompt else None,
        "session": evaluation.id,
        "seq": evaluation.last.seq,
        "simulated": evaluation.simulated,
        "procedure": evaluation.setup.plan.procedure,
        "item": evaluation.setup.plan.item,
    }
