"""Noticing a lost byte in a protocol that has no checksum, but pads its lines."""

import re
from collections.abc import Callable

from drivers.errors import BadReply


class Width:
    """`standard` holds the usual lengths of a line. Lines that are shorter than all of them are not padded.

    `layout` serves where lengths vary between models: a pattern that is found in the usual line.
    """

    def __init__(self, *standard: int, layout: str = "") -> None:
        self._standard, self._layout = standard, layout
        self._last = 0

    def doubts(self, line: str) -> bool:
        """Whether to ask again. A second line of the same length shows that nothing was lost."""
        before, self._last = self._last, len(line)
        if not before:
            one_short = len(line) not in self._standard and len(line) + 1 in self._standard
            return one_short or not re.search(self._layout, line)
        return len(line) < before and before >= min(self._standard, default=0)

    def whole(self, ask: Callable[[], bytes], line: Callable[[bytes], str]) -> bytes:
        """A reply that has lost no byte. `line` gives its text, and raises if it is no reading at all."""
        for _ in range(3):
            if not self.doubts(line(raw := ask())):
                return raw
        raise BadReply("the replies grow shorter, as if bytes were being lost", raw)
