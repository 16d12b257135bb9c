"""The sheets of an xlsx workbook as rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

from daq.errors import InputError, loading
from daq.tables.cells import Row, Sparse, Stored, name_key
from daq.tables.options import MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        style = cell.number_format or ""
        if "%" in style and '"' not in style and "\\%" not in style:  # the sheet stores 0.05 and shows 5 %
            return Stored(f"{Decimal(repr(value)).scaleb(2):f} %")
        return Stored(repr(value))
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value).strip()


def _written_rows(sheet: Any) -> Iterator[tuple[int, dict[int, str]]]:
    """The filled cells of each row. `iter_rows` would make a cell for each gap too, up to 16,384 in a row."""
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import WorkSheetParser

    book = sheet.parent
    styles = {"epoch": book.epoch, "date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
    with sheet._get_source() as source:
        parser: Any = WorkSheetParser(source, sheet._shared_strings, data_only=True, **styles)
        for number, cells in parser.parse():
            texts = ((cell["column"] - 1, _text(ReadOnlyCell(sheet, **cell))) for cell in cells)
            yield number, dict(sorted(pair for pair in texts if pair[1]))


def _rows(sheet: Any, name: str) -> list[Row]:
    rows = []
    for number, texts in _written_rows(sheet):
        if not texts:
            continue
        width = max(texts) + 1
        if number > MAX_ROWS or width > MAX_COLUMNS:
            raise InputError(f"{name}, row {number}: past the limit of {MAX_ROWS} rows or {MAX_COLUMNS} columns")
        is_sparse = width > 32 + 4 * len(texts)
        rows.append(Row(number, Sparse(texts) if is_sparse else [texts.get(column, "") for column in range(width)]))
    return rows


def _chosen(sheets: list[Any], wanted: str | None, name: str) -> list[Any]:
    if wanted is None:
        return sheets
    found = [sheet for sheet in sheets if name_key(sheet.title) == name_key(wanted)]
    found = found or [sheet for place, sheet in enumerate(sheets, 1) if str(place) == wanted]
    if not found:
        titles = ", ".join(repr(sheet.title) for sheet in sheets)
        raise InputError(f"{name}: there is no sheet {wanted!r}; give --sheet with one of {titles}")
    return found


def read_sheets(data: bytes, wanted: str | None, name: str) -> dict[str, list[Row]]:
    """The sheets that are not empty, by title; only the `wanted` one where it is given."""
    with loading("openpyxl"):
        import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{name}: unpacked, it is larger than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no readings
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {sheet.title: _rows(sheet, name) for sheet in _chosen(list(book.worksheets), wanted, name)}
            book.close()
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl lets through whatever the zip and XML parsers raise
        raise InputError(f"{name}: this is not an xlsx workbook, or it is damaged; save it as xlsx or CSV") from None
    return {title: rows for title, rows in sheets.items() if rows}
