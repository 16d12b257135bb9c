"""`daq simulate`: the simulators alone, in real time, for other programs to talk to."""

import re
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Annotated

from typer import Argument, Option

from daq.cli.options import Json, Seed
from daq.errors import InputError, MeasurementError

_LOOPBACK = re.compile(r"(?:socket://|TCPIP\d*::)(?:127\.0\.0\.1|localhost)::?(\d{1,5})(?:::SOCKET)?", re.IGNORECASE)


def _bench_copy(text: str, moved: dict[str, str]) -> str:
    import json
    import tomllib

    def readdress(match: re.Match[str]) -> str:
        old = tomllib.loads(match[0])["address"]
        return f"address = {json.dumps(moved[old])}" if old in moved else match[0]

    text = re.sub(r"""\baddress\s*=\s*("(?:[^"\\\n]|\\.)+"|'[^'\n]+')""", readdress, text)
    return "simulated = true\n" + re.sub(r"(?m)^simulated\s*=.*\n", "", text)


def simulate(
    file: Annotated[Path, Argument(metavar="BENCH", help="A bench; or a plan, whose items are then there to weigh.")],
    output: Annotated[
        Path | None, Option(metavar="FILE", help="Write a bench file with the simulators' addresses.")
    ] = None,
    pty: Annotated[bool, Option("--pty", help="Serve on pseudo-terminals instead of TCP.")] = False,
    fault: Annotated[
        list[str] | None, Option(metavar="INSTRUMENT:KIND[:AFTER]", help="Spoil the reply after AFTER good ones.")
    ] = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Serve a bench's simulators, for other programs."""
    import secrets

    from daq.cli.attending import END_OF_INPUT, read_lines
    from daq.cli.output import emit_json, say, show, table_view
    from daq.config.bench import BY_HAND
    from daq.evaluation.setup import load_either
    from daq.sequencer.clocks import WallClock
    from daq.sequencer.sessions import simulated_bench
    from daq.sequencer.signals import on_stop_signals
    from simulators.faults import KINDS
    from simulators.links.servers import PtyServer, TcpServer

    if pty and sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals; leave out --pty")
    if output and output.exists() and not output.read_bytes().startswith(b"simulated = true"):
        raise InputError(f"{output} exists, and was not written by daq simulate; choose another name")
    bench_file, setup = load_either(file)
    linked = {name: found for name, found in bench_file.bench.instruments.items() if found.driver not in BY_HAND}
    laboratory = simulated_bench(
        bench_file.bench, setup, secrets.randbelow(2**31) if seed is None else seed, WallClock()
    )
    for wanted in fault or ():
        match = re.fullmatch(r"(.+?):([a-z]+)(?::(\d+))?", wanted)
        if not match or match[1] not in linked or match[2] not in KINDS:
            raise InputError(
                f"--fault {wanted}: name an instrument ({', '.join(linked)}) and a kind ({', '.join(KINDS)})"
            )
        laboratory.device(match[1]).inject(match[2], int(match[3] or 0))
    lock = threading.RLock()
    inbox: SimpleQueue[str | None] = SimpleQueue()
    with ExitStack() as stack:
        stack.enter_context(on_stop_signals(lambda _: inbox.put(None)))
        moved = {}
        for address in dict.fromkeys(found.address for found in linked.values()):
            device, fixed = laboratory.device_at(address), _LOOPBACK.fullmatch(address)
            try:
                server = PtyServer(device, lock) if pty else TcpServer(device, int(fixed[1]) if fixed else 0, lock)
            except (OSError, OverflowError) as error:
                raise MeasurementError(
                    f"cannot serve at {address}: {error}; free the port, or change the address"
                ) from None
            moved[address] = stack.enter_context(server).address
        if output:
            output.write_text(_bench_copy(bench_file.text, moved), encoding="utf-8")
        served = {name: {"driver": found.driver, "address": moved[found.address]} for name, found in linked.items()}
        if as_json:
            emit_json({"simulated": True, "instruments": served, "truth": laboratory.truth()})
        else:
            rows = [[name, found["driver"], found["address"]] for name, found in served.items()]
            show(table_view("Simulated instruments", ("name", "driver", "address"), rows))
        say(
            f"Run a plan on them with: daq run PLAN --bench {output}"
            if output
            else "Add --output FILE for a bench file with these addresses."
        )
        say("Type help for what this bench can be told. Ctrl-C ends it.")
        read_lines(inbox.put)
        while True:
            try:
                line = inbox.get(timeout=0.5)
                if line is None:
                    return
                if line and line != END_OF_INPUT:
                    with lock:
                        laboratory.world.command(line.split())
                    say("Done.")
            except Empty:
                pass
            except ValueError as error:
                say(str(error).capitalize())
