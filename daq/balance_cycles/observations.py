"""What a balance has shown so far: each cycle's readings, and whatever was amiss with them."""

from collections import deque
from typing import NamedTuple

from daq.balance_cycles.plan import WeighingPlan
from daq.config.bench import Bench
from daq.evaluation.display import RECENT
from daq.evaluation.procedure import Sample, Step
from daq.evaluation.words import caution, say
from daq.metrology.rounding import format_number

KEEP = "keep"
"""The operator's answer that keeps a queried reading."""
AGAIN = "again"
"""The answer at a review that rejects every cycle. Such a review accepts nothing."""


class Readings(NamedTuple):
    """Of one cycle, in their order."""

    loads: list[int]
    times: list[float]
    values: list[float]


def _spread(samples: list[Sample]) -> float:
    """The most that two readings of one load differ."""
    return max(abs(a.value - b.value) for a in samples for b in samples if a.tags["load"] == b.tags["load"])


class BalanceRecord:
    def __init__(self, plan: WeighingPlan, bench: Bench, imported: bool) -> None:
        self.plan, self.imported = plan, imported
        self.channel = plan.channel(bench)
        self.tolerance = plan.tolerance(bench)
        self.resolution = self.channel.resolution or 0.0
        self.last_reading: float | None = None
        """Of load A."""
        self.remarks: dict[str, str] = {}
        """Warnings about the data, one of each kind."""
        self.recent: deque[Sample] = deque(maxlen=RECENT)

    @property
    def has_target(self) -> bool:
        return bool(self.plan.target_U) and not self.imported

    def ends_pilot(self, cycles: int) -> bool:
        return self.has_target and cycles == self.plan.pilot_cycles

    def start_series(self) -> None:
        """The loads change, so earlier readings say nothing of the next."""
        self.last_reading = None
        self.recent.clear()

    def readings(self, step: Step, *, by_order: bool = False) -> Readings:
        """A reading that was taken again replaces the first."""
        samples = list({sample.tags["slot"]: sample for sample in step.samples if sample.quantity == "mass"}.values())
        self.recent.extend(samples)
        loads, values = [], []
        times: list[float] = []
        typed = [sample.resolution or 0.0 for sample in samples if "typed" in sample.tags]
        for time, _, _, value, shown, tags in samples:
            resolution = min(typed) if typed else shown  # people leave out a last zero
            if times and time <= times[-1]:
                if not by_order and samples[-1].time:
                    self.remarks["times"] = "Some readings share a time, so their cycles are taken as evenly spaced."
                by_order = True
            if resolution and resolution > self.resolution * 1.001:
                self.resolution = resolution
                self.remarks["resolution"] = "The balance showed a coarser step than the bench file's; that is used."
            if not self.channel.covers(value):
                self.remarks["range"] = caution(say("Some readings lie outside the balance's calibrated range."))
            if not tags["load"]:
                self.last_reading = value
            loads.append(tags["load"])
            times.append(time)
            values.append(value)
        return Readings(loads, [float(i) for i in range(len(loads))] if by_order else times, values)

    def watch_for_blunder(self, step: Step, departure: float) -> None:
        """`departure` is how far the cycle lies from those before it."""
        typed = [sample for sample in step.samples if "typed" in sample.tags]
        spread = _spread(typed) if typed else 0.0
        # A later correction may have settled the doubt about a typed reading. Only the data can tell.
        settled = (step.corrected or departure) and max(spread, abs(departure)) <= self.tolerance
        if KEEP in step.answers or (not settled and any("kept" in sample.tags for sample in typed)):
            text = "holds a reading that was queried as a wrong load, and was kept."
        elif abs(departure) > self.tolerance:
            text = (
                f"is {format_number(abs(departure), 'kg')} from the cycles before it, and counts in the result. "
                "Was a wrong load weighed?"
            )
        elif step.corrected and spread > self.tolerance:
            text = f"holds readings of one load that are {format_number(spread, 'kg')} apart. Was one mistyped?"
        else:
            return
        self.remarks.setdefault("blunder", f"Step {step.number} ({step.title}) {text}")
