"""The commands that set a bench up: init and check."""

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from daq.cli.options import Json
from daq.errors import InputError, MeasurementError


def examples() -> Path:
    """The example configs: inside the installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent / "configs"


def init(directory: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Copy the example configs, and a small bench to start from, into DIR."""
    from daq.cli.output import show

    source = examples()
    files = {
        directory / file.relative_to(source): file.read_bytes()
        for file in sorted(source.glob("*/**/*.*"))
        if file.suffix in (".toml", ".csv")
    }
    for target, content in files.items():
        if target.exists() and target.read_bytes() != content:
            raise InputError(
                f"{target} exists and differs from the example, so nothing was copied; choose another folder"
            )
    for target, content in files.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content)
        show(str(target))
    show(f"\nTry: daq run {directory / 'plans' / 'gas-fill.toml'} --simulate")
    show(f"For a bench of your own, begin with {directory / 'benches' / 'starter.toml'}")


def _outcome(reply: Mapping[str, object], address: str) -> str:
    """For the cell beside the address."""
    if "error" in reply:
        return str(reply["error"]).replace(f"cannot open {address}:", "cannot open it:")
    return f"{reply['model']} {reply['serial']}".strip() or "answers"


def check(
    file: Annotated[Path, Argument(metavar="FILE", help="A bench or a plan.")],
    simulate: Annotated[bool, Option("--simulate", help="Identify the simulators instead.")] = False,
    connect: Annotated[bool, Option(help="Whether to identify the instruments.")] = True,
    as_json: Json = False,
) -> None:
    """Validate a bench or a plan, and identify each instrument."""
    from dataclasses import asdict
    from datetime import UTC, datetime

    from daq.cli.output import emit_json, print_warnings, show, table_view
    from daq.evaluation.display import Preview, duration_text
    from daq.evaluation.outcome import foresee
    from daq.evaluation.setup import load_either
    from daq.sequencer.clocks import SimulatedClock, WallClock
    from daq.sequencer.rig import Rig, claim_bench
    from daq.sequencer.sessions import simulated_bench

    bench_file, setup = load_either(file)
    bench = bench_file.bench
    names = setup.plan.instruments(bench) if setup else list(bench.instruments)
    standards = setup.plan.standards(bench) if setup else bench.certified()
    today = datetime.now(UTC).date()
    warnings = [
        f"the calibration of {name} was due on {s.due}" for name, s in standards.items() if s.due and s.due < today
    ]
    preview, seconds = foresee(setup) if setup else (Preview(), 0.0)
    warnings += [*(setup.notes if setup else bench_file.notes), *preview.warnings]
    found: dict[str, Mapping[str, object]] = {}
    clock = SimulatedClock() if simulate else WallClock()
    rig = Rig(bench, clock, simulated_bench(bench, setup, 0, clock).connect if simulate else None)
    with claim_bench(bench, bench_file.path) if connect and not simulate else nullcontext():
        try:
            for name in names if connect else ():
                try:
                    found |= rig.identify([name])
                except MeasurementError as error:
                    found[name] = {"error": str(error).removeprefix(f"{name}: ")}
        finally:
            rig.put_back()
            warnings += rig.new_warnings()
            rig.close()
    document = {"file": str(file), "valid": True, "simulated": simulate, "instruments": found, "warnings": warnings}
    if setup:
        document["expected"] = {"seconds": seconds, "tables": [asdict(table) for table in preview.tables]}
    if as_json:
        emit_json(document)
    else:
        show(f"{file} is a valid {'plan' if setup else 'bench'}.")
        for table in preview.tables:
            show(table_view(table.title, table.columns, table.rows, table.note))
        if seconds:
            show(f"Expect about {duration_text(seconds)} at the bench.")
        rows = [
            [
                name,
                bench.instruments[name].driver,
                bench.instruments[name].address,
                _outcome(reply, bench.instruments[name].address),
            ]
            for name, reply in found.items()
        ]
        if rows:
            show(
                table_view(
                    "Simulated instruments" if simulate else "Instruments",
                    ("name", "driver", "address", "identity"),
                    rows,
                )
            )
    print_warnings(warnings)
    if silent := [name for name, reply in found.items() if "error" in reply]:
        raise MeasurementError(f"could not identify: {', '.join(silent)}. To check the file alone, add --no-connect")
