"""Reading the air around a cycle. What is typed is asked for again only when it is old."""

from dataclasses import dataclass
from functools import partial

from daq.balance_cycles.entries import Doubt, take_entry
from daq.balance_cycles.plan import CONDITIONS, WeighingPlan, condition_text, implausible
from daq.config.bench import Bench
from daq.errors import MeasurementError
from daq.evaluation.procedure import Run, Sample, Void
from daq.metrology.air import VALID

_LOOK_EVERY = 60.0
_USUAL = {**VALID, "humidity": (0.1, 0.9)}
_JUMP = {"pressure": 500.0, "temperature": 2.0, "humidity": 0.15}
"""A typed value that is this far from the one before is queried."""


def _last_typed(run: Run, instrument: str) -> Sample | None:
    own = (sample for sample in reversed(run.step.samples) if sample.instrument == instrument)
    return next(own, run.step.standing.get(instrument))


@dataclass(frozen=True)
class Air:
    plan: WeighingPlan
    bench: Bench

    def before_cycle(self, run: Run) -> None:
        limits, give_up = self.plan.limits, run.now() + self.plan.limits.hold_for
        outside: list[str] = []
        while limits.outside == "hold":
            air, held = self._read(run, outside, watching=True), bool(outside)
            outside = [name for name, (low, high) in limits.stated().items() if not low <= air[name] <= high]
            if not outside:
                break
            cause = f"the {outside[0]} is {condition_text(outside[0], air[outside[0]])}, outside the plan's limits"
            if not held:
                run.warn(f"The run was held while the {outside[0]} was outside the plan's limits.")
            if run.now() >= give_up:
                raise MeasurementError(f"{cause}, and stayed so for the whole of limits.hold_for")
            run.wait(_LOOK_EVERY, f"On hold: {cause}")
        self._read(run, [])

    def after_cycle(self, run: Run) -> None:
        self._read(run, [], typing=not self.plan.air_valid_for)

    def _read(self, run: Run, anew: list[str], *, typing: bool = True, **tags: object) -> dict[str, float]:
        """`anew` are the conditions to type however fresh they are. Without `typing`, none is typed."""
        samples: list[Sample] = []
        for name in self.plan.ambient:
            if not self.bench.instruments[name].typed:
                samples += run.read(name, **tags)
            elif typing:
                samples.append(self._typed(run, name, anew, {} if self.plan.air_valid_for else tags))
        air = {sample.quantity: sample.value for sample in reversed(samples) if sample.quantity in CONDITIONS}
        for quantity, value in air.items():
            if cause := implausible(quantity, value):
                raise Void(cause)
        return air

    def _typed(self, run: Run, instrument: str, anew: list[str], tags: dict[str, object]) -> Sample:
        last = _last_typed(run, instrument)
        if last and run.now() - last.time < self.plan.air_valid_for and last.quantity not in anew:
            return last
        return take_entry(run, instrument, partial(self._doubt, run), tags)

    def _doubt(self, run: Run, sample: Sample) -> Doubt | None:
        quantity, value, last = sample.quantity, sample.value, _last_typed(run, sample.instrument)
        if quantity not in CONDITIONS:
            return None
        shown, (low, high) = condition_text(quantity, value), _USUAL[quantity]
        advice = "Check the unit and the decimal point"
        if cause := implausible(quantity, value):
            return Doubt(f"Not taken: {cause}. {advice}", keepable=False)
        if last and abs(value - last.value) > _JUMP[quantity]:
            return Doubt(f"Mistyped? The {quantity} was {condition_text(quantity, last.value)}, and now is {shown}")
        if not last and not low <= value <= high:
            return Doubt(f"Mistyped? A {quantity} of {shown} is unusual in a laboratory. {advice}")
        if (limits := self.plan.limits.stated().get(quantity)) and not limits[0] <= value <= limits[1]:
            was_inside = not last or limits[0] <= last.value <= limits[1]
            return Doubt(f"Mistyped? A {quantity} of {shown} is outside the plan's limits") if was_inside else None
        return None
