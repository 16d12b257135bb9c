"""From the bytes of a text table to its text."""

import re

from daq.errors import InputError
from daq.textfile import plain_lines, unicode_encoding

_OTHER_SCRIPTS = ["cp932", "gbk", "big5", "cp1251", "cp1253"]


def _code_page(data: bytes) -> str:
    """The likeliest legacy encoding. A general detector has too little to go on in a table of numbers.

    Korean text is pairs of high bytes; the µg and °C of a Western file are high bytes that stand alone.
    """
    runs = re.findall(rb"[\x80-\xff]+", data[:1_000_000])
    high = sum(map(len, runs))
    if sum(len(run) for run in runs if len(run) > 1) <= high / 2:
        return "cp1252"
    korean = re.findall(rb"[\xa1-\xc8][\xa1-\xfe]", b" ".join(runs))
    if 2 * len(korean) >= 0.8 * high:
        return "cp949"
    if max(map(len, runs)) < 3:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data[:100_000], cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"


def decode(data: bytes, encoding: str | None, name: str, notes: list[str]) -> str:
    chosen = unicode_encoding(data) if encoding is None else encoding
    if chosen is None and b"\0" not in data:
        try:
            return plain_lines(data.decode("utf-8"))
        except UnicodeDecodeError:
            chosen = _code_page(data)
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
