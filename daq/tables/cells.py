"""Rows of text cells, and a first look at what each cell is."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Literal, NamedTuple, TypeAlias, overload

from daq.tables.words import is_unit

Kind: TypeAlias = Literal["", "number", "time", "word"]

MONTHS = (
    "january januar janvier enero gennaio", "february februar février febrero febbraio", "march märz mrz mars marzo",
    "april avril abril aprile", "may mai mayo maggio", "june juni juin junio giugno", "july juli juillet julio luglio",
    "august août agosto", "september septembre septiembre settembre", "october oktober octobre octubre ottobre",
    "november novembre noviembre", "december dezember décembre diciembre dicembre",
)  # fmt: skip
_MONTH = rf"(?:{'|'.join(sorted({name[:3] for names in MONTHS for name in names.split()}))})[a-zäéû]*\.?"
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

_CHANNEL = re.compile(r"\d+ ?(?:<[^<>]*>.*|[(\[](.+)[)\]])")
_DECORATION = re.compile(r"[=~*_#-]{3}|\[(?:BEGIN|END)\]")


class Stored(str):
    """A cell that a spreadsheet stores as a number, so that its decimal point is beyond doubt."""

    __slots__ = ()


class Sparse(Sequence[str]):
    """The cells of a wide row that has few, at the cost of those few."""

    __slots__ = ("filled", "width")

    def __init__(self, filled: dict[int, str]) -> None:
        self.filled, self.width = filled, max(filled) + 1

    def __len__(self) -> int:
        return self.width

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        places = range(self.width)[index]
        return self.filled.get(places, "") if isinstance(places, int) else [self.filled.get(i, "") for i in places]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sparse) and self.filled == other.filled


class Row(NamedTuple):
    number: int
    cells: Sequence[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def places(self) -> Iterator[tuple[int, str]]:
        """The cells that are not empty, each with its column."""
        if type(self.cells) is Sparse:
            return iter(self.cells.filled.items())
        return filter(itemgetter(1), enumerate(self.cells))

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return tuple(map(kind_of, self.cells))

    @property
    def filled(self) -> list[str]:
        return [cell for _, cell in self.places]

    @property
    def has_values(self) -> bool:
        return any(kind_of(cell) in ("number", "time") for _, cell in self.places)

    @property
    def is_comment(self) -> bool:
        """A line that starts with #, or words in a frame such as `*** Log started ***`."""
        first = self.cells[0]
        if first[:1] not in "#=~*_-[":
            return False
        if _DECORATION.match(first) and re.search(r"[^\W\d_]{3}", " ".join(self.filled)):
            return not any(re.fullmatch(r"[-+]?\d+[.,]\d+(?: ?\w+)?", cell) for cell in self.filled)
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
    if cell[-1] in ")]>" and (channel := _CHANNEL.fullmatch(cell)) and (channel[1] is None or is_unit(channel[1])):
        return "word"  # 101 (V) heads a channel
    return "number" if _NUMBER.match(cell) or _FAILED.fullmatch(cell) else "word"


def quoted(text: str) -> str:
    text = re.sub("[\u00a0\u2007\u2009\u202f\u3000]", " ", text[:41])
    return repr(text if len(text) <= 40 else text[:39] + "…")


def name_key(name: str) -> str:
    """What two spellings of one column's name have in common."""
    return re.sub(r"[\s_\-‐‑–]+", "", unicodedata.normalize("NFKC", name).casefold())


def listed(rows: list[Row]) -> str:
    return ", ".join(map(str, rows[:8])) + " and more" * (len(rows) > 8)
