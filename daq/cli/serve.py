"""The commands that run the daemon and its page: serve and demo."""

import os
import sys
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Annotated, TypeVar

from typer import Argument, Exit, Option

from daq.cli.options import Json, Mqtt, Seed, Simulate, Speed, parse_speed
from daq.errors import InputError, MeasurementError

if TYPE_CHECKING:
    from daq.daemon.daemon import Daemon, Sitting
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
    place: Annotated[
        Path, Argument(metavar="[DIR]", help="A laboratory's folder, which may be empty or absent; or a bench file.")
    ] = Path(),
    simulate: Simulate = False,
    port: Port = 8750,
    mqtt: Mqtt = None,
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen. Off loopback needs a token.")] = "127.0.0.1",
    plans: Annotated[
        Path | None, Option(metavar="DIR", help="By default, the plans for this bench in ../plans and beside it.")
    ] = None,
    sessions: Annotated[
        Path | None, Option(metavar="DIR", help="By default, sessions in the folder; for a bench file, ./sessions.")
    ] = None,
    speed: Speed = None,
    token_file: Annotated[Path | None, Option(metavar="FILE", help="Holds the token; or set CALBENCH_TOKEN.")] = None,
    remote_setup: Annotated[
        bool, Option("--remote-setup", help="Let other computers edit, probe and issue too.")
    ] = False,
    tls_certificate: Annotated[Path | None, Option(metavar="FILE", help="Serve HTTPS with this, in PEM.")] = None,
    tls_key: Annotated[Path | None, Option(metavar="FILE", help="Its key, unless that is in the same file.")] = None,
    sign: Annotated[Path | None, Option(metavar="FILE", help="Sign the page's certificates with this key.")] = None,
) -> None:
    """Run the daemon: set a laboratory up, measure and issue certificates in a browser."""
    from daq.daemon.daemon import Daemon
    from daq.daemon.folder import Folder
    from daq.daemon.shelf import Shelf
    from daq.mqtt import Publisher
    from daq.mqtt.address import parse_address
    from daq.sequencer.signals import on_stop_signals
    from daq.textfile import read_text
    from daq.web.access import Access
    from daq.web.server import listen, serving, tls_context

    if speed is not None and not simulate:
        raise InputError("--speed applies only to simulators; add --simulate, or leave it out")
    pace = parse_speed(speed)
    token = read_text(token_file) if token_file else os.environ.get("CALBENCH_TOKEN")
    access, tls = Access(host, token and token.strip(), remote_setup), tls_context(tls_certificate, tls_key)
    if sign:
        _check_key(sign)
    folder = Folder.of(place, plans)
    shelf = Shelf(sessions or (Path() if folder.only else folder.root) / "sessions")
    connect = None
    if mqtt is not None:
        parse_address(mqtt)  # now, and not when the first bench is made
        connect = partial(Publisher, mqtt, report=_warn, outbox=shelf.folder / ".outbox")
    signals: SimpleQueue[str] = SimpleQueue()
    with ExitStack() as stack:
        stack.enter_context(on_stop_signals(signals.put))
        daemon = Daemon(
            folder, shelf, simulate=simulate, speed=pace, exclusive=True, signing_key=sign, connect=connect, report=_log
        )
        stack.enter_context(daemon)
        listener = stack.enter_context(listen(access, port))
        shelf.ready()
        _greet(daemon, stack.enter_context(serving(daemon, access, listener, tls)))
        daemon.close(f"stopped by {_next(signals)}")


def _check_key(path: Path) -> None:
    from daq.reports.signing import NeedsPassphrase, load_signer

    with suppress(NeedsPassphrase):  # the approver gives that, on the page
        load_signer(path)


def _greet(daemon: "Daemon", address: str) -> None:
    from daq.cli.output import SIMULATED

    status = daemon.status()
    if not status["file"]:
        _log(f"Open {address} to set the laboratory up.", "bold")
        _log(f"Its files will be kept in {daemon.folder.root}")
        return
    _log(f"Bench {status['bench'] or status['file']}: {address}", "bold")
    if status["simulated"]:
        _log(SIMULATED, "bold magenta")
    if status["problem"]:
        _warn(status["problem"])
    else:
        _log(f"Plans: {', '.join(row['name'] for row in daemon.plans().listing()) or 'none yet; make one on the page'}")
    _log(f"Sessions: {daemon.shelf.folder.resolve()}")
    for row in status["unfinished"]:
        _log(f"Session {row['name']} is {row['status']}; the page offers to resume it.", "yellow")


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
    from shutil import copytree
    from tempfile import TemporaryDirectory

    from daq.api.arguments import session_place
    from daq.cli.bench import examples
    from daq.cli.output import say
    from daq.cli.sessions import present
    from daq.daemon.daemon import Daemon
    from daq.daemon.folder import Folder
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
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="calbench-demo-")))
        place = session_place(session) if session else Shelf(scratch / "sessions").ready()
        shelf = Shelf(place if place.is_dir() else place.parent)
        shelf.ready()
        assert setup.bench_file.path
        folder = Folder.of(copytree(examples(), scratch / "lab") / "benches" / setup.bench_file.path.name)
        broker = stack.enter_context(embedded_broker())
        connect = partial(Publisher, broker, report=_warn)
        daemon = stack.enter_context(Daemon(folder, shelf, simulate=True, speed=pace, connect=connect))
        page = f"Bench page: {stack.enter_context(serving(daemon, access, listener))}"
        options = Options(simulate=True, seed=seed, speed=pace)
        sitting = daemon.start(lambda _: (setup, options), [lambda event, _: inbox.put(event)], place)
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
