"""The plans that a bench offers, by name. They are read afresh each time, so an edit needs no restart."""

from pathlib import Path
from typing import NotRequired, TypedDict

from daq.config.fields import suggest
from daq.daemon.errors import Unknown
from daq.daemon.folder import Folder
from daq.errors import InputError
from daq.evaluation.setup import BenchFile, Setup, load_plan
from daq.session.locks import path_key
from daq.textfile import parse_toml, read_text


class PlanRow(TypedDict):
    name: str
    error: NotRequired[str]
    title: NotRequired[str]
    procedure: NotRequired[str]
    item: NotRequired[str]
    operator: NotRequired[str]
    customer: NotRequired[str]


class Plans:
    def __init__(self, folder: Folder, bench_file: BenchFile) -> None:
        assert bench_file.path
        self._folder, self._bench_file, self._bench_path = folder, bench_file, bench_file.path

    def _offered(self, path: Path) -> bool:
        try:
            table = parse_toml(read_text(path), str(path))
        except InputError:
            return True  # it is listed with its error, or a slip of the pen would make a plan vanish
        if not {"procedure", "bench"} & table.keys():
            return False
        named = table.get("bench")
        if not isinstance(named, str) or "\0" in named:
            return True
        if path_key(path.parent / named.replace("\\", "/")) == path_key(self._bench_path):
            return True
        try:
            return self._folder.any_plan and bool(load_plan(path, self._bench_file))
        except InputError:
            return False

    def _files(self) -> dict[str, Path]:
        return {
            path.stem: path
            for folder in reversed(self._folder.plan_folders)
            for path in folder.glob("*.toml")
            if self._offered(path)
        }

    def listing(self) -> list[PlanRow]:
        rows: list[PlanRow] = []
        for name, path in sorted(self._files().items()):
            try:
                setup = load_plan(path, self._bench_file)
            except InputError as error:
                rows.append({"name": name, "error": str(error)})
            else:
                plan = setup.plan
                rows.append(
                    {
                        "name": name,
                        "title": setup.procedure.title,
                        "procedure": plan.procedure,
                        "item": plan.item,
                        "operator": plan.operator,
                        "customer": plan.customer,
                    }
                )
        return rows

    def path(self, name: str) -> Path:
        files = self._files()
        path = files.get(name) or files.get(name.removesuffix(".toml"))
        if path is None:
            raise Unknown(f"this bench has no plan {name!r}; {suggest(name, sorted(files))}")
        return path

    def load(self, name: str) -> Setup:
        return load_plan(self.path(name), self._bench_file)
