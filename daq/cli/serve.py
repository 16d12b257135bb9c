"""The commands that run the daemon and its page: serve and demo."""

import os
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Annotated, TypeVar

from typer import Argument, Exit, Option

from daq.cli.options import Json, Mqtt, Seed, Simulate, Speed, parse_speed
from daq.errors import InputError, MeasurementError

if TYPE_CHECKING:
    from daq.daemon.daemon import Sitting
    from daq.evaluation.setup import Setup
    from daq.session.events import Event

Port = Annotated[int, Option(metavar="N", min=0, max=65535, help="Of the page; 0 picks a free one.")]

_DEMO_SECONDS = 90.0
_Item = TypeVar("_Item")


def _next(inbox: "SimpleQueue[_Item]") -> _Item:
    while True:
        with suppress(Empty):
            return inbox.get(timeout=0.5)  # Windows delivers Ctrl-C only between waits


def _log(line: str, style: str = "") -> None:
    from daq.cli.output import say

    with suppress(OSError):  # the daemon outlives its terminal
        say(line, style)


def _warn(text: str) -> None:
    _log(f"Warning: {text}", "yellow")


def serve(
    bench: Annotated[Path, Argument(metavar="BENCH", help="A bench file.")],
    simulate: Simulate = False,
    port: Port = 8750,
    mqtt: Mqtt = None,
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen. Off loopback needs a token.")] = "127.0.0.1",
    plans: Annotated[
        Path | None, Option(metavar="DIR", help="By default, the plans for this bench in ../plans and beside it.")
    ] = None,
    sessions: Annotated[Path, Option(metavar="DIR", help="Where sessions are kept.")] = Path("sessions"),
    speed: Speed = None,
    token_file: Annotated[Path | None, Option(metavar="FILE", help="Holds the token; or set CALBENCH_TOKEN.")] = None,
) -> None:
    """Run the daemon: the bench page and the HTTP API."""
    from daq.cli.output import SIMULATED
    from daq.daemon.daemon import Daemon
    from daq.daemon.plans import Plans
    from daq.daemon.shelf import Shelf
    from daq.evaluation.setup import load_bench
    from daq.mqtt import Publisher
    from daq.sequencer.rig import claim_bench
    from daq.sequencer.signals import on_stop_signals
    from daq.textfile import read_text
    from daq.web.access import Access
    from daq.web.server import listen, serving

    if speed is not None and not simulate:
        raise InputError("--speed applies only to simulators; add --simulate, or leave it out")
    pace = parse_speed(speed)
    token = read_text(token_file) if token_file else os.environ.get("CALBENCH_TOKEN")
    access = Access(host, token if token is None else token.strip())
    bench_file = load_bench(bench)
    offered, name = Plans(bench_file, plans), bench_file.bench.name
    signals: SimpleQueue[str] = SimpleQueue()
    with ExitStack() as stack:
        stack.enter_context(on_stop_signals(signals.put))
        stack.enter_context(claim_bench(bench_file.bench, bench, instruments=not simulate))
        listener = stack.enter_context(listen(access, port))
        shelf = Shelf(sessions)
        publisher = None
        if mqtt is not None:
            publisher = stack.enter_context(Publisher(mqtt, name, report=_warn, outbox=sessions / ".outbox"))
        daemon = stack.enter_context(
            Daemon(bench_file.bench, offered, shelf, simulate=simulate, speed=pace, publisher=publisher, report=_log)
        )
        _log(f"Bench {name}: {stack.enter_context(serving(daemon, access, listener))}", "bold")
        if daemon.simulated:
            _log(SIMULATED, "bold magenta")
        _log(f"Plans: {', '.join(row['name'] for row in offered.listing()) or 'none; give --plans DIR'}")
        _log(f"Sessions: {sessions.resolve()}")
        for row in daemon.status()["unfinished"]:
            _log(f"Session {row['name']} is {row['status']}; the page offers to resume it.", "yellow")
        daemon.close(f"stopped by {_next(signals)}")


def _example(name: str) -> "Setup":
    from daq.cli.bench import examples
    from daq.config.fields import suggest
    from daq.evaluation.setup import load_plan

    files = {path.stem: path for path in sorted((examples() / "plans").glob("*.toml"))}
    if name not in files:
        raise InputError(f"there is no example plan {name!r}; {suggest(name, files)}")
    return load_plan(files[name])


def _watchable_speed(setup: "Setup") -> float:
    procedure = setup.procedure
    remaining = procedure.remaining(procedure.evaluator(setup.plan, setup.bench, False))
    seconds = setup.plan.start_after + sum(steps * each for _, steps, each in remaining)
    return max(float(f"{seconds / _DEMO_SECONDS:.2g}"), 1.0)


def _narrate(sitting: "Sitting", inbox: "SimpleQueue[Event | str]", reminder: str) -> bool:
    """Until the session is over. Says whether a signal stopped it."""
    from daq.cli.output import say
    from daq.cli.terminal import Narrator

    narrator, stopped = Narrator(sitting.sequencer.past, attended=False), False
    while not (sitting.over.is_set() and inbox.empty()):
        with suppress(Empty):
            item = inbox.get(timeout=0.05)
            if isinstance(item, str):
                stopped = True
                sitting.sequencer.controls.stop("suspended", f"stopped by {item}")
                continue
            narrator.tell(item)
            if reminder and item.kind == "begin":  # the first lines have scrolled away by now
                say(f"  {reminder}", "cyan")
    return stopped


def demo(
    name: Annotated[str, Argument(metavar="[NAME]", help="An example plan, such as srg or weight.")] = "gas-fill",
    seed: Seed = None,
    speed: Speed = None,
    session: Annotated[str | None, Option(metavar="FILE", help="Keep the session here.")] = None,
    port: Port = 0,
    as_json: Json = False,
) -> None:
    """Play a whole simulated session, with nothing to set up."""
    from tempfile import TemporaryDirectory

    from daq.api.arguments import session_place
    from daq.cli.output import say
    from daq.cli.sessions import present
    from daq.daemon.daemon import Daemon
    from daq.daemon.plans import Plans
    from daq.daemon.shelf import Shelf
    from daq.mqtt import Publisher, embedded_broker
    from daq.mqtt.messages import topic
    from daq.sequencer.engine import Options
    from daq.sequencer.signals import on_stop_signals
    from daq.web.access import Access
    from daq.web.server import listen, serving

    setup, access = _example(name), Access()
    watched = bool(sys.stdout and sys.stdout.isatty())
    pace = _watchable_speed(setup) if watched and speed is None else parse_speed(speed)
    inbox: SimpleQueue[Event | str] = SimpleQueue()
    with ExitStack() as stack:
        stack.enter_context(on_stop_signals(inbox.put))
        listener = stack.enter_context(listen(access, port))
        place = (
            session_place(session)
            if session
            else Path(stack.enter_context(TemporaryDirectory(prefix="calbench-demo-")))
        )
        shelf = Shelf(place if place.is_dir() else place.parent)
        broker = stack.enter_context(embedded_broker())
        publisher = stack.enter_context(Publisher(broker, setup.bench.name, report=_warn))
        daemon = stack.enter_context(
            Daemon(setup.bench, Plans(setup.bench_file), shelf, simulate=True, speed=pace, publisher=publisher)
        )
        page = f"Bench page: {stack.enter_context(serving(daemon, access, listener))}"
        options = Options(simulate=True, seed=seed, speed=pace)
        sitting = daemon.start(setup, options, [lambda event, _: inbox.put(event)], place)
        say(page, "bold cyan")
        say(f"MQTT broker: {broker}  topics: {topic(setup.bench.name)}/#\n")
        stopped = _narrate(sitting, inbox, page if watched else "")
        sequencer = sitting.sequencer
        present(sequencer.evaluation, sequencer.path if session else None, as_json)
        if sequencer.failure:
            raise MeasurementError(sequencer.failure)
        if not watched and sequencer.evaluation.status != "complete":
            raise Exit(1)
        if watched and not stopped:
            say(f"\n{page}  (it stays up, with downloads and more plans, until Ctrl-C)", "bold cyan")
            _next(inbox)
