"""Readings to disk, and events back from it."""

import contextlib
import io
import sqlite3
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

from benchmarks import plain_readings
from benchmarks.common import scratch, variation
from benchmarks.speed import Row, median_times
from daq.archive.replaying import replay_session
from daq.evaluation.setup import load_plan
from daq.sequencer.engine import Options
from daq.sequencer.sessions import start_session
from daq.session.journal import last_event
from tests.support import CONFIGS

READINGS = 5000
_names = count()


def _calbench(folder: Path) -> Callable[[], None]:
    plain_readings.install(folder)
    plan = folder / "plan.toml"
    bench, steps = (CONFIGS / "benches/mass.toml").as_posix(), READINGS // plain_readings.PER_STEP
    plan.write_text(f"bench = '{bench}'\nprocedure = 'plain_readings'\nsteps = {steps}", encoding="utf-8")
    setup = load_plan(plan)

    def work() -> None:
        sequencer = start_session(setup, folder, Options(simulate=True, seed=1))
        done = sequencer.run([lambda event, evaluation: event.kind == "end" and evaluation.document()])
        assert done.document()["results"]["mass"]["dof"] == READINGS - 1

    return work


def _sqlite(folder: Path) -> None:
    with contextlib.closing(sqlite3.connect(folder / f"{next(_names)}.db", isolation_level=None)) as db:
        db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE t (time, value)")
        for number in range(READINGS):
            db.execute("INSERT INTO t VALUES (?, ?)", (number, 7.5416))


def _qcodes(folder: Path) -> None:
    from qcodes.dataset import Measurement, initialise_or_create_database_at, load_or_create_experiment
    from qcodes.parameters import Parameter

    initialise_or_create_database_at(folder / f"{next(_names)}.db")
    mass = Parameter("mass", get_cmd=lambda: 7.5416)
    measurement = Measurement(load_or_create_experiment("benchmark", "sample")).register_parameter(mass)
    with contextlib.redirect_stdout(io.StringIO()), measurement.run() as saver:
        for _ in range(READINGS):
            saver.add_result((mass, mass()))
            saver.flush_data_to_database()


def _bluesky() -> Callable[[], object]:
    from bluesky import RunEngine
    from bluesky.plans import count as count_plan
    from ophyd import Signal

    engine, mass = RunEngine(), Signal(name="mass", value=7.5416)
    return lambda: engine(count_plan([mass], num=READINGS))


def measure() -> Iterator[Row]:
    with scratch() as folder:
        works = _calbench(folder), lambda: _qcodes(folder), _bluesky(), lambda: _sqlite(folder)
        ours, qcodes, bluesky, bare = (READINGS / seconds for seconds in median_times(*works, repeats=5))
        figures = f"{ours:,.0f}/s; a bare SQLite loop {bare:,.0f}/s: {ours / bare * 100:.0f} %"
        yield Row("Readings, each synced to disk", figures, "70 %", ours >= 0.7 * bare)
        figures = f"QCoDeS {qcodes:,.0f}/s: {ours / qcodes:.2f}×; bluesky, storing nothing, {bluesky:,.0f}/s"
        yield Row("The same, beside the peers", figures, "1.5× QCoDeS", ours >= 1.5 * qcodes)

        for plan, changes in (("gas-fill", [("plans/gas-fill.toml", "cycles = 9", "cycles = 1000")]), ("srg", [])):
            path = folder / plan
            start_session(variation(plan, *changes), path, Options(simulate=True, seed=1)).run()
            (seconds,) = median_times(lambda path=path: replay_session(path).document(), repeats=7)  # type: ignore[misc]
            events = last_event(path).seq
            figures = f"{events / seconds:,.0f} events/s over {events:,}"
            yield Row(f"Replay of `{plan}`, chain checked", figures, "50,000/s", events / seconds >= 50_000)
