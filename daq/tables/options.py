"""What a user can say to settle a table that is ambiguous, and the limits on a table's size."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from daq.errors import InputError

MAX_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_ROWS = 1_048_576
MAX_COLUMNS = 1000

ROLES = ("value", "unit", "sign", "status", "time", "remark")

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": ""}
_DECIMALS = {"point": ".", "dot": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class TableOptions:
    """Whatever is left out is found from the file. Rows are counted from 1, as an editor or spreadsheet shows them."""

    encoding: str | None = None
    delimiter: str | None = None
    """One character, or comma, semicolon, tab, space or none."""
    decimal: str | None = None
    """point or comma."""
    sheet: str | None = None
    header_row: int | None = None
    """0 for a table without a header."""
    date_order: str | None = None
    """dmy, mdy or ymd."""
    skip_rows: Collection[int] = ()
    keep_rows: Collection[int] = ()
    """Rows that are readings although they look like a summary, or are marked as none."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit of each column whose header gives none, or the name of the column that holds its units."""
    roles: Mapping[str, str] = field(default_factory=dict)
    """The role of each column whose heading and cells leave it in doubt."""
    only: Mapping[str, str] = field(default_factory=dict)
    """The label that a row must have in each of these columns, such as its channel."""

    def __post_init__(self) -> None:
        if self.separator is not None and (len(self.separator) > 1 or self.separator in ('"', "\n", "\r", "\0")):
            raise InputError(
                f"--delimiter {self.delimiter!r}: give comma, semicolon, tab, space, none or one character"
            )
        if self.decimal is not None and self.decimal.lower() not in _DECIMALS:
            raise InputError(f"--decimal {self.decimal!r}: give point or comma")
        if self.date_order is not None and self.date_order.lower() not in ("dmy", "mdy", "ymd"):
            raise InputError(f"--date-order {self.date_order!r}: give dmy, mdy or ymd")
        for column, role in self.roles.items():
            if role not in ROLES:
                raise InputError(f"--role {column}={role}: give one of {', '.join(ROLES)}")
        if self.header_row is not None and self.header_row < 0:
            raise InputError(f"--header-row {self.header_row}: give a row number, or 0 where there is no header")

    @property
    def separator(self) -> str | None:
        return None if self.delimiter is None else _DELIMITERS.get(self.delimiter.lower(), self.delimiter)

    @property
    def decimal_mark(self) -> str | None:
        return None if self.decimal is None else _DECIMALS[self.decimal.lower()]
