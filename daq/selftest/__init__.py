"""Runs the published examples on this installation, for a laboratory's validation of its software."""

import platform
import re
from contextlib import suppress
from hashlib import sha256
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypedDict

from daq.selftest import analyses, formulas, procedures
from daq.selftest.example import Example, Figure, Folders
from daq.session.events import utc_now
from daq.version import __version__

EXAMPLES = (*procedures.EXAMPLES, *formulas.EXAMPLES, *analyses.EXAMPLES)


class Outcome(TypedDict):
    title: str
    source: str
    note: str
    left_out: str
    passed: bool
    error: str
    """Why the example could not be computed to its end."""
    figures: list[Figure]


class Selftest(TypedDict):
    passed: bool
    utc: str
    computer: str
    system: str
    code_digest: str
    versions: dict[str, str]
    examples: list[Outcome]


def _outcome(example: Example, published: Path) -> Outcome:
    figures: list[Figure] = []
    error = ""
    with TemporaryDirectory(prefix="calbench-selftest-", ignore_cleanup_errors=True) as scratch:
        try:
            figures.extend(example.figures(Folders(published, Path(scratch))))
        except Exception as failure:  # whatever is wrong with an installation belongs in its report
            error = f"{type(failure).__name__}: {failure}"
    passed = not error and all(figure["agrees"] for figure in figures)
    return Outcome(
        title=example.title,
        source=example.source,
        note=example.note,
        left_out=example.left_out,
        passed=passed,
        error=error,
        figures=figures,
    )


def _versions() -> dict[str, str]:
    found = {"calbench": __version__, "Python": platform.python_version()}
    with suppress(metadata.PackageNotFoundError):  # a checkout that was never installed
        for requirement in metadata.requires("calbench") or ():
            if "extra ==" not in requirement:
                name = re.split(r"[^\w.-]", requirement)[0]
                found[name] = "missing"
                with suppress(metadata.PackageNotFoundError):
                    found[name] = metadata.version(name)
    return found


def _code_digest() -> str:
    """Tells two installations of one version apart. It is the same on every system."""
    root, digest = Path(__file__).resolve().parents[2], sha256()
    files = (file for package in ("daq", "drivers", "simulators") for file in (root / package).rglob("*.py"))
    for name in sorted(file.relative_to(root).as_posix() for file in files):
        digest.update(name.encode() + b"\0" + (root / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()


def selftest(published: Path) -> Selftest:
    """`published` is the folder of the published plans and tables."""
    outcomes = [_outcome(example, published) for example in EXAMPLES]
    return Selftest(
        passed=all(outcome["passed"] for outcome in outcomes),
        utc=utc_now(),
        computer=platform.node(),
        system=platform.platform(),
        code_digest=_code_digest(),
        versions=_versions(),
        examples=outcomes,
    )
