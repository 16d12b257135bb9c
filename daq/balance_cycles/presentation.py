"""What every weighing shows alike."""

from collections.abc import Sequence

import numpy as np

from daq.balance_cycles.observations import BalanceRecord
from daq.evaluation.display import RECENT, Chart, Series
from daq.evaluation.document import Results
from daq.evaluation.procedure import Step
from daq.evaluation.words import say

_INCOMPLETE = " without repeatability"


def drift_chart(balance: BalanceRecord, names: Sequence[str], current: Step | None) -> Chart:
    live = [sample for sample in current.samples if sample.quantity == "mass"] if current else []
    samples = [*balance.recent, *live]
    timed = len(samples) > 1 and samples[-1].time > samples[0].time
    series = []
    for index, name in enumerate(names):
        own = [(at, sample) for at, sample in enumerate(samples, 1) if sample.tags["load"] == index]
        x = [sample.time / 60 if timed else float(at) for at, sample in own]
        series.append(Series(name, x, [(sample.value - own[0][1].value) * 1e6 for _, sample in own], "line"))
    return Chart(
        say("Readings and their drift"), say("time / min") if timed else say("reading"), say("change / mg"), series
    )


def histogram_chart(differences: Sequence[float]) -> Chart:
    recent = np.asarray(differences[-RECENT:]) * 1e6
    centred = np.round(recent - recent.mean(), 9) if len(recent) else recent
    counts, edges = np.histogram(centred, bins="sturges")
    bars = Series(say("cycles"), ((edges[1:] + edges[:-1]) / 2).tolist(), counts.tolist(), "bars")
    return Chart(
        say("Scatter of the cycles"), say("difference from the mean / mg"), say("cycles"), [bars] if len(recent) else []
    )


def mark_incomplete(results: Results) -> None:
    for quantity in results.values():
        quantity["text"] = quantity["text"].removesuffix(_INCOMPLETE) + _INCOMPLETE
