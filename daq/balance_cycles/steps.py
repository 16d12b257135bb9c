"""One cycle at the balance: load, settle, read, and query a load that is plainly the wrong one."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import linear_regression

from daq.balance_cycles.air_steps import Air
from daq.balance_cycles.entries import REPEAT, Declined, Doubt, take_entry
from daq.balance_cycles.hands_free import LoadWatch
from daq.balance_cycles.loads import Expectation, Load
from daq.balance_cycles.observations import AGAIN, KEEP
from daq.balance_cycles.plan import Steadiness, WeighingPlan
from daq.config.bench import Bench
from daq.evaluation.display import duration_text
from daq.evaluation.procedure import Run, Sample, Void
from daq.metrology.rounding import format_number

_LOOKS = 10
_MOST_QUERIES = 3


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
    instead: tuple[str, ...] = ()
    """Words that may be typed in place of the first reading. The step then ends with none."""

    def perform(self, run: Run) -> None:
        air = Air(self.plan, self.bench)
        air.before_cycle(run)
        first = len(run.step.samples)
        typed = self.bench.instruments[self.plan.balance].typed and not self.handler
        with suppress(Declined):
            for slot, index in enumerate(self.order):
                (self._type if typed else self._weigh)(run, first, slot, index)
            air.after_cycle(run)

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
            run.ask(load.instruction, ("done",), **load.action)

    def _expectation(self, run: Run, first: int, slot: int) -> Expectation:
        """From this cycle's earlier readings, which begin at the step's sample `first` and may have been corrected."""
        slots = {s.tags["slot"]: s for s in run.step.samples[first:] if s.quantity == "mass" and s.tags["slot"] < slot}
        seen = {sample.tags["load"]: sample.value for sample in slots.values()}
        before = None if run.repeating else self.last_reading
        return Expectation(self.loads, seen, before, self.plan.tolerance(self.bench), self.leeway)

    def _type(self, run: Run, first: int, slot: int, index: int) -> None:
        load, plan = self.loads[index], self.plan

        def doubt(sample: Sample) -> Doubt | None:
            expectation = self._expectation(run, first, slot)
            text = expectation.slip(index, sample, plan.channel(self.bench)) or expectation.doubt(index, sample.value)
            advice = ". If an earlier entry was wrong, correct that" if expectation.seen else ""
            return Doubt(text + advice) if text else None

        tags = {"load": index, "slot": slot, "typed": True, "name": f"{load.letter}: {load.name}"}
        instead = () if slot else self.instead
        balances = sum(found.typed and "mass" in found.quantities() for found in self.bench.instruments.values())
        loading = f"{load.instruction}, on {plan.balance}" if balances > 1 else load.instruction
        sample = take_entry(run, plan.balance, doubt, tags, loading, plan.settle, instead, **load.action)
        if slot and sample.time - run.step.samples[-2].time < 0.9 * plan.settle:
            run.warn(f"Some readings were typed before the settling time of {duration_text(plan.settle)} had passed.")

    def _see_loaded(self, run: Run, expectation: Expectation, index: int, settling: str) -> bool:
        """Whether the balance saw the load arrive and stay. Otherwise the operator confirmed it."""
        load, balance = self.loads[index], self.plan.balance
        watch = LoadWatch(balance, expectation, index, self.plan.noise(self.bench))
        while watch.arrived is None:
            run.ask_watching(watch, load.instruction, ("done",), **load.action)
            if watch.arrived is None:
                return False
            run.wait(self.plan.settle, settling, lambda: watch.is_disturbed(run.glance(balance)))
        return True

    def _weigh(self, run: Run, first: int, slot: int, index: int) -> None:
        load, expectation = self.loads[index], self._expectation(run, first, slot)
        settling = f"Settling {load.letter}: {load.name}" if self.plan.settle else ""
        if self.plan.hands_free and not self.handler:
            settled = self._see_loaded(run, expectation, index, settling)
        else:
            settled = False
            self._put(run, load)
        for attempt in range(_MOST_QUERIES):
            if attempt or not settled:
                run.wait(self.plan.settle, settling)
            doubt = expectation.doubt(index, run.read(self.plan.balance, load=index, slot=slot)[0].value)
            if not doubt:
                return
            if self.handler:
                break
            question = (
                f"{doubt}. Load {load.letter} again: {load.name}. If an earlier load was wrong, repeat the cycle."
            )
            answer = run.ask(question, (AGAIN, KEEP, REPEAT), **load.action)
            if answer == KEEP:
                return
            if answer == REPEAT:
                break
        raise Void(doubt)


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
