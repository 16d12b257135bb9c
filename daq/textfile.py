"""Text files as editors save them, and the TOML inside."""

import codecs
import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from daq.errors import InputError

MAX_TEXT_BYTES = 5_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_HINTS = (
    (r'"[^"]*\\', "a backslash in double quotes starts an escape: put a Windows path in 'single quotes' or use /"),
    (r"[“”‘’„]", 'use straight quotes ("), not typographic ones'),
    (r"[0-9],[0-9]", "write numbers with a decimal point, as 1.5 and not 1,5"),
    (r"[−–]\s*[0-9]", "write a minus sign as a plain hyphen (-)"),
    (r"[\u00a0\u202f\u3000\u200b]", "the line holds a no-break or invisible space: retype its spaces"),
    (r"=\s*[+-]?\.[0-9]|[0-9]\.(?![0-9])", "write a digit on each side of a decimal point, as 0.5 or 5.0"),
    (r"=\s*[+-]?[0-9][0-9.eE+-]*\s+[^\s,}#\]]", 'put a number with its unit in quotes, as "2.5 mg"'),
    (r"=\s*(?!true|false|inf|nan)[^\W\d]", "put text in quotes"),
)
_STRING_OR_COMMENT = re.compile(r""""[^"\n]*"|'[^'\n]*'|#.*""")
_WHOLE_NUMBERS = re.compile(r"=\s*\[([-+0-9,\s]*)\]")


def read_bytes(path: str | PathLike[str], limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        if Path(path).is_dir():
            raise InputError(f"{path}: this is a folder; name a file in it")
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check its name and folder") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); close any program that holds it") from None
    if len(data) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit // 1_000_000} MB")
    return data


def unicode_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, show."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def plain_lines(text: str) -> str:
    """`text` without byte-order marks or a DOS end-of-file mark, and with every line ending a line feed."""
    return re.sub(r"\r\r?\n|[\r\x85\u2028]", "\n", text.replace("\ufeff", "")).removesuffix("\x1a")


def read_text(path: str | PathLike[str]) -> str:
    """The text of a file in UTF-8 or UTF-16, with or without a byte-order mark."""
    data = read_bytes(path, MAX_TEXT_BYTES)
    encoding = unicode_encoding(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8 or UTF-16; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; save it as plain text in UTF-8")
    return plain_lines(text)


def _refuse_decimal_commas(text: str, name: str) -> None:
    """`[1,5, 2,5]` is valid TOML, and four numbers where two were meant."""
    code = _STRING_OR_COMMENT.sub("", text)
    for match in _WHOLE_NUMBERS.finditer(code):
        items = re.split(r",\s+", match[1].strip().rstrip(","))
        if len(items) > 1 and max(item.count(",") for item in items) == 1:
            line = code.count("\n", 0, match.start()) + 1
            raise InputError(
                f"{name}, line {line}: this list seems to have decimal commas; "
                "write numbers with a decimal point, and a space after each comma between them"
            )


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """The tables of TOML text. `name` is the file's, for messages."""
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip("\n").split("\n")
        cause, _, place = str(error).partition(" (at ")
        found = re.match(r"line ([0-9]+)", place)
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1].strip()[:500]
        cure = next((hint for sign, hint in _HINTS if re.search(sign, line)), "check its quotes, brackets and commas")
        if "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
            cure = "a key or table is given twice: remove one"
        raise InputError(f"{name}, line {number}: not valid TOML ({cause}) in `{line[:80]}`; {cure}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: brackets are nested too deeply, or a number has too many digits") from None
    _refuse_decimal_commas(text, name)
    return tables
