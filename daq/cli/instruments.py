"""The commands for an instrument's first hour: ports, probe and read."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from daq.cli.options import Json, parse_pairs
from daq.errors import InputError, MeasurementError

if TYPE_CHECKING:
    from drivers.clock import Clock
    from drivers.links.trace import Heading, Recording
    from drivers.probing import Progress

_ADDRESS = "A serial port, a pyserial URL or a VISA resource"


def ports(as_json: Json = False) -> None:
    """List this computer's serial ports."""
    from dataclasses import asdict

    from daq.cli.output import emit_json, say, show, table_view
    from drivers.links.ports import serial_ports

    found = serial_ports()
    if as_json:
        emit_json({"ports": [asdict(port) for port in found]})
    elif not found:
        show("This computer shows no serial port. Plug the USB adapter in; on Windows, install its driver.")
    else:
        columns = ("address", "description", "maker", "USB id", "serial number", "lasting address")
        show(table_view("Serial ports", columns, [[cell or "–" for cell in asdict(port).values()] for port in found]))
        say(f"\nTo find what is on one: daq probe --address {found[-1].address}")


def probe(address: Annotated[str, Option(metavar="A", help=f"{_ADDRESS}.")], as_json: Json = False) -> None:
    """Find the driver and the serial settings of an instrument. Sets and moves nothing."""
    from dataclasses import asdict

    from daq.cli.output import emit_json, say, show
    from daq.sequencer.probing import bench_lines, probe_address

    try:
        with _progress_bar() as progress:
            found = probe_address(address, progress)
    except MeasurementError as error:
        if as_json:
            emit_json({"address": address, "driver": None, "error": str(error)})
        raise
    if as_json:
        emit_json({**asdict(found), "toml": bench_lines(found)})
    else:
        who = " ".join(filter(None, (found.identity.model, found.identity.serial)))
        who = who or f"an instrument for the driver {found.driver}{found.answer and f' ({found.answer})'}"
        say(f"Found {who}{found.answered_at and f' at {found.answered_at}'}. For the bench file:\n", "green")
        show(bench_lines(found))
    if found.trouble:
        say(f"Warning: it was recognised, but its driver could not identify it: {found.trouble}", "yellow")


@contextmanager
def _progress_bar() -> Iterator["Progress"]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(24), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    shown = sys.stderr is not None and sys.stderr.isatty()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not shown) as bar:
        task = bar.add_task("")
        yield lambda done, total, trying: bar.update(task, completed=done, total=total, description=trying)


def read(
    driver: Annotated[str, Option(metavar="NAME", help="Such as mt-sics. A trace knows its own.")] = "",
    address: Annotated[str, Option(metavar="A", help=f"{_ADDRESS}; or trace://FILE, to play a trace.")] = "",
    count: Annotated[int | None, Option(metavar="N", min=1, help="How many readings; by default one.")] = None,
    timeout: Annotated[float | None, Option(metavar="S", help="Seconds to wait for a reply.")] = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A key of the driver, or a serial setting.")
    ] = None,
    trace: Annotated[Path | None, Option(metavar="FILE", help="Also save every byte, with its time.")] = None,
    as_json: Json = False,
) -> None:
    """Read one instrument."""
    from daq.cli.output import emit_json, say
    from daq.cli.reading_views import show_reading
    from daq.sequencer.clocks import WallClock
    from daq.sequencer.one_instrument import bench_of
    from daq.sequencer.rig import Rig, claim_bench
    from daq.session.events import reading_data

    def ask(_: str, question: str) -> str:
        say(question)
        try:
            return input()
        except EOFError:
            raise MeasurementError("standard input ended before a reading was typed") from None

    asked = _heading(driver, address, parse_pairs(settings, "--set", "unit=Torr"), timeout, count)
    bench, clock = bench_of(asked), WallClock()
    rig = Rig(bench, clock)
    rig.ask = ask
    readings: list[object] = []
    with ExitStack() as stack:
        stack.enter_context(claim_bench(bench.model_copy(update={"name": address or driver}), None))
        recording = stack.enter_context(_recording(trace, asked, clock)) if trace else None
        rig.tap = recording.tap if recording else None
        stack.callback(rig.close)
        try:
            for _ in range(asked.count):
                found = rig.call(asked.driver, "read")
                if recording:
                    recording.note("values", {reading.quantity: reading.value for reading in found})
                readings += [reading_data(asked.driver, reading, {}) for reading in found]
                for reading in () if as_json else found:
                    show_reading(reading)
        except MeasurementError as error:
            if recording:
                recording.note("error", str(error))
            if as_json:
                emit_json({"readings": readings, "error": str(error)})
            raise
    if as_json:
        emit_json({"readings": readings})


def _heading(driver: str, address: str, keys: dict[str, str], timeout: float | None, count: int | None) -> "Heading":
    """What to read. For a trace, what is not given is as it was when the trace was made."""
    from daq.session.events import utc_now
    from daq.version import __version__
    from drivers.errors import LinkError, SettingsError
    from drivers.links.trace import Heading, is_trace, load, path_of

    if is_trace(address):
        try:
            then = load(path_of(address))[0]
        except (LinkError, SettingsError) as error:
            raise InputError(str(error)) from None
        if driver in ("", then.driver):
            driver, keys, count = then.driver, then.keys | keys, count or then.count
            timeout = then.timeout if timeout is None else timeout
    if not driver:
        raise InputError(f"give --driver, such as mt-sics; to find it: daq probe --address {address or 'A'}")
    return Heading(
        calbench_trace=1,
        driver=driver,
        address=address,
        keys=keys,
        timeout=timeout,
        count=count or 1,
        version=__version__,
        utc=utc_now(),
    )


@contextmanager
def _recording(file: Path, asked: "Heading", clock: "Clock") -> Iterator["Recording"]:
    from drivers.links.trace import Recording

    if asked.driver == "manual":
        raise InputError("a typed reading has no bytes to save; leave out --trace")
    if file.is_dir() or (file.exists() and file.stat().st_size):
        raise InputError(f"{file} exists, and a trace never overwrites it; choose another name")
    with file.open("w", encoding="ascii", newline="\n") as stream:
        yield Recording(stream, asked, clock)
