"""One cycle at the balance: load, settle, read, and query a load that is plainly the wrong one."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import linear_regression

from daq.balance_cycles.observations import AGAIN, KEEP
from daq.balance_cycles.plan import CONDITIONS, Steadiness, WeighingPlan, condition_text, implausible
from daq.config.bench import Bench
from daq.errors import MeasurementError
from daq.evaluation.display import duration_text
from daq.evaluation.procedure import Run, Sample, Void
from daq.metrology.rounding import format_number

_LOOKS = 10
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

    def prepare(self, run: Run) -> None:
        """What comes before a series. Its readings stay in the journal, and count in no result."""
        if self.plan.steady:
            for index in range(1, len(self.loads)):
                self._wait_until_steady(run, index, self.plan.steady)
        for number in range(1, self.plan.warm_up + 1):
            run.tell(f"Warm-up cycle {number} of {self.plan.warm_up}: it does not count")
            self.perform(run)

    def _wait_until_steady(self, run: Run, index: int, steady: Steadiness) -> None:
        load, give_up = self.loads[index], run.now() + self.plan.settle + max(steady.give_up_after, steady.over)
        watched: deque[Sample] = deque(maxlen=_LOOKS + 1)
        self._put(run, load)
        run.wait(self.plan.settle)
        news = ""
        while True:
            watched.append(run.read(self.plan.balance, load=index, slot=0)[0])
            if len(watched) > _LOOKS:
                line = linear_regression([sample.time for sample in watched], [sample.value for sample in watched])
                if (change := abs(line.slope) * steady.over) <= steady.within:
                    return
                news = f": it still moves by {format_number(change, 'kg')} in {duration_text(steady.over)}"
                if run.now() >= give_up:
                    run.warn(f"{load.name} was weighed before it was steady{news}.")
                    return
            run.wait(steady.over / _LOOKS, f"Waiting for {load.name} to be steady{news}")

    def _put(self, run: Run, load: Load) -> None:
        if self.handler:
            run.tell(f"Loading {load.letter}: {load.name}")
            run.driver(self.handler).load(load.position)
        else:
            run.ask(f"Load {load.letter}: {load.name}", ("done",), **load.action)

    def _weigh(self, run: Run, slot: int, index: int, seen: Mapping[int, float]) -> float:
        load = self.loads[index]
        self._put(run, load)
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
        elif load.expected is None:
            return ""
        elif seen and (apart := self.loads[first := next(iter(seen))].expected) is not None:
            expected, allowed = seen[first] + load.expected - apart, self.leeway
        elif not seen and self.last_reading is not None and not repeating:
            expected = self.last_reading + load.expected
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


def review(
    run: Run, what: str, then: str, cycles: Sequence[int] = (), subjects: str = "", more: Sequence[str] = ()
) -> str:
    """The last chance to reject a cycle, or to weigh all the steps `cycles` again.

    It names the failed diagnostics whose subject begins with `subjects`. `more` are further answers to offer.
    """
    failed = [found for found in run.failed() if found["subject"].startswith(subjects)]
    doubts = f" FAILED: {' '.join(found['text'] for found in failed)}" if failed else ""
    again = ", weigh all again" if cycles else ""
    question = f"{what} weighed.{doubts} Reject any bad cycle now{again}, or confirm to {then}"
    if (answer := run.ask(question, ("done", *([AGAIN] if cycles else []), *more))) == AGAIN:
        names = ", ".join(dict.fromkeys(found["name"] for found in failed))
        run.reject(cycles, f"weighed again, after a failed check of {names}" if failed else "weighed again")
    return answer
