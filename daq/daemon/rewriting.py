"""Changes the text of a TOML file to hold another table, and keeps its comments, order and layout."""

import json
import re
import secrets
import tomllib
from collections.abc import Iterator, MutableMapping, MutableSequence
from contextlib import suppress
from datetime import date, time
from difflib import SequenceMatcher
from functools import partial
from typing import Any, TypeAlias

import tomlkit
from tomlkit.items import AoT, Array, InlineTable

from daq.errors import InputError

Table: TypeAlias = dict[str, object]

_UNCERTAIN = {"u", "U", "half_width", "s"}
_TOKEN = re.compile(
    r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{3,5}|"(?:[^"\\\n]|\\.)*+"'
    r"|\x27{3}(?:[^']|'(?!''))*+'{3,5}|'[^'\n]*+'|#.*|[\[\]{}\n]"
)
# The reader of users' files takes these for line ends or marks, even between quotes.
_ESCAPED = {code: f"\\u{code:04X}" for code in (0x85, 0x2028, 0xFEFF)}


def same(one: object, other: object) -> bool:
    """As a form sees them: 2 is 2.0, and a date is its text; but true is not 1."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(same, one, other))
    return isinstance(one, bool) == isinstance(other, bool) and plain(one) == plain(other)


def plain(value: object) -> object:
    """With nothing that JSON lacks."""
    if isinstance(value, dict):
        return {key: plain(part) for key, part in value.items()}
    if isinstance(value, list):
        return [plain(part) for part in value]
    if isinstance(value, float) and value - value != 0:
        return str(value)
    return value.isoformat() if isinstance(value, date | time) else value


def _item(value: object, inline: bool) -> Any:
    """New text, laid out as the examples are: a value stays on one line with its uncertainty."""
    if isinstance(value, dict):
        inline = inline or bool(_UNCERTAIN & value.keys() and not any(isinstance(v, dict) for v in value.values()))
        if inline:
            pairs = ", ".join(
                f"{tomlkit.key(key).as_string()} = {_item(v, True).as_string()}" for key, v in value.items()
            )
            return tomlkit.value(f"{{ {pairs} }}" if pairs else "{}")
        items = {key: _item(part, False) for key, part in value.items()}
        table = tomlkit.table(bool(items) and all(isinstance(item, tomlkit.items.Table) for item in items.values()))
        table.update(items)
        return table
    if isinstance(value, list):
        if not inline and value and all(isinstance(part, dict) for part in value):
            tables = tomlkit.aot()
            for part in value:
                tables.append(_entry(part))
            return tables
        return tomlkit.value(f"[{', '.join(_item(part, True).as_string() for part in value)}]")
    return tomlkit.item(value)


def _entry(value: Table) -> tomlkit.items.Table:
    table = tomlkit.table()
    table.update({key: _item(part, True) for key, part in value.items()})
    return table


def _mergeable(item: object, old: object, new: object) -> bool:
    if isinstance(old, list) and isinstance(new, list):
        return bool(old and new) and (isinstance(item, Array) or all(isinstance(part, dict) for part in new))
    return isinstance(old, dict) and isinstance(new, dict) and bool(new)


def _merge(item: Any, old: Any, new: Any, inline: bool) -> None:
    if isinstance(old, dict):
        _merge_table(item, old, new, inline or isinstance(item, InlineTable))
    else:
        _merge_list(item, old, new)


def _merge_table(table: MutableMapping[str, Any], old: Table, new: Table, inline: bool) -> None:
    gone, come = [key for key in old if key not in new], [key for key in new if key not in old]
    for before, after in zip(old, new, strict=False):  # another name in the same place is a renaming
        if before in gone and after in come and isinstance(old[before], dict) and isinstance(new[after], dict):
            keys = list(old)
            for key in keys[keys.index(before) :]:  # those after it keep their place
                table[after if key == before else key] = table.pop(key)
            old = {after if key == before else key: value for key, value in old.items()}
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key in old and same(old[key], value):
            continue
        if key in old and _mergeable(item := table[key], old[key], value):
            if isinstance(item, InlineTable) and item.keys() != value.keys():  # type: ignore[attr-defined]
                table[key] = _item(value, True)  # it can hold no comment, and tomlkit would space it badly
            else:
                _merge(item, old[key], value, inline)
        else:
            table[key] = _item(value, inline)


def _merge_list(items: MutableSequence[Any], old: list[object], new: list[object]) -> None:
    def made(value: Any) -> Any:
        return _entry(value) if isinstance(items, AoT) else _item(value, True)

    before, after = ([json.dumps(plain(part), sort_keys=True) for part in parts] for parts in (old, new))
    for _, start, end, first, last in reversed(SequenceMatcher(None, before, after, autojunk=False).get_opcodes()):
        paired = min(end - start, last - first)
        for index in reversed(range(start + paired, end)):
            del items[index]
        for offset in range(last - first):
            index, value = start + offset, new[first + offset]
            if offset >= paired:
                items.insert(index, made(value))
            elif isinstance(items, AoT):
                _merge(items[index], old[index], value, False)
            elif not same(old[index], value):
                items[index] = made(value)


def _lines(text: str) -> Iterator[str]:
    """Whole statements: a list or a string that runs over several lines is one."""
    start = depth = 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if token[0] == "\n" and not depth:
            yield text[start : token.end()]
            start = token.end()


def _tied(text: str, mark: str) -> tuple[str, list[str]]:
    """The comments above a header belong to its table, where tomlkit counts them to the table before.

    So they are taken out, and the header is marked with their number.
    """
    kept: list[str] = []
    blocks: list[str] = []
    above = ""
    for line in _lines(text):
        if line.lstrip()[:1] in ("", "#"):
            above += line
        elif line.lstrip().startswith("[") and (kept or not above.strip()):
            kept.append(f"{line[:-1]}#{mark}{len(blocks)}\n")
            blocks.append(above)
            above = ""
        else:
            kept.append(above + line)
            above = ""
    return "".join(kept) + above, blocks


def _untied(text: str, mark: str, blocks: list[str]) -> str:
    found = ""
    for line in _lines(text):
        if line.lstrip().startswith("["):
            marked = re.search(rf"#{mark}(\d+)", line)
            above = blocks[int(marked[1])] if marked else "\n"
            found = found.rstrip("\n") + "\n" + above if found.strip() else above.lstrip("\n")
        found += re.sub(rf"#{mark}\d+", "", line)
    return found.rstrip("\n") + "\n"


def _edited(text: str, old: Table, new: Table, inline: bool = False) -> str:
    """Under dotted keys, tomlkit can add a table only `inline`."""
    mark = secrets.token_hex(8)
    text, blocks = _tied(text, mark)
    document = tomlkit.parse(text)
    _merge_table(document, old, new, inline)
    found = _untied(tomlkit.dumps(document) + "\n", mark, blocks)
    return re.sub(r"(?m)(= \d{4}-\d\d-\d\d)}$", r"\1 }", found)  # tomlkit drops this space


def _afresh(text: str, old: Table, new: Table) -> str:
    """For a layout that tomlkit cannot edit. The comments are kept, together at the top."""
    comments = "".join(f"{token}\n" for token in _TOKEN.findall(text) if token.startswith("#"))
    return comments + _edited("", {}, new)


def rewritten(text: str, old: Table, new: Table) -> str:
    """`old` is what `text` holds. The text that is returned has been read back, and holds `new`."""
    if same(old, new):
        return text
    for way in (_edited, partial(_edited, inline=True), _afresh):
        with suppress(Exception):  # tomlkit raises many kinds on odd layouts
            found = way(text if text.endswith("\n") or not text else f"{text}\n", old, new).translate(_ESCAPED)
            if same(tomllib.loads(found), new):
                return found
    raise InputError("these entries cannot be written as TOML; look for an unusual character in what was typed")
