"""Noticing a lost byte in a protocol that has no checksum, but pads its lines."""


class Width:
    """`standard` holds the usual lengths of a line. Lines that are shorter than all of them are not padded."""

    def __init__(self, *standard: int) -> None:
        self._standard = standard
        self._last = 0

    def doubts(self, line: str) -> bool:
        """Whether to ask again. A second line of the same length shows that nothing was lost."""
        before, self._last = self._last, len(line)
        if not before:
            return len(line) not in self._standard and len(line) + 1 in self._standard
        return len(line) < before and before >= min(self._standard, default=0)
