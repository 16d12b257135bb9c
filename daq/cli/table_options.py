"""The options of every command that reads a table."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from daq.cli.options import parse_pairs
from daq.errors import InputError

if TYPE_CHECKING:
    from daq.tables import TableOptions


def _rows(given: list[str] | None, option: str) -> frozenset[int]:
    from daq.tables.options import MAX_ROWS

    rows: set[int] = set()
    for part in ",".join(given).split(",") if given else ():
        span = re.fullmatch(r"\s*([0-9]{1,7})(?:-([0-9]{1,7}))?\s*", part)
        if not span or not 1 <= int(span[1]) <= int(span[2] or span[1]) <= MAX_ROWS:
            raise InputError(f"{option} {part}: give row numbers, such as 7 or 7,12-14")
        rows.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    return frozenset(rows)


def _table_options(
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1252 or cp949.")] = None,
    delimiter: Annotated[str | None, Option(metavar="D", help="comma, semicolon, tab, space or none.")] = None,
    decimal: Annotated[str | None, Option(metavar="point|comma", help="The decimal mark.")] = None,
    date_order: Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="The order within a date.")] = None,
    header_row: Annotated[int | None, Option(metavar="N", help="The row of the headings; 0 if there is none.")] = None,
    skip_row: Annotated[list[str] | None, Option(metavar="ROWS", help="Leave out rows, such as 7,12-14.")] = None,
    keep_row: Annotated[list[str] | None, Option(metavar="ROWS", help="Keep rows that would be left out.")] = None,
    only: Annotated[
        list[str] | None, Option(metavar="COLUMN=LABEL", help="Read only the rows with this label, such as a channel.")
    ] = None,
    unit: Annotated[list[str] | None, Option(metavar="COLUMN=UNIT", help="The unit of a column.")] = None,
    role: Annotated[
        list[str] | None, Option(metavar="COLUMN=ROLE", help="value, unit, sign, status, time or remark.")
    ] = None,
) -> "TableOptions":
    from daq.tables import TableOptions

    return TableOptions(
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        sheet=sheet,
        header_row=header_row,
        date_order=date_order,
        skip_rows=_rows(skip_row, "--skip-row"),
        keep_rows=_rows(keep_row, "--keep-row"),
        units=parse_pairs(unit, "--unit", "mass=g"),
        roles=parse_pairs(role, "--role", "Pol=sign"),
        only=parse_pairs(only, "--only", "Channel=101"),
    )


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the table options. It receives them as its keyword-only parameter `table_options`."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "table_options"]
    added = [p.replace(kind=p.KEYWORD_ONLY) for p in inspect.signature(_table_options).parameters.values()]

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        options = _table_options(**{p.name: given.pop(p.name) for p in added})
        command(**given, table_options=options)

    with_options.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    with_options.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return with_options
