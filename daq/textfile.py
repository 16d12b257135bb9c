"""Text files as editors save them, and the TOML inside."""

import codecs
import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from daq.errors import InputError, loading

MAX_TEXT_BYTES = 5_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BACKSLASH = "a backslash in double quotes starts an escape: put a Windows path in 'single quotes' or use /"
_HINTS = (
    (r'"[^"]*\\', _BACKSLASH),
    (r"[“”‘’„]", 'use straight quotes ("), not typographic ones'),
    (r"[0-9],[0-9]", "write numbers with a decimal point, as 1.5 and not 1,5"),
    (r"[−–]\s*[0-9]", "write a minus sign as a plain hyphen (-)"),
    (r"=\s*[+-]?\.[0-9]|[0-9]\.(?![0-9])", "write a digit on each side of a decimal point, as 0.5 or 5.0"),
    (r"=\s*[+-]?[0-9][0-9.eE+-]*\s+[^\s,}#\]]", 'put a number with its unit in quotes, as "2.5 mg"'),
    (r"=\s*(?!true|false|inf|nan)[^\W\d]", "put text in quotes"),
)
_OTHER_SCRIPTS = ["cp932", "gbk", "big5", "cp1251", "cp1253"]
_STRING_OR_COMMENT = re.compile(
    r'("""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'
    r"|\x27{3}(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#.*)"
)
_ODD_SPACES = str.maketrans(dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000\u200b", " "))
_MOST_KEY_PARTS = 16
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_MOST_KEY_PARTS}}}")
# In these a lone backslash is valid TOML, and turns \t, \n or \b into a control character.
_WINDOWS_PATH = re.compile(
    r'"(?:(?:[A-Za-z]:|\.\.?)\\[btnfr]\w.*|[^\s\\]*\\[btnfr]\S*\.(?i:toml|csv|png|jpe?g|svg|pdf|pem|p12|pfx|crt|key))"'
)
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


def code_page(data: bytes) -> str:
    """The likeliest legacy encoding. A general detector has too little to go on in a file that is mostly numbers.

    Korean text is pairs of high bytes; the µg and °C of a Western file are high bytes that stand alone.
    """
    runs = re.findall(rb"[\x80-\xff]+", data[:1_000_000])
    high = sum(map(len, runs))
    if sum(len(run) for run in runs if len(run) > 1) <= high / 2:
        return "cp1252"
    if re.search(rb"[(\[]\xa1\xe6|\xa1\xe3[CF]", data[:1_000_000]):  # the degrees of a Chinese heading
        return "gbk"
    korean = re.findall(rb"[\xa1-\xc8][\xa1-\xfe]", b" ".join(runs))
    if 2 * len(korean) >= 0.8 * high:
        return "cp949"
    if max(map(len, runs)) < 3:
        return "cp1252"
    with loading("charset-normalizer"):
        from charset_normalizer import from_bytes

    best = from_bytes(data[:100_000], cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"


def read_text(path: str | PathLike[str], notes: list[str] | None = None) -> str:
    """The text of a file in Unicode or in a Windows code page. The guess of a code page is added to `notes`."""
    data = read_bytes(path, MAX_TEXT_BYTES)
    encoding = unicode_encoding(data)
    if encoding is None and b"\0" not in data and data.decode(errors="ignore").encode() != data:
        encoding = code_page(data)
        if notes is not None:
            notes.append(
                f"{Path(path).name} is not Unicode and was read as {encoding}; "
                "if a name or a unit looks wrong, save the file as UTF-8"
            )
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
        raise InputError(f"{path}, line {line}: the text's encoding is not known; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; save it as plain text in UTF-8")
    return plain_lines(text)


def _refuse_slips(pieces: list[str], name: str) -> None:
    """Valid TOML that was not meant, or costs too much to parse. Every other piece is a string or a comment."""

    def slip(before: str, cause: str) -> InputError:
        line = before.count("\n") + 1
        return InputError(f"{name}, line {line}: {cause}")

    bare = list(pieces)
    for index in range(1, len(pieces), 2):
        piece = pieces[index]
        if len(piece) < 1000 and _WINDOWS_PATH.fullmatch(piece):
            raise slip("".join(pieces[:index]), f"in {piece}, {_BACKSLASH}")
        bare[index] = ("" if piece[0] == "#" else "s") + "\n" * piece.count("\n")
    code = "".join(bare)
    if key := _LONG_KEY.search(code):
        raise slip(code[: key.start()], f"a key has more than {_MOST_KEY_PARTS} parts joined by points")
    for match in _WHOLE_NUMBERS.finditer(code):  # [1,5, 2,5] is four numbers where two were meant
        items = re.split(r",\s+", match[1].strip().rstrip(","))
        if len(items) > 1 and max(item.count(",") for item in items) == 1:
            raise slip(
                code[: match.start()],
                "this list seems to have decimal commas; "
                "write numbers with a decimal point, and a space after each comma between them",
            )


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """The tables of TOML text. `name` is the file's, for messages."""
    pieces = _STRING_OR_COMMENT.split(text)
    pieces[::2] = [piece.translate(_ODD_SPACES) for piece in pieces[::2]]
    text = "".join(pieces)
    _refuse_slips(pieces, name)
    try:
        return tomllib.loads(text)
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
