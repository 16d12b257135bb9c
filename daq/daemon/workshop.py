"""Making and editing benches and plans. The TOML files stay the truth: a form gets a file's table, and returns it."""

import os
import threading
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Literal, TypeAlias, TypedDict, cast

from pydantic.json_schema import JsonSchemaValue

from daq.config.bench import BY_HAND, Bench
from daq.config.fields import Mistake
from daq.config.problems import FileMistakes
from daq.daemon import saving
from daq.daemon.daemon import Daemon
from daq.daemon.errors import NotNow
from daq.daemon.plans import Plans
from daq.daemon.rewriting import Table, plain, rewritten, same
from daq.daemon.station import has_own_simulators
from daq.daemon.vetting import Vetting, files_beside
from daq.errors import InputError
from daq.evaluation.schema import bench_schema, plan_schema
from daq.evaluation.setup import BenchFile, load_bench, parse_bench, parse_plan
from daq.textfile import parse_toml, read_text
from drivers.links.transports import SIMULATOR

Kind: TypeAlias = Literal["benches", "plans"]

MOST_LOGO_BYTES = 1_000_000
_PICTURES = {b"\x89PNG\r\n\x1a\n": ".png", b"\xff\xd8\xff": ".jpg"}


class Problem(TypedDict):
    place: Sequence[str | int]
    text: str


class Draft(TypedDict):
    name: str
    version: str
    table: object
    """None for a file that is not TOML."""
    problems: list[Problem]
    files: list[str]
    """Those that a key of it may name."""
    quantities: dict[str, list[str]]
    """Of a sound bench: what each instrument measures."""


class Refused(InputError):
    """An edit with mistakes, each at its place."""

    def __init__(self, mistakes: Sequence[Mistake]) -> None:
        super().__init__("; ".join(f"{'.'.join(map(str, found.place))}: {found}" for found in mistakes[:5]))
        self.problems = _problems(mistakes)


def _problems(mistakes: Sequence[Mistake]) -> list[Problem]:
    return [{"place": found.place, "text": str(found)} for found in mistakes]


@cache
def schema(kind: Kind) -> JsonSchemaValue:
    return bench_schema() if kind == "benches" else plan_schema()


def _section(table: object, place: Sequence[str | int]) -> object:
    for key in place[:2]:
        table = table.get(key) if isinstance(table, dict) else table
    return table


def _mixture(bench: Bench) -> list[Mistake]:
    linked = {name: found.address for name, found in bench.instruments.items() if found.driver not in BY_HAND}
    if has_own_simulators(bench) or not any(address.startswith(SIMULATOR) for address in linked.values()):
        return []
    cause = "simulators and connected instruments cannot share a bench; add another bench for one or the other"
    return [Mistake(cause, "instruments", list(linked)[-1], "address")]


class Workshop:
    """Plans are those of the bench that the daemon holds."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._folder = daemon, daemon.folder
        self._saving = threading.Lock()

    def bench_file(self) -> BenchFile:
        """As its file is now, even while a session holds an earlier version."""
        if (path := self._daemon.station.path) is None:
            raise NotNow("there is no bench yet; set one up first")
        return load_bench(path)

    def plans(self) -> Plans:
        return Plans(self._folder, self.bench_file())

    def _path(self, kind: Kind, name: str) -> Path:
        return self._folder.inside(self._folder.bench(name) if kind == "benches" else self.plans().path(name))

    def _new_path(self, kind: Kind, table: Table) -> Path:
        if kind == "plans":
            return self._folder.new_file(self._folder.plan_folders[0], str(table.get("item") or table.get("procedure")))
        if self._folder.only:
            raise NotNow("this daemon was given one bench file; to add benches, give daq serve their folder")
        return self._folder.new_file(self._folder.root / "benches", str(table.get("name", "")))

    def _mistakes(self, kind: Kind, text: str, path: Path) -> list[Mistake]:
        try:
            if kind == "plans":
                parse_plan(text, path, self.bench_file())
                return []
            return _mixture(parse_bench(text, path).bench)
        except FileMistakes as error:
            return list(error.mistakes.get(str(path), [Mistake(str(error))]))
        except InputError as error:
            return [Mistake(str(error))]

    def _namesakes(self, path: Path, name: object) -> list[Mistake]:
        """Sessions and topics know a bench by its name alone."""
        for other in self._folder.benches().values():
            try:
                if other != path and parse_toml(read_text(other), "").get("name") == name:
                    return [Mistake("another bench has this name", "name")]
            except InputError:
                continue
        return []

    def read(self, kind: Kind, name: str) -> Draft:
        return self._draft(kind, self._path(kind, name))

    def _draft(self, kind: Kind, path: Path) -> Draft:
        version = saving.version_of(saving.content_of(path))  # first: a change after this is then noticed
        table, quantities = None, {}
        try:
            text = read_text(path)
            table, mistakes = parse_toml(text, path.name), self._mistakes(kind, text, path)
        except InputError as error:
            mistakes = [Mistake(str(error))]
        if kind == "benches" and not mistakes:
            instruments = parse_bench(text, path).bench.instruments
            quantities = {name: sorted(found.quantities()) for name, found in instruments.items()}
        return {
            "name": path.stem,
            "version": version,
            "table": plain(table),
            "problems": _problems(mistakes),
            "files": [name for name in files_beside(path) if name != path.name],
            "quantities": quantities,
        }

    def _edit(self, kind: Kind, name: str | None, version: str, table: Table) -> tuple[Path, bytes]:
        """The file, and what it would hold. Raises Refused."""
        path = self._path(kind, name) if name else self._new_path(kind, table)
        content = saving.unchanged(path, version)
        text = "" if content is None else read_text(path)
        old = parse_toml(text, path.name)
        if kind == "plans":  # whose bench is never the request's to name
            bench = cast(Path, self._daemon.station.path).resolve()
            named = old.get("bench") or Path(os.path.relpath(bench, path.parent.resolve())).as_posix()
            table = {"bench": named} | {key: value for key, value in table.items() if key != "bench"}
        vetting = Vetting(self._folder, path, schema(kind))
        new = vetting.table(old, table)
        try:
            written = rewritten(text, old, new)
        except InputError as error:
            raise Refused(vetting.mistakes or [Mistake(str(error))]) from None
        # A laboratory's own driver may open a file in order to check it, so what was refused is left out first.
        mistakes = self._mistakes(kind, _without(text, old, new, vetting.mistakes) or written, path)
        if mistakes and text and self._mistakes(kind, text, path):  # a faulty file can be mended part by part
            mistakes = [found for found in mistakes if not same(_section(old, found.place), _section(new, found.place))]
        if kind == "benches" and new.get("name") != old.get("name"):
            mistakes += self._namesakes(path, new.get("name"))
        refused = {found.place for found in vetting.mistakes}
        if mistakes := [*vetting.mistakes, *(found for found in mistakes if found.place not in refused)]:
            raise Refused(mistakes)
        return path, (written.replace("\n", "\r\n") if b"\r\n" in (content or b"") else written).encode()

    def check(self, kind: Kind, name: str | None, version: str, table: Table) -> list[Problem]:
        try:
            self._edit(kind, name, version, table)
        except Refused as refusal:
            return refusal.problems
        return []

    def save(self, kind: Kind, name: str | None, version: str, table: Table) -> Draft:
        """Without a name, as a new file. A daemon that has no bench takes the new one."""
        with self._saving:
            path, content = self._edit(kind, name, version, table)
            saving.replace(self._folder, path, version, content)
            draft = self._draft(kind, path)
        if kind == "benches" and self._daemon.station.path is None:
            self._daemon.use(path.stem)
        self._daemon.refresh(edited=True)
        return draft

    def remove_plan(self, name: str, version: str) -> None:
        """It stays among the earlier versions."""
        with self._saving:
            saving.replace(self._folder, self._path("plans", name), version, None)
        self._daemon.refresh(edited=True)

    def add_logo(self, bench: str | None, content: bytes) -> str:
        """Puts it beside the bench, in a new file, whose name is returned. Not SVG, which can name other files."""
        suffix = next((suffix for start, suffix in _PICTURES.items() if content.startswith(start)), None)
        if suffix is None or len(content) > MOST_LOGO_BYTES:
            raise InputError(f"a logo must be a PNG or JPEG picture of at most {MOST_LOGO_BYTES // 1_000_000} MB")
        with self._saving:
            place = self._path("benches", bench).parent if bench else self._folder.root / "benches"
            path = self._folder.new_file(place, "logo", suffix)
            saving.replace(self._folder, path, "", content)
        return path.name


def _without(text: str, old: Table, new: Table, refused: Sequence[Mistake]) -> str:
    """The text of `new` less the values that were refused; empty if none was."""

    def less(value: object, place: tuple[str | int, ...]) -> object:
        if isinstance(value, dict):
            return {key: less(part, (*place, key)) for key, part in value.items() if (*place, key) not in places}
        if isinstance(value, list):
            return [less(part, (*place, at)) for at, part in enumerate(value) if (*place, at) not in places]
        return value

    places = {found.place for found in refused}
    return rewritten(text, old, cast(Table, less(new, ()))) if places else ""
