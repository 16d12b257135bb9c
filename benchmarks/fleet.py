"""Twenty simulated benches, each a process of its own, publish to one Mosquitto at once."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.common import report, scratch
from daq.session.journal import read_events
from tests.brokers import Subscriber, mosquitto
from tests.support import daq_json, edited

BENCHES = 20
_PLANS = ("gas-fill", "weight", "weight-circular", "gas-mixture", "weight-decade")


def _bench(folder: Path, url: str, number: int) -> list[dict[str, Any]]:
    home = folder / str(number)
    edited(home, "benches/mass.toml", ('name = "mass"', f'name = "bench-{number}"'))
    return [daq_json("run", f"configs/plans/{plan}.toml", "--simulate", "--mqtt", url, cwd=home) for plan in _PLANS]


def main() -> None:
    began = time.perf_counter()
    with scratch() as folder, mosquitto() as broker, Subscriber(broker.url) as subscriber:
        with ThreadPoolExecutor(BENCHES) as pool:
            documents = [
                found for ran in pool.map(partial(_bench, folder, broker.url), range(BENCHES)) for found in ran
            ]
        subscriber.settle()
        recorded = sum(event.kind == "reading" for file in folder.rglob("*.calbench") for event in read_events(file))
    heard = [(message.topic, message.payload) for message in subscriber.on("result")]
    arrived = sum((f"calbench/{document['bench']}/result", document) in heard for document in documents)
    rows = [["results", len(documents), arrived], ["readings (QoS 0)", recorded, len(subscriber.on("reading"))]]
    print(f"{BENCHES} benches, {time.perf_counter() - began:.0f} s")
    report(("Messages", "Recorded", "At the subscriber"), rows, arrived == len(documents))


if __name__ == "__main__":
    main()
