"""From the bytes of a text table to its text."""

from daq.errors import InputError
from daq.textfile import code_page, plain_lines, unicode_encoding


def decode(data: bytes, encoding: str | None, name: str, notes: list[str]) -> str:
    chosen = unicode_encoding(data) if encoding is None else encoding
    if chosen is None and b"\0" not in data:
        try:
            return plain_lines(data.decode("utf-8"))
        except UnicodeDecodeError:
            chosen = code_page(data)
            notes.append(f"the text is not Unicode and was read as {chosen}; --encoding names another code page")
    try:
        text = data.decode(chosen) if chosen else "\0"
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, row {row}: the text is not {chosen}; name its encoding with --encoding") from None
    except (LookupError, ValueError):
        raise InputError(f"--encoding {encoding!r} is not known; give one such as utf-8, cp1252 or cp949") from None
    if "\0" in text:
        raise InputError(f"{name}: this is not a text table or an xlsx workbook; save it as CSV or xlsx")
    return plain_lines(text)
