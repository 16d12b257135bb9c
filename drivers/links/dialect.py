"""How a protocol frames its replies, and how to get back in step with it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

Framing = Callable[[bytes], int]
"""Gives the length of the first whole frame in some bytes, or 0 if there is none yet."""


def terminated(ending: bytes) -> Framing:
    def length(data: bytes) -> int:
        start = data.find(ending)
        return start + len(ending) if start >= 0 else 0

    return length


def prompted(prompts: bytes, after: bytes = b"") -> Framing:
    """A frame ends with `after` and then any one byte of `prompts`."""
    ending = re.compile(re.escape(after) + b"[" + re.escape(prompts) + b"]")
    return lambda data: match.end() if (match := ending.search(data)) else 0


def fixed_length(length: int) -> Framing:
    return lambda data: length if len(data) >= length else 0


@dataclass(frozen=True, slots=True)
class Dialect:
    """How a protocol frames its replies, and how to get back in step with it."""

    framing: Framing
    probe: bytes = b""
    """A harmless query. Replies keep their order, so any overdue one comes before the probe's."""
    is_probe_reply: Callable[[bytes], bool] | None = None
    """Tells the probe's reply from every reading. Without it, the link waits for any reply and then for `quiet`."""
    quiet: float = 2.0
    """A silence this long (or the timeout, if shorter) shows that no more replies are queued."""
    filler: bytes = b"\r\n"
    """Bytes that may lie between frames without being the start of one."""


@lru_cache(maxsize=64)
def last_byte(framing: Framing) -> int | None:
    """The byte that ends every frame of a text protocol; None for a framing that has no such byte."""
    for ending in (b"\r\n", *(bytes([byte]) for byte in range(128))):
        sample = b"0" + ending
        if (length := framing(sample)) > 1 and not framing(b"0" * 300):
            return sample[length - 1]
    return None
