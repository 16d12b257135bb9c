"""The live update of a gas fill: one more cycle in, the whole result document out."""

import copy
import statistics
import time
from collections.abc import Iterator

import GTC
import numpy as np

from benchmarks.common import scratch, variation
from benchmarks.speed import Row
from daq.evaluation.fold import Evaluation
from daq.procedures.gas_fill import GasFillEvaluator
from daq.sequencer.engine import Options
from daq.sequencer.sessions import start_session
from daq.session.events import Event
from daq.session.journal import read_events
from tests.gtc_inputs import GtcInputs

_REPEATS = 200


def _before_last_cycle(cycles: int) -> tuple[Evaluation, Event]:
    """A session of so many cycles in each stage, up to the event that ends the last."""
    setup = variation("gas-fill", ("plans/gas-fill.toml", "cycles = 9", f"cycles = {cycles}"))
    with scratch(in_memory=True) as folder:
        start_session(setup, folder / "s", Options(simulate=True, seed=1)).run()
        events = list(read_events(folder / "s"))
    last = [event for event in events if event.kind == "end"][-2]
    return Evaluation.of(events[: last.seq - 1]), last


def _update(evaluation: Evaluation, end: Event) -> float:
    """Times the update on a copy, which shares only what an update appends to."""
    evaluator = evaluation.evaluator
    assert isinstance(evaluator, GasFillEvaluator)
    lists = [part for stage in evaluator.notes.stages for part in (stage.rows, stage.series.cycles)]
    shared = [
        evaluation.steps,
        evaluation.setup,
        evaluator.plan,
        evaluator.bench,
        evaluator.notes.balance.recent,
        *lists,
    ]
    twin = copy.deepcopy(evaluation, {id(part): part for part in (*shared, evaluation.opened)})
    began = time.perf_counter()
    twin.feed(end)
    document = twin.document()
    seconds = time.perf_counter() - began
    assert len(document["methods"]) == 4
    assert document["diagnostics"]
    for appended in lists[-2:]:
        appended.pop()
    return seconds


def _with_gtc(evaluator: GasFillEvaluator, columns: list[list[float]]) -> float:
    """The same figures from all the data: the four treatments, and the full model with its budget."""
    began = time.perf_counter()
    empty, reference_empty, filled, reference_filled = columns
    estimate, inputs = GTC.type_a.estimate, GtcInputs()
    before = estimate([s - r for s, r in zip(empty, reference_empty, strict=True)])
    after = estimate([s - r for s, r in zip(filled, reference_filled, strict=True)])
    apart = [estimate(column) for column in columns]
    joint = GTC.type_a.multi_estimate_real(columns)
    by_row = estimate([f - e - (rf - re) for e, re, f, rf in zip(*columns, strict=True)])
    inputs.numbers |= {"sample − reference, empty": before, "sample − reference, filled": after}
    mass = evaluator.model(inputs)["added_mass"].number
    for number in (mass, after - before, by_row, *(f - e - (rf - re) for e, re, f, rf in (apart, joint))):
        GTC.reporting.k_factor(number.df) * number.u
    GTC.reporting.budget(mass, trim=0)
    return time.perf_counter() - began


def measure() -> Iterator[Row]:
    sessions = {cycles: _before_last_cycle(cycles) for cycles in (10, 1000, 10_000)}
    whole = copy.deepcopy(sessions[1000][0])
    whole.feed(sessions[1000][1])
    assert isinstance(whole.evaluator, GasFillEvaluator)
    columns = [column for stage in whole.evaluator.notes.stages for column in np.transpose(stage.rows).tolist()]
    turns = [
        [*(_update(*session) for session in sessions.values()), _with_gtc(whole.evaluator, columns)]
        for _ in range(_REPEATS)
    ]
    early, middle, late, peer = (statistics.median(times) for times in zip(*turns, strict=True))
    figures = f"{early * 1e3:.2f} ms at cycle 10, {late * 1e3:.2f} ms at cycle 10,000: {late / early:.2f}×"
    yield Row("Live update, as a session grows", figures, "within 1.2×", late / early <= 1.2)
    figures = f"{middle * 1e3:.2f} ms; GTC {peer * 1e3:.2f} ms: {peer / middle:.1f}× faster"
    yield Row("Live update at 1,000 cycles", figures, "30× faster", peer / middle >= 30)
