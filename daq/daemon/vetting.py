"""What an edit may not bring into a file: an address that is no instrument's, or a way out of the folder."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias

from pydantic.json_schema import JsonSchemaValue

from daq.config.fields import Mistake
from daq.daemon.folder import Folder
from daq.daemon.rewriting import Table, same
from drivers.links.transports import SIMULATOR

Place: TypeAlias = tuple[str | int, ...]

_MOST_DEPTH = 12
_NOT_TEXT = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")
_PATHS = ("path", "file-path", "directory-path")
_PORT = r"(?i:(?:\\\\\.\\)?COM[0-9]{1,3})|/dev/(?:(?:tty|cu\.|rfcomm)[\w.-]+|pts/[0-9]+|serial/by-\w+/\w[\w.:+-]*)"
_HOST = r"(?:[\w.-]+|\[[0-9a-fA-F:.]+\])"
_ADDRESS = re.compile(
    rf"{_PORT}|socket://{_HOST}:[0-9]{{1,5}}|{SIMULATOR}[^/\\]*"
    rf"|(?i:ASRL)(?:[0-9]{{1,3}}|{_PORT})(?i:::INSTR)?"
    rf"|(?i:PRLGX-ASRL)[0-9]*::(?:[0-9]{{1,3}}|{_PORT})::[0-9]{{1,2}}::(?i:INSTR)"
    rf"|(?i:(?:PRLGX-)?TCPIP|GPIB|USB)[0-9]*(?:::(?:[\w.,-]+|{_HOST}))+"
)


def vet_address(address: object) -> None:
    """pyserial's other URLs can write files, and it would open any path as a port. So would VISA's ASRL."""
    if not isinstance(address, str) or not _ADDRESS.fullmatch(address):
        raise Mistake(
            "the page takes only a serial port (COM3, /dev/ttyUSB0), socket://HOST:PORT "
            "or a VISA resource (GPIB0::5::INSTR)"
        )


def _vet_file(folder: Folder, beside: Path, key: str | int, name: str) -> None:
    if name not in files_beside(beside):
        raise Mistake(f"choose one of the files in the folder {beside.parent.name}; the page takes no path")
    path = beside.parent / name
    if key == "template" and path.suffix != ".typ":  # or a file that the page has written would be run as one
        raise Mistake("a template is a Typst file, ending in .typ")
    reached = [path]
    if path.is_dir() or key == "template":  # a template can read what lies beside it
        tree = os.walk(path if path.is_dir() else Path(os.path.realpath(path)).parent)
        reached += (Path(root, entry) for root, folders, files in tree for entry in (*folders, *files))
    if not all(map(folder.holds, reached)):
        raise Mistake("a link leads from there out of the laboratory's folder; put a copy in its place")


def files_beside(path: Path) -> list[str]:
    return sorted(found.name for found in path.parent.glob("*") if not found.name.startswith("."))


def _branches(node: object, value: object, shared: JsonSchemaValue) -> Iterator[JsonSchemaValue]:
    """The node, and all that it refers to or chooses from."""
    if not isinstance(node, dict):
        return
    yield node
    if "$ref" in node:
        yield from _branches(shared.get(node["$ref"].rpartition("/")[2]), value, shared)
    key = node.get("x-chosen-by")
    for branch in (*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())):
        if not key or (isinstance(value, dict) and branch["properties"][key]["const"] == value.get(key)):
            yield from _branches(branch, value, shared)


def _below(node: JsonSchemaValue, key: str | int) -> object:
    if isinstance(key, str):
        return node.get("properties", {}).get(key, node.get("additionalProperties"))
    return first[key] if key < len(first := node.get("prefixItems", ())) else node.get("items")


class Vetting:
    """Looks only at what an edit changes: what a laboratory wrote into its file by hand is its own affair."""

    def __init__(self, folder: Folder, path: Path, schema: JsonSchemaValue) -> None:
        self._folder, self._path, self._schema = folder, path, schema
        self.mistakes: list[Mistake] = []

    def table(self, old: Table, new: object) -> Table:
        """`new` as it is to be written, with its dates as dates."""
        found: Table = self._visit(old, new, [self._schema], ())
        return found

    def _visit(self, old: Any, new: Any, nodes: list[object], place: Place) -> Any:
        known = [branch for node in nodes for branch in _branches(node, new, self._schema.get("$defs", {}))]
        try:
            if len(place) > _MOST_DEPTH or new is None:
                raise Mistake("this is no value that a file can hold")
            if isinstance(new, dict):
                if any(map(_NOT_TEXT.search, new)):
                    raise Mistake("a name here holds a control character; type it again")
                return {key: self._part(old, new, known, (*place, key)) for key in new}
            if isinstance(new, list):
                return [self._part(old, new, known, (*place, index)) for index in range(len(new))]
            return old if same(old, new) else self._changed(new, {node.get("format") for node in known}, place)
        except Mistake as mistake:
            self.mistakes.append(Mistake(str(mistake), *place))
            return new

    def _part(self, old: Any, new: Any, nodes: list[JsonSchemaValue], place: Place) -> Any:
        key, before = place[-1], None
        # Under another driver or procedure, the same text may have become a path.
        choosers = [node["x-chosen-by"] for node in nodes if "x-chosen-by" in node]
        with suppress(LookupError, TypeError):
            if key == "address" or all(old[chooser] == new[chooser] for chooser in choosers):
                before = None if isinstance(old, str) else old[key]
        return self._visit(before, new[key], [_below(node, key) for node in nodes], place)

    def _changed(self, value: object, formats: set[object], place: Place) -> object:
        if isinstance(value, str) and _NOT_TEXT.search(value):
            raise Mistake("this holds a control character; type it again")
        if place[0] == "instruments" and place[2:] == ("address",):
            vet_address(value)
        if isinstance(value, str) and value and formats.intersection(_PATHS):
            _vet_file(self._folder, self._path, place[-1], value)
        if isinstance(value, str) and "date" in formats:
            with suppress(ValueError):
                return date.fromisoformat(value)
        return value
