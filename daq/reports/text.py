"""Small things that every format does to text."""

import re
from datetime import datetime

from daq.evaluation.words import say

NOT_STATED = say("not stated")

# Controls, marks that reverse the direction of text, halves of surrogate pairs, and code points that are no character.
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufdd0-\ufdef\ufeff\ufffe\uffff]"
)


def printable(text: str) -> str:
    """With an escape such as `\\x07` for each character that a PDF, XML or a spreadsheet cannot hold."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text.replace("\r\n", "\n"))


def grouped(digest: str) -> str:
    return " ".join(digest[start : start + 8] for start in range(0, len(digest), 8))


def time_text(when: datetime) -> str:
    return f"{when:%Y-%m-%d %H:%M %Z}".strip()
