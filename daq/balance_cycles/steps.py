"""One cycle at the balance: load, settle, read, and query a load that is plainly the wrong one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from daq.balance_cycles.observations import KEEP
from daq.balance_cycles.plan import CONDITIONS, WeighingPlan, condition_text, implausible
from daq.config.bench import Bench
from daq.errors import MeasurementError
from daq.evaluation.procedure import Run, Void
from daq.metrology.rounding import format_number

_MOST_QUERIES = 3
_LOOK_AT_AIR_EVERY = 60.0


@dataclass(frozen=True)
class Load:
    letter: str
    name: str
    action: Mapping[str, object]
    """For a simulated bench."""
    expected: float | None = 0.0
    """Its reading less that of load A, where known."""
    position: int | None = None


@dataclass(frozen=True)
class Cycle:
    plan: WeighingPlan
    bench: Bench
    loads: Sequence[Load]
    order: Sequence[int]
    leeway: float
    """How far a reading may be from `expected`."""
    last_reading: float | None
    """Of load A, in the cycle before."""
    handler: str | None = None

    def perform(self, run: Run) -> None:
        self._wait_for_air(run)
        seen: dict[int, float] = {}
        for slot, index in enumerate(self.order):
            seen[index] = self._weigh(run, slot, index, seen)
        self._read_air(run)

    def _weigh(self, run: Run, slot: int, index: int, seen: Mapping[int, float]) -> float:
        load = self.loads[index]
        if self.handler:
            run.tell(f"Loading {load.letter}: {load.name}")
            run.driver(self.handler).load(load.position)
        else:
            run.ask(f"Load {load.letter}: {load.name}", ("done",), **load.action)
        for _ in range(_MOST_QUERIES):
            run.wait(self.plan.settle, f"Settling {load.letter}: {load.name}" if self.plan.settle else "")
            reading = run.read(self.plan.balance, load=index, slot=slot)[0].value
            doubt = self._doubt(index, reading, seen, run.repeating)
            if not doubt:
                return reading
            if self.handler:
                break
            question = (
                f"{doubt}. Load {load.letter} again: {load.name}. If an earlier load was wrong, repeat the cycle."
            )
            answer = run.ask(question, ("again", KEEP, "repeat"), **load.action)
            if answer == KEEP:
                return reading
            if answer == "repeat":
                break
        raise Void(doubt)

    def _doubt(self, index: int, reading: float, seen: Mapping[int, float], repeating: bool) -> str:
        load, allowed = self.loads[index], self.plan.tolerance(self.bench)
        if index in seen:
            expected = seen[index]
        elif seen and load.expected is not None:
            expected, allowed = seen[0] + load.expected, self.leeway
        elif not seen and self.last_reading is not None and not repeating:
            expected = self.last_reading
        else:
            return ""
        if abs(reading - expected) <= allowed:
            return ""
        side = "more" if reading > expected else "less"
        return f"Wrong load? {load.letter} reads {format_number(abs(reading - expected), 'kg', 3)} {side} than expected"

    def _read_air(self, run: Run, **tags: object) -> dict[str, float]:
        samples = [sample for name in self.plan.ambient for sample in run.read(name, **tags)]
        air = {sample.quantity: sample.value for sample in reversed(samples) if sample.quantity in CONDITIONS}
        for quantity, value in air.items():
            if cause := implausible(quantity, value):
                raise Void(cause)
        return air

    def _wait_for_air(self, run: Run) -> None:
        limits, give_up = self.plan.limits, run.now() + self.plan.limits.hold_for
        held = False
        while limits.outside == "hold":
            air = self._read_air(run, watching=True)
            outside = [name for name, (low, high) in limits.stated().items() if not low <= air[name] <= high]
            if not outside:
                break
            cause = f"the {outside[0]} is {condition_text(outside[0], air[outside[0]])}, outside the plan's limits"
            if not held:
                run.warn(f"The run was held while the {outside[0]} was outside the plan's limits.")
            if run.now() >= give_up:
                raise MeasurementError(f"{cause}, and stayed so for the whole of limits.hold_for")
            held = True
            run.wait(_LOOK_AT_AIR_EVERY, f"On hold: {cause}")
        self._read_air(run)


def review(run: Run, what: str, then: str) -> None:
    """The last chance to reject a cycle and have it repeated."""
    run.ask(f"{what} weighed. Reject any bad cycle now, or confirm to {then}")
