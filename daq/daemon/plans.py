"""The plans that a daemon offers, by name. They are read afresh each time, so an edit needs no restart."""

from pathlib import Path
from typing import Any

from daq.config.fields import suggest
from daq.daemon.errors import NotNow, Unknown
from daq.errors import InputError
from daq.evaluation.setup import BenchFile, Setup, load_plan
from daq.session.locks import path_key
from daq.textfile import parse_toml, read_text


class Plans:
    """Those that name this bench, in ../plans and beside it; or all those in `folder` that name or fit it."""

    def __init__(self, bench_file: BenchFile, folder: Path | None = None) -> None:
        assert bench_file.path
        if folder and not folder.is_dir():
            raise InputError(f"{folder}: there is no such folder; give the one that holds the plans")
        self._bench_file, self._bench_path, self._chosen = bench_file, bench_file.path, folder is not None
        own = bench_file.path.resolve().parent
        self.folders = [folder] if folder else [own.parent / "plans", own]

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
            return self._chosen and bool(load_plan(path, self._bench_file))
        except InputError:
            return False

    def _files(self) -> dict[str, Path]:
        return {
            path.stem: path
            for folder in reversed(self.folders)
            for path in folder.glob("*.toml")
            if self._offered(path)
        }

    def listing(self) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = []
        for name, path in sorted(self._files().items()):
            try:
                setup = load_plan(path, self._bench_file)
            except InputError as error:
                rows.append({"name": name, "error": str(error)})
            else:
                details = {key: getattr(setup.plan, key) for key in ("procedure", "item", "operator", "customer")}
                rows.append({"name": name, "title": setup.procedure.title, **details})
        return rows

    def load(self, name: str) -> Setup:
        files = self._files()
        path = files.get(name) or files.get(name.removesuffix(".toml"))
        if path is None:
            raise Unknown(f"this bench has no plan {name!r}; {suggest(name, sorted(files))}")
        if read_text(self._bench_path) != self._bench_file.text:  # a new certificate must never be passed over
            raise NotNow(f"{self._bench_path} has changed since the daemon started; restart the daemon to use it")
        return load_plan(path, self._bench_file)
