"""A million readings in 200 sessions through one daemon, with Chromium and Mosquitto attached."""

import argparse
import asyncio
import gc
import re
import shutil
import statistics
import subprocess
import sys
import threading
import time
from typing import Any, NamedTuple

import psutil
from playwright.sync_api import sync_playwright

from benchmarks.common import report, scratch
from daq.cli import main as daq_main
from daq.session.journal import read_events
from tests.brokers import Subscriber, eventually, mosquitto
from tests.support import ROOT, edited, read_until
from tests.web.page.support import QUIET
from tests.web.support import Api

_CYCLES = 250  # in each of two stages, with ten readings in each
_SHOWS = "text => document.body.innerText.includes(text)"


class State(NamedTuple):
    """After a session."""

    megabytes: float
    threads: int
    tasks: int
    handles: int
    page_megabytes: float
    page_follows: float
    page_loads: float


def daemon() -> None:
    """`daq`, with a thread that answers each line of input with the count of live asyncio tasks."""

    def count_tasks() -> None:
        for _ in sys.stdin.buffer.raw:  # type: ignore[union-attr]
            print(sum(type(found) is asyncio.Task and not found.done() for found in gc.get_objects()), flush=True)

    threading.Thread(target=count_tasks, daemon=True).start()
    daq_main()


def _session(number: int, api: Api, process: Any, page: Any, browser: Any) -> State:
    item = f"soak {number}."
    began = time.perf_counter()
    api.post("start", plan="gas-fill", seed=number, item=item)
    page.wait_for_function(_SHOWS, arg=item)
    follows = time.perf_counter() - began
    while (status := api.get("status"))["state"] != "idle":
        time.sleep(1)
    assert status["result"]["status"] == "complete"
    began = time.perf_counter()
    newcomer = browser.new_page()
    newcomer.goto(api.url)
    newcomer.wait_for_function(_SHOWS, arg=status["result"]["results"]["added_mass"]["text"])
    api.get("sessions")
    loads = time.perf_counter() - began
    newcomer.close()
    time.sleep(1.2)  # for the daemon to notice that the page has gone
    print(file=process.stdin, flush=True)
    tasks, watched = int(process.stdout.readline()), psutil.Process(process.pid)
    handles = watched.num_handles() if sys.platform == "win32" else watched.num_fds()
    page.request_gc()
    heap = page.evaluate("performance.memory.usedJSHeapSize") / 1e6
    return State(watched.memory_info().rss / 1e6, watched.num_threads(), tasks, handles, heap, follows, loads)


def _typical(states: list[State]) -> State:
    """Medians, but the fewest threads: the server's pool keeps idle workers for a while, and a leak lifts the floor."""
    medians = State(*map(statistics.median, zip(*states, strict=True)))
    return medians._replace(threads=min(state.threads for state in states))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sessions", type=int, default=200)
    sessions, states = parser.parse_args().sessions, []
    with scratch() as folder, mosquitto() as broker, Subscriber(broker.url, "calbench/+/result") as subscriber:
        edited(folder, "plans/gas-fill.toml", ("cycles = 9", f"cycles = {_CYCLES}"))
        serve = ["serve", folder / "configs/benches/mass.toml", "--simulate", "--port", "0", "--mqtt", broker.url]
        command = [sys.executable, "-c", "import benchmarks.soak as s; s.daemon()", *serve, "--sessions", folder / "s"]
        pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen(command, cwd=ROOT, encoding="utf-8", **pipes) as process, sync_playwright() as playwright:
            relay = threading.Thread(target=shutil.copyfileobj, args=(process.stderr, sys.stderr), daemon=True)
            try:
                api = Api(re.findall(r"http://\S+", read_until(process.stderr, "http://")[-1])[0])
                relay.start()
                flags = [*QUIET.split(), "--enable-precise-memory-info"]
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
                page = browser.new_page(bypass_csp=True)
                page.goto(api.url)
                for number in range(sessions):
                    states.append(_session(number, api, process, page, browser))
                    print(number, *(f"{figure:.4g}" for figure in states[-1]), flush=True)
                eventually(lambda: len(subscriber.messages) >= sessions, "every result")
            finally:
                process.terminate()
                if relay.is_alive():
                    relay.join()
        files = list((folder / "s").glob("*.calbench"))
        readings = sum(event.kind == "reading" for file in files for event in read_events(file))
        results = len({message.payload["session"] for message in subscriber.messages})
    tenth = max(sessions // 10, 1)
    # The first tenth is left out: caches and the allocator fill during it.
    early, late = _typical(states[tenth : 2 * tenth]), _typical(states[-tenth:])
    peak = max(state.megabytes for state in states)
    names = (
        "Daemon's memory / MB",
        "Threads, fewest",
        "Asyncio tasks",
        "Open files and sockets",
        "Page's heap / MB",
        "A start shows on the open page / s",
        "A new page shows the result / s",
    )
    rows = [[name, f"{before:.3g}", f"{after:.3g}"] for name, before, after in zip(names, early, late, strict=True)]
    print(f"{readings:,} readings in {len(files)} sessions; {results} results at the subscriber")
    print(f"At most {peak:.0f} MB and {max(state.threads for state in states)} threads")
    flat = (
        peak < 300
        and late.megabytes < 1.1 * early.megabytes
        and all(b <= a for a, b in zip(early[1:4], late[1:4], strict=True))
    )
    quick = all(after < 1.25 * before for before, after in zip(early[5:], late[5:], strict=True))
    report(("Median over", "the second tenth", "the last tenth"), rows, flat and quick and results == sessions)


if __name__ == "__main__":
    main()
