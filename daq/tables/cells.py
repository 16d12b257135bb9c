"""Rows of text cells, and a first look at what each cell is."""

import re
import unicodedata
from typing import Literal, NamedTuple, TypeAlias

Kind: TypeAlias = Literal["", "number", "time", "word"]

COMMON_UNIT = re.compile(
    r"(?:[pnuµμmchdkMG]?(?:g|m|s|Pa|bar|[Tt]orr|K|A|V|Ω|Ω|[Oo]hm|Hz|N|J|W|F|L|l|mol|rad)|°\s?[CF]|℃|deg[CF]?|°"
    r"|%(?:\s?[Rr][Hh])?|ppm|ppb|min|h|sec|psi|mmHg|1(?=/))(?:\^?-?[23]|[²³])?"
    r"(?:[/·*](?:[µμmcdk]?(?:g|m|s|K|L|mol|V|Pa)|min|h)(?:\^?[23]|[²³])?)*"
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = re.compile(
    r"(?:[a-z]{3,9},? )?(?:"
    r"(?:오[전후] ?)?\d+:\d\d|\d{1,4}([-/.]) ?\d\d?\1 ?\d{1,4}(?!\d)(?![.,]\d)|\d{4}[년年]|\d{8}T\d"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[- ]{_MONTH}[-, ]+\d\d|{_MONTH} +\d\d?(?:st|nd|rd|th)?,? \d\d)",
    re.IGNORECASE,
)
# Wider than what parses, so that a mistyped or failed reading is reported, and never taken for a heading.
_NUMBER = re.compile(r"['<>~(]?[-+−–‐‑－]?\s*[.,]?\d(?!.*[^\W\d]{4})")
_FAILED = re.compile(
    r"n/?a|n\.a\.|[-+]?nan|[-+]?inf(?:inity)?|null|none|ol|over(?:load|range|flow)|err(?:or)?|[-–—?]{1,2}"
    r"|#[A-Z/0]+[!?]|#N/A|###+",
    re.IGNORECASE,
)


class Stored(str):
    """A cell that a spreadsheet stores as a number, so that its decimal point is beyond doubt."""

    __slots__ = ()


class Row(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return tuple(map(kind_of, self.cells))

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def has_values(self) -> bool:
        return any(kind_of(cell) in ("number", "time") for cell in self.cells)

    @property
    def is_comment(self) -> bool:
        first = self.cells[0]
        return first.startswith("#") and kind_of(first) == "word" and not re.fullmatch(r"#\d*", first)

    @property
    def is_rule(self) -> bool:
        return all(re.fullmatch(r"[-=_─━*+:|` ]{3,}", cell) for cell in self.filled)

    def __str__(self) -> str:
        return f"row {self.number} ({quoted(' '.join(self.filled))})"


def kind_of(cell: str) -> Kind:
    if not cell:
        return ""
    if _TIME.match(cell):
        return "time"
    return "number" if _NUMBER.match(cell) or _FAILED.fullmatch(cell) else "word"


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:39] + "…")


def name_key(name: str) -> str:
    """What two spellings of one column's name have in common."""
    return re.sub(r"[\s_\-‐‑–]+", "", unicodedata.normalize("NFKC", name).casefold())


def listed(rows: list[Row]) -> str:
    more = f" and {len(rows) - 8} more, down to row {rows[-1].number}" if len(rows) > 8 else ""
    return ", ".join(map(str, rows[:8])) + more
