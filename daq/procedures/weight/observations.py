"""The fold of a calibration of weights: each weighing's comparisons, and what the operator did with each weight."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

from daq.balance_cycles.air import AirRecord
from daq.balance_cycles.observations import AGAIN, BalanceRecord
from daq.config.bench import Bench
from daq.evaluation.procedure import Step
from daq.procedures.weight.adjustment import Adjustment, adjust
from daq.procedures.weight.comparison import Comparison
from daq.procedures.weight.document import State
from daq.procedures.weight.items import APART, parts
from daq.procedures.weight.plan import WeightPlan

WEIGH, OTHER = "weigh", "other"
ABSENCES: tuple[State, ...] = ("missing", "damaged")
TREATMENTS = ("adjusted", "cleaned")
"""With `AGAIN`, the answers by which the operator steers a session."""
_SENSITIVITY_CYCLES = 2
_LARGE = 20


def _called(identities: Mapping[str, str], load: str) -> str:
    """In budgets and tables a weight keeps its short name, if it is one of a set."""
    names = parts(load)
    shown = [
        name if f"{name.removesuffix(APART)} of " in identities.get(name, "") else identities.get(name, name)
        for name in names
    ]
    return load if shown == names else " + ".join(shown)


def _is_declined(cycle: Step) -> bool:
    """The operator asked for another weight in place of its first reading."""
    return not any(sample.quantity == "mass" for sample in cycle.samples)


class Weighing:
    """The comparisons that are solved together."""

    def __init__(self, notes: "Notebook", index: int) -> None:
        self.index, self.design, self._absent = index, notes.designs[index], notes.absent
        self.plan = notes.plan.of(self.design.group)
        self.balance = BalanceRecord(self.plan, notes.bench, notes.imported)
        self.called = partial(_called, notes.identities)
        new = partial(Comparison, self.plan, self.design, self.balance, among=notes.series_count, called=self.called)
        self.comparisons = [new(number) for number in range(len(self.design.loads))]
        self.sensitivity = new(len(self.comparisons)) if self.design.sensitivity_loads else None
        self.all = [*self.comparisons, *filter(None, [self.sensitivity])]
        self.weighed: list[Comparison] = []
        self.latest = self.comparisons[0]
        self.steps: list[int] = []
        self.shown = [self.called(name) for name in self.design.group.weights]
        self._waits = len(self.shown) > _LARGE and not (self.plan.solve_each_cycle or notes.imported)
        self.history = notes.plan.history(notes.bench, index)
        self.links: dict[str, Weighing] = {}
        """For each reference that is a weight of the plan: the weighing that found it as it then was."""
        self.reviewed = self.rehearsal = False
        self.when = ""
        """Once a treatment has made a new weighing necessary: "as found"."""
        self._adjusted: tuple[tuple[object, ...], Adjustment] | None = None

    @property
    def title(self) -> str:
        first, last = (self.shown[end].removesuffix(APART) for end in (0, -1))
        return f"{first} to {last}" if len(self.shown) > 1 else first

    @property
    def name(self) -> str:
        return " ".join(filter(None, ("Weighing", self.when, f"({self.title})" if self.plan.is_set else "")))

    def add(self, step: Step, air_density: float, temperature: float) -> None:
        balance, comparison = self.balance, self.all[step.info["comparison"]]
        if comparison is not self.latest:
            balance.start_series()
        self.latest, self._adjusted = comparison, None
        self.steps.append(step.number)
        readings = balance.readings(step, by_order=self.plan.drift_against == "order")
        balance.watch_for_blunder(step, comparison.add(step, readings, air_density, temperature))
        if comparison.n == 1:
            self.weighed = [comparison for comparison in self.comparisons if comparison.n]
        ratio = readings.values[0] / comparison.load
        if balance.imported and any(math.isclose(ratio, slip, rel_tol=2e-3) for slip in (1e-6, 1e-3, 1e3, 1e6)):
            balance.remarks["blunder"] = (
                f"The readings are {ratio:.2g} times the nominal mass. Is the table's unit right?"
            )
        if balance.ends_pilot(comparison.n) and comparison.scatter:
            comparison.pilot = (comparison.scatter[0]._replace(source="pilot"), comparison.scatter[1])

    def _unweighed(self) -> set[str]:
        return {name for name in self._absent if not any(name in found.weights for found in self.weighed)}

    @property
    def adjustment(self) -> Adjustment:
        """Needs a cycle of some comparison."""
        if self._adjusted is None or self._adjusted[0] != tuple(self._absent):
            latest = self.weighed[-1] if self.latest is self.sensitivity else self.latest
            solve = not (self._waits and any(self.lacking(self.plan.cycles or 1)))
            found = adjust(
                self.design,
                self.balance,
                self.weighed,
                latest,
                self._unweighed(),
                solve=solve,
                rehearsal=self.rehearsal,
            )
            self._adjusted = tuple(self._absent), found
        return self._adjusted[1]

    def lacking(self, cycles: int) -> Iterator[tuple[Comparison, int]]:
        """In their order, the comparisons that can be weighed and have too few cycles, each with the count to reach."""
        if self.sensitivity and self.sensitivity.n < _SENSITIVITY_CYCLES:
            yield self.sensitivity, _SENSITIVITY_CYCLES
        for comparison in self.comparisons:
            if comparison.n < cycles and comparison.weights.isdisjoint(self._absent):
                yield comparison, cycles

    @property
    def possible(self) -> bool:
        """Whether its weights can be determined without those that are missing or damaged."""
        if not any(name in self.design.bodies for name in self._absent):
            return all(link.possible for link in self.links.values())
        unweighed = self._unweighed()
        usable = [found.loads for found in self.comparisons if found.n or found.weights.isdisjoint(self._absent)]
        if unweighed.issuperset(self.design.group.weights) or not all(link.possible for link in self.links.values()):
            return False
        return self.design.determines(usable, [name for name in self.design.unknowns if name not in unweighed])


class Notebook:
    def __init__(self, plan: WeightPlan, bench: Bench, imported: bool) -> None:
        self.plan, self.bench, self.imported = plan, bench, imported
        self.air = AirRecord(plan, bench, imported)
        self.designs = plan.designs(bench)
        self.series_count = sum(len(loads) - 1 for design in self.designs for loads in design.loads)
        self.identities = {weight.name: plan.identity(weight.name) for weight in plan.weights}
        self.numbers = {weight.name: number for number, weight in enumerate(plan.weights, 1)}
        self.check_keys = plan.check_keys()
        self._homes = {name: index for index, design in enumerate(self.designs) for name in design.group.weights}
        self.absent: dict[str, State] = {}
        self.weighings = [Weighing(self, index) for index in range(len(self.designs))]
        self.retired: list[Weighing] = []
        """Those from before a treatment."""
        self.as_found: dict[str, Weighing] = {}
        self.treatments: dict[str, list[str]] = {}
        self.active = None if plan.is_set else self.weighings[0]
        """The weighing that the operator has begun, and not yet accepted."""
        self.latest = self.weighings[0]
        self.picking, self.picked = False, ""
        self.finished = False
        self._link()

    def weighing_of(self, name: str) -> Weighing:
        return self.weighings[self._homes[name]]

    def before_treatment(self, name: str) -> Weighing | None:
        """The weighing that would give this weight as found, were it treated now."""
        now = self.weighing_of(name)
        return now if now.steps else next((old for old in reversed(self.retired) if old.index == now.index), None)

    def _link(self) -> None:
        for weighing in self.weighings:
            if not weighing.steps:
                weighing.links = {name: self.weighing_of(name) for name in weighing.design.links}

    def add(self, step: Step) -> None:
        answer = step.answers[0] if step.answers else ""
        weighing = self.weighings[step.info.get("weighing", 0)]
        if step.kind == "cycle" and _is_declined(step):
            self.active, self.picking = None, True
        elif step.kind == "cycle":
            self.latest = weighing
            weighing.add(step, self.air.add(step), self.air.temperature)
        elif step.kind == "prepare":
            weighing.all[step.info["comparison"]].prepared = True
        elif step.kind == "pick":
            self.picking = False
            self.picked = next(w.name for w in self.plan.weights if answer in (w.marking.lower(), w.name.lower()))
        elif step.kind == "choose":
            self._choose(step.info["weight"], answer or WEIGH)
        elif step.kind == "finish":
            self.picking, self.finished = answer == OTHER, answer != OTHER
        else:
            self._review(weighing, answer)
            if step.info.get("last") and not self.active:
                self.picking, self.finished = answer == OTHER, answer != OTHER

    def _begin(self, weighing: Weighing) -> None:
        self.active = self.latest = weighing
        weighing.reviewed, weighing.balance.last_reading = False, None
        for comparison in weighing.all:
            comparison.prepared = False

    def _choose(self, name: str, answer: str) -> None:
        self.picking, self.picked = answer == OTHER, ""
        if answer in ABSENCES:
            self.absent[name] = ABSENCES[ABSENCES.index(answer)]
        elif answer in TREATMENTS:
            self._treat(name, answer)
        elif answer in (WEIGH, AGAIN):
            self.absent.pop(name, None)
            if self.weighing_of(name).possible:
                self._begin(self.weighing_of(name))

    def _review(self, weighing: Weighing, answer: str) -> None:
        if answer == AGAIN:
            self._begin(weighing)
        elif answer in TREATMENTS:
            self._treat(weighing.design.items[0].name, answer)
            self._begin(self.weighings[weighing.index])
        else:
            weighing.reviewed, self.active, self.finished = True, None, not self.plan.is_set

    def _treat(self, name: str, treatment: str) -> None:
        if not (before := self.before_treatment(name)):
            return
        self.as_found.setdefault(name, before)
        self.treatments.setdefault(name, []).append(treatment)
        self.absent.pop(name, None)
        if before not in self.retired:
            earlier = sum(old.index == before.index for old in self.retired)
            before.when = f"after treatment {earlier}" if earlier else "as found"
            self.retired.append(before)
            self.weighings[before.index] = Weighing(self, before.index)
            self._link()

    def why_not_reject(self, step: Step) -> str:
        if self.finished:
            return "the session is finishing"
        if _is_declined(step):
            return "it holds no reading"
        for weighing in self.retired:
            if step.number in weighing.steps and weighing.all[step.info["comparison"]].n == 1:
                return "it is the only cycle left from before the weight was adjusted or cleaned"
        return ""
