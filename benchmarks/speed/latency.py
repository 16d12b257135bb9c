"""From the moment a driver hands over a cycle's last reading to the new estimate at a Mosquitto subscriber."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.common import scratch, variation
from benchmarks.speed import Row
from daq.evaluation.fold import Evaluation
from daq.mqtt import Publisher
from daq.sequencer.engine import Options
from daq.sequencer.sessions import start_session
from daq.session.events import Event
from tests.brokers import Subscriber, mosquitto


def measure() -> Iterator[Row]:
    setup = variation("gas-fill", ("plans/gas-fill.toml", "cycles = 9", "cycles = 500"))
    received: dict[int, float] = {}
    writes: list[float] = []
    on_disk: list[float] = []
    with scratch() as folder, mosquitto() as broker, Subscriber(broker.url, "calbench/+/estimate") as subscriber:
        sequencer = start_session(setup, folder, Options(simulate=True, seed=1, speed=15_000))
        call, last_reply = sequencer._rig.call, [0.0]
        append = sequencer._recorder.journal.append

        def timed_call(*arguments: Any) -> Any:
            reply = call(*arguments)
            last_reply[0] = time.perf_counter()
            writes.clear()
            return reply

        def timed_append(entries: Any) -> list[Event]:
            began = time.perf_counter()
            events = append(entries)
            writes.append(time.perf_counter() - began)
            return events

        def note_cycle(event: Event, evaluation: Evaluation) -> None:
            if event.kind == "end" and evaluation.steps[-1].kind == "cycle":
                received[event.seq] = last_reply[0]
                on_disk.append(sum(writes))

        sequencer._rig.call = timed_call  # type: ignore[method-assign,assignment]
        sequencer._recorder.journal.append = timed_append  # type: ignore[method-assign]
        with Publisher(broker.url, setup.bench.name, report=print) as publisher:
            sequencer.run([note_cycle, publisher.observe])
        subscriber.settle()
        estimates = [(message.payload["seq"], message.arrived) for message in subscriber.messages]
    delays = [next(at for seq, at in estimates if seq >= wanted) - since for wanted, since in received.items()]
    median, p99 = np.percentile(delays, [50, 99]) * 1e3
    disk_median, disk_p99 = np.percentile(on_disk, [50, 99]) * 1e3
    figures = (
        f"median {median:.1f} ms, p99 {p99:.1f} ms over {len(delays):,} cycles; "
        f"writing to disk alone: {disk_median:.1f} ms and {disk_p99:.1f} ms: "
        f"{median / disk_median:.1f}× and {p99 / disk_p99:.1f}×"
    )
    met = bool(median <= 2 * disk_median and p99 <= 2 * disk_p99)
    yield Row("Reading to estimate at a subscriber", figures, "both within 2×", met)
