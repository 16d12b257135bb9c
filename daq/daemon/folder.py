"""A laboratory's folder. Its files are looked up by name, and a name is never joined to a path unchecked."""

import os
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from daq.config.fields import suggest
from daq.daemon.errors import Unknown
from daq.errors import InputError
from daq.textfile import parse_toml, read_text

_LAST_USED = ".last-bench"
_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt).", re.IGNORECASE)  # devices, on Windows


def _is_bench(path: Path) -> bool:
    with suppress(InputError):
        keys = parse_toml(read_text(path), str(path)).keys()
        return "instruments" in keys and "procedure" not in keys
    return False


@dataclass(frozen=True)
class Folder:
    root: Path
    plan_folders: tuple[Path, ...]
    """New plans go into the first."""
    only: Path | None = None
    """The one bench file of a daemon that was given a file."""
    any_plan: bool = False
    """Whether a plan that names another bench is offered too, if it fits."""

    @classmethod
    def of(cls, path: Path, plans: Path | None = None) -> "Folder":
        """`path` is a laboratory's folder, which need not exist, or a bench file."""
        if plans and not plans.is_dir():
            raise InputError(f"{plans}: there is no such folder; give the one that holds the plans")
        if path.is_dir() or not (path.exists() or path.suffix.lower() == ".toml"):
            root = path.resolve()
            return cls(root, (plans,) if plans else (root / "plans", root), None, bool(plans))
        own = path.resolve().parent
        root = own.parent if own.name == "benches" else own
        usual = (own.parent / "plans", own) if own.name == "benches" else (own, own.parent / "plans")
        return cls(root, (plans,) if plans else usual, path, bool(plans))

    def benches(self) -> dict[str, Path]:
        if self.only:
            return {self.only.stem: self.only}
        found = [*filter(_is_bench, self.root.glob("*.toml")), *(self.root / "benches").glob("*.toml")]
        return dict(sorted({path.stem: path for path in found if not path.name.startswith(".")}.items()))

    def bench(self, name: str) -> Path:
        if name not in (benches := self.benches()):
            raise Unknown(f"there is no bench {name!r}; {suggest(name, benches)}")
        return benches[name]

    def benches_to_try(self) -> list[Path]:
        """The one last used comes first."""
        last = ""
        with suppress(InputError):
            last = read_text(self.inside(self.root / _LAST_USED))
        return sorted(self.benches().values(), key=lambda path: path.stem != last)

    def remember(self, bench: Path) -> None:
        with suppress(OSError, InputError):
            if not self.only:
                self.inside(self.root / _LAST_USED).write_text(bench.stem, encoding="utf-8")

    def holds(self, path: Path) -> bool:
        """Whether the path, with every link followed, stays in the folder."""
        try:
            return Path(os.path.realpath(path)).is_relative_to(self.root)
        except (OSError, ValueError):
            return False

    def inside(self, path: Path) -> Path:
        if not self.holds(path):
            raise InputError(f"{path.name} lies or leads outside the laboratory's folder, so the page cannot use it")
        return path

    def new_file(self, folder: Path, title: str, suffix: str = ".toml") -> Path:
        """A name that any system can hold, and that no file here or at the top has yet."""
        stem = re.sub(r"[\W_]+", "-", unicodedata.normalize("NFC", title).lower())[:50].strip("-") or "new"
        stem += "-1" if _RESERVED.fullmatch(stem) else ""
        taken = {path.stem.lower() for place in {folder, self.root} for path in place.glob(f"*{suffix}")}
        name = next(name for n in range(1, len(taken) + 2) if (name := stem if n == 1 else f"{stem}-{n}") not in taken)
        return self.inside(folder / f"{name}{suffix}")
