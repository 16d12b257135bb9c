"""The topics of a bench, and what is sent on each."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple, TypeAlias, cast
from urllib.parse import quote

from daq.evaluation.fold import Evaluation
from daq.evaluation.procedure import Sample
from daq.evaluation.samples import BOUND
from daq.session.events import Event
from drivers.roles import UNITS

DELIVERY = {
    "status": (1, True),
    "reading": (0, False),
    "estimate": (0, True),
    "event": (1, False),
    "result": (1, True),
    "value": (0, True),
    "summary": (0, True),
}
"""Each topic's QoS, and whether it is retained."""

Payload: TypeAlias = dict[str, object]

_WORST_FIRST = ("fail", "conditional fail", "inconclusive", "conditional pass", "pass")
_LONGEST_NAME = 50
"""Of a text in the summary, which stays under 2 kB even where each character takes 12 bytes."""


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


def event_payload(event: Event, origin: Origin) -> Payload:
    """For readings too."""
    envelope: Payload = {
        **origin._asdict(),
        "seq": event.seq,
        "utc": event.utc,
        "elapsed": event.elapsed,
        "kind": event.kind,
    }
    return {**envelope, **cast(Mapping[str, object], event.data), **envelope}


def idle_reading_payload(data: Mapping[str, object]) -> Payload:
    return {"session": None, "replayed": False, "seq": None, "elapsed": None, "kind": "reading", **data}


def idle_status(bench: str, activity: str, *, online: bool = True) -> Payload:
    return {
        "online": online,
        "status": "online" if online else "offline",
        "bench": bench,
        "state": "idle" if online else None,
        "activity": activity,
        **dict.fromkeys(("prompt", "session", "seq", "simulated", "procedure", "item")),
    }


def session_status(bench: str, evaluation: Evaluation) -> Payload:
    return idle_status(bench, evaluation.activity) | {
        "state": evaluation.status,
        "prompt": evaluation.prompt.data["text"] if evaluation.prompt else None,
        "session": evaluation.id,
        "seq": evaluation.last.seq,
        "simulated": evaluation.simulated,
        "procedure": evaluation.setup.plan.procedure,
        "item": evaluation.setup.plan.item,
    }


def value_payload(sample: Sample, utc: str, simulated: bool) -> Payload:
    """A bound has a key of its own, so that no dashboard can plot it as a value."""
    amount = {"value": None, "below": sample.value} if BOUND in sample.tags else {"value": sample.value}
    return {**amount, "unit": UNITS.get(sample.quantity, ""), "utc": utc, "simulated": simulated}


def summary_payload(evaluation: Evaluation, origin: Origin) -> Payload:
    """Flat, and with the same keys at all times, for a dashboard that runs no code."""
    document, (done, total, _) = evaluation.document(), evaluation.progress()
    main = next(iter(document["results"].values()), None)
    verdicts = [verdict["verdict"] for verdict in document["verdicts"]]
    return {
        **origin._asdict(),
        "seq": document["seq"],
        "utc": evaluation.last.utc,
        "item": document["item"][:_LONGEST_NAME],
        "status": document["status"],
        "progress": done / total if total else float(document["status"] == "complete"),
        "warnings": len(document["warnings"]),
        "label": main and main["label"][:_LONGEST_NAME],
        "value": main and main["value"],
        "U": main and main["U"],
        "unit": main and main["unit"],
        "text": main and main["text"][: 2 * _LONGEST_NAME],
        "verdict": next((worst for worst in _WORST_FIRST if worst in verdicts), None),
    }
