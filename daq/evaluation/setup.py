"""A plan with its bench and its procedure: loaded from files, or from the first event of a session."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, cast

from pydantic import ValidationError

from daq.config.bench import Bench
from daq.config.fields import STORED, Findings, Mistake, Mistakes, mistakes_in, refuse_unknown, suggest
from daq.config.plan import Plan, check_plan, common_keys
from daq.config.problems import located, together
from daq.errors import InputError
from daq.evaluation.procedure import Procedure
from daq.evaluation.registry import find_procedure, procedure_names
from daq.session.events import FORMAT
from daq.session.payloads import Opened, StoredBench, StoredPlan
from daq.textfile import parse_toml, read_text
from daq.version import __version__


@dataclass(frozen=True)
class BenchFile:
    bench: Bench
    text: str
    path: Path | None = None
    notes: tuple[str, ...] = ()
    """What was assumed in reading the file."""


def _apparatus(name: str, table: Any, context: Any = None) -> Any:
    model = find_procedure(name).apparatus
    if model is None:
        raise Mistake("this procedure has no table in a bench file; its settings belong in the plan", name)
    try:
        return model.model_validate(table, context=context)
    except ValidationError as error:
        raise Mistakes(mistakes_in(error, name)) from None


def load_bench(path: Path) -> BenchFile:
    notes: list[str] = []
    return replace(parse_bench(read_text(path, notes), path), notes=tuple(notes))


def parse_bench(text: str, path: Path) -> BenchFile:
    table = parse_toml(text, str(path))
    with located(str(path), text):
        if "procedure" in table:
            raise Mistake("this is a plan, and a bench file is needed here", "procedure")
        common = [key for key in Bench.model_fields if key != "apparatus"]
        own, findings = {key: table.pop(key) for key in list(table) if key not in common}, Findings()
        apparatus = {}
        for name, section in own.items():
            with findings.under():
                refuse_unknown({name: section}, [*common, *procedure_names()])
                apparatus[name] = _apparatus(name, section)
        with findings.under():
            bench = Bench.model_validate({**table, "apparatus": apparatus})
        findings.report()
        bench = bench.model_copy(update={"laboratory": bench.laboratory.beside(path)})
        with findings.under():
            bench.check()
        for index, cmc in enumerate(bench.cmc):
            with findings.under("cmc", index, "procedure"):
                if cmc.procedure not in (names := procedure_names()):
                    raise Mistake(f"there is no such procedure; {suggest(cmc.procedure, names)}")
        for section in apparatus.values():
            with findings.under():
                if hasattr(section, "check"):
                    section.check(bench)
        findings.report()
    return BenchFile(bench, text, path)


@dataclass(frozen=True)
class Setup:
    procedure: Procedure
    plan: Plan
    plan_text: str
    plan_name: str
    bench_file: BenchFile
    plan_notes: tuple[str, ...] = ()

    @property
    def notes(self) -> list[str]:
        """What was assumed in reading the two files."""
        return [*self.plan_notes, *self.bench_file.notes]

    @property
    def bench(self) -> Bench:
        return self.bench_file.bench

    @cached_property
    def common(self) -> Plan:
        return common_keys(self.plan)

    @cached_property
    def main_result(self) -> str:
        """Its key; empty where the plan does not name its results."""
        return next(iter(self.plan.result_units(self.bench)), "")

    def amended(self, **keys: str | None) -> "Setup":
        """With `item`, `operator` or `customer` as given at the start of a run."""
        given = {key: value for key, value in keys.items() if value}
        with located("the run's details", ""):
            plan = type(self.plan).model_validate(self.plan.model_dump(mode="json") | given, context=STORED)
        return replace(self, plan=plan)

    def on(self, bench_file: BenchFile) -> "Setup":
        """The same plan on another bench, if it fits."""
        with located(f"{self.plan_name} (with the bench {bench_file.path})", self.plan_text):
            check_plan(self.plan, bench_file.bench)
        return replace(self, bench_file=bench_file)

    def corrected(self, bench_file: BenchFile) -> "Setup":
        """A stored session's plan under a corrected bench file."""
        try:
            return self.on(bench_file)
        except InputError as error:
            if bench_file.bench.name == self.bench.name:
                raise
            raise InputError(f"{self.another_bench(bench_file)}\n{error}") from None

    def another_bench(self, bench_file: BenchFile) -> str:
        return (
            f"The session was measured on the bench {self.bench.name!r}, and that file is of another bench, "
            f"{bench_file.bench.name!r}. To follow a correction from it, use: daq history DIR --with {bench_file.path}"
        )

    def opening(self, *, source: Literal["run", "import"], simulated: bool, seed: int | None = None) -> Opened:
        """The data of a new session's `opened` event."""
        path = self.bench_file.path
        return {
            "format": FORMAT,
            "session": f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{secrets.token_hex(4)}",
            "software": __version__,
            "source": source,
            "simulated": simulated,
            "seed": seed,
            "plan": cast(StoredPlan, self.plan.model_dump(mode="json")),
            "bench": cast(StoredBench, self.bench.model_dump(mode="json")),
            "plan_name": self.plan_name,
            "plan_text": self.plan_text,
            "bench_name": path.name if path else "",
            "bench_text": self.bench_file.text,
        }

    @classmethod
    def stored(cls, opening: Opened) -> "Setup":
        with located("the session's stored plan and bench", ""):
            procedure = find_procedure(opening["plan"]["procedure"])
            plan = procedure.plan.model_validate(opening["plan"], context=STORED)
            # Another procedure's table is left as it is: its package need not be installed here.
            apparatus = {
                name: _apparatus(name, table, STORED) if name == plan.procedure else table
                for name, table in opening["bench"]["apparatus"].items()
            }
            bench = Bench.model_validate({**opening["bench"], "apparatus": apparatus}, context=STORED)
        return cls(procedure, plan, opening["plan_text"], opening["plan_name"], BenchFile(bench, opening["bench_text"]))


def _named_bench(table: Mapping[str, object], path: Path, text: str) -> BenchFile:
    bench_path = path.parent / str(table["bench"]).replace("\\", "/")
    with located(str(path), text):
        if not bench_path.is_file():
            raise Mistake(f"there is no file {bench_path}; give its path from the plan's folder", "bench")
    return load_bench(bench_path)


def load_plan(path: Path, bench: BenchFile | None = None) -> Setup:
    """The plan on the bench that it names, or on `bench`."""
    notes: list[str] = []
    return replace(parse_plan(read_text(path, notes), path, bench), plan_notes=tuple(notes))


def parse_plan(text: str, path: Path, bench: BenchFile | None = None) -> Setup:
    """Raises one InputError for all that is wrong in the keys of the plan and of its bench."""
    table, errors = parse_toml(text, str(path)), []
    try:
        with located(str(path), text):
            if not isinstance(table.get("procedure"), str):
                is_bench = "instruments" in table
                hint = "this is a bench file, and a plan is needed here" if is_bench else "this key is missing"
                raise Mistake(f"{hint}; a plan names one of: {', '.join(procedure_names())}", "procedure")
            procedure = find_procedure(table["procedure"])
            plan = procedure.plan.model_validate(table)
    except InputError as error:
        errors.append(error)
    try:
        bench = bench or (_named_bench(table, path, text) if isinstance(table.get("bench"), str) else None)
    except InputError as error:
        errors.append(error)
    if errors or bench is None:
        raise together(*errors)
    with located(str(path), text):
        plan = plan.completed(bench.bench)
        check_plan(plan, bench.bench)
    return Setup(procedure, plan, text, path.name, bench)


def load_either(path: Path) -> tuple[BenchFile, Setup | None]:
    """A bench file, or a plan with its bench."""
    if not {"procedure", "bench"} & parse_toml(read_text(path), str(path)).keys():
        return load_bench(path), None
    setup = load_plan(path)
    return setup.bench_file, setup
