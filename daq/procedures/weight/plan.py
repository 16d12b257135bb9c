"""The plan of a calibration of weights: one weighing, or a set with a weighing for each weight or decade."""

from collections.abc import Iterable, Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field
from pydantic.json_schema import JsonSchemaValue

from daq.balance_cycles.plan import A_BALANCE, A_STANDARD, WeighingPlan
from daq.balance_cycles.table import load_key
from daq.config.bench import Bench, check_density
from daq.config.calibration import Certified
from daq.config.fields import Count, Findings, Mistake, Name, Text, mistakes_in, suggest
from daq.config.plan import Earlier
from daq.config.weights import History
from daq.metrology.control import FEWEST_RECALLED, in_control
from daq.metrology.weight_classes import fewest_cycles
from daq.procedures.weight import choices
from daq.procedures.weight.design import Design, Loads, Scheme
from daq.procedures.weight.items import APART, Against, Box, Group, Item, parts

_MOST_WEIGHTS = 100
_USUAL_CYCLES = 3


def key(name: str, number: int) -> str:
    """Of a result of the plan's first weight, its second…"""
    return name if number == 1 else f"{name}_{number}"


class WeightPlan(WeighingPlan):
    formerly: ClassVar[Mapping[str, object]] = {"solve_each_cycle": True}

    balance: Text = Field(default="", title="Comparator", examples=["comparator"], json_schema_extra=A_BALANCE)
    """By default the bench's best for each load."""
    reference: Text = Field(default="", title="Reference", examples=["1 kg reference"], json_schema_extra=A_STANDARD)
    """A standard, or several joined by +. Without it, each weight gets the bench's best."""
    weights: Annotated[tuple[Item, ...], Field(max_length=_MOST_WEIGHTS)] = Field(
        default=(), title="Weights", examples=[[{"name": "X", "nominal": "1 kg", "material": "stainless steel"}]]
    )
    set: Box | None = Field(default=None, title="Boxed set", examples=[{"composition": "1 kg to 1 mg"}])
    """In place of listing the weights."""
    weighings: tuple[Group, ...] = Field(default=(), title="Weights that are determined together")
    """In a set: your own designs, each with its reference."""
    check_standard: Name | None = Field(default=None, title="Check standard", json_schema_extra=A_STANDARD)
    """A standard that is weighed as if it were unknown."""
    sensitivity_weight: Name | None = Field(default=None, title="Sensitivity weight", json_schema_extra=A_STANDARD)
    """A small standard that measures the comparator's scale."""
    scheme: Scheme = Field(default="ABBA", title="Order of the loads")
    comparisons: tuple[tuple[Name, ...], ...] = Field(default=(), title="Comparisons")
    """Lists of loads. By default the reference with each weight."""
    rounds: Count = Field(default=4, title="Rounds of a circular cycle")
    drift_degree: Annotated[int, Field(strict=True, ge=0, le=3)] = Field(default=1, title="Degree of its drift")
    drift_against: Literal["time", "order"] = Field(default="time", title="Drift is fitted against")
    solve_each_cycle: bool = Field(default=False, title="Solve a large design after each cycle")
    """Otherwise one of more than 20 weights has results only when every cycle is weighed."""
    handler: Name | None = Field(default=None, title="Weight handler", json_schema_extra={"x-names": "instruments"})
    positions: dict[Name, Count] = Field(default_factory=dict, title="Positions on the handler")
    recalled: dict[str, dict[str, float]] = Field(default_factory=dict)
    """Not for a file: under each check standard's result key, the values taken from the archive, by session."""

    @classmethod
    def as_written(cls, schema: JsonSchemaValue) -> None:
        del schema["properties"]["recalled"]

    @property
    def is_set(self) -> bool:
        return not self.reference

    def identity(self, name: str) -> str:
        """What prompts, certificates and histories call this weight. A lone one is the plan's item, or a part of it."""
        if not self.item or not any(weight.name == name for weight in self.weights):
            return name
        if self.set or (self.is_set and len(self.weights) > 1):
            return f"{name.removesuffix(APART)} of {self.item}"
        return name if len(self.weights) > 1 or f" {name} " in f" {self.item} " else self.item

    def groups(self) -> tuple[Group, ...]:
        if self.is_set:
            return self.weighings
        against = {name: getattr(self, name) for name in Against.model_fields}
        names = tuple(weight.name for weight in self.weights)
        return (Group.model_construct(weights=names, comparisons=self.comparisons, **against),)

    def designs(self, bench: Bench) -> list[Design]:
        items = {weight.name: weight for weight in self.weights}
        return [Design(group, self.scheme, items, bench) for group in self.groups()]

    def of(self, group: Group) -> Self:
        """This plan, as it holds for one weighing."""
        target = None if self.is_set and group.cycles else self.target_U
        return self.model_copy(update={"balance": group.balance, "cycles": group.cycles, "target_U": target})

    def check_keys(self) -> dict[int, str]:
        """The key of each check standard's result, by the index of its weighing."""
        checked = [index for index, group in enumerate(self.groups()) if group.check_standard]
        return {index: key("check_standard", number) for number, index in enumerate(checked, 1)}

    def history(self, bench: Bench, index: int) -> History | None:
        """Of this weighing's check standard."""
        if not (name := self.groups()[index].check_standard):
            return None
        recalled = History.model_construct(values=tuple(self.recalled.get(self.check_keys()[index], {}).values()))
        return bench.weights[name].history or recalled

    def order(self, count: int, cycle: int) -> list[int]:
        """The loads of a cycle, by their place among the `count` of the comparison."""
        if self.scheme == "circular":
            return list(range(count)) * self.rounds
        if self.scheme == "ABBA":
            return self.abba(cycle)
        return [0, *(range(count - 1, 0, -1) if cycle % 2 else range(1, count)), 0]

    def position(self, load: str) -> int | None:
        return next((place for name, place in self.positions.items() if load_key(name) == load_key(load)), None)

    def instruments(self, bench: Bench) -> list[str]:
        balances = dict.fromkeys(group.balance or "" for group in self.groups())
        return [*balances, *self.ambient, *([self.handler] if self.handler else [])]

    def standards(self, bench: Bench) -> dict[str, Certified]:
        weights = {name: found for design in self.designs(bench) for name, found in design.standards.items()}
        return {**weights, **super().standards(bench)}

    def result_units(self, bench: Bench) -> Mapping[str, str]:
        kinds = ("conventional_mass", *(["true_mass"] if self.buoyancy else []))
        keys = [key(kind, number) for number in range(1, len(self.weights) + 1) for kind in kinds]
        return dict.fromkeys([*keys, *self.check_keys().values()], "kg")

    def completed(self, bench: Bench) -> Self:
        if self.recalled:
            raise Mistake("the archive fills this in; state a check standard's history in the bench file", "recalled")
        weights = [weight.with_density() for weight in (*self._members(bench), *self.weights)]
        if not 0 < len(weights) <= _MOST_WEIGHTS:
            raise Mistake(f"give from 1 to {_MOST_WEIGHTS} weights, as [[weights]] or as a [set]", "weights")
        items = {weight.name: weight for weight in weights}
        if len(set(map(load_key, items))) < len(weights) or any("+" in name for name in items):
            raise Mistake("the weights each need their own name, without +", "weights")
        plan = self.model_copy(update={"weights": tuple(weights)})
        if not self.is_set:
            plan._refuse_keys_of_a_set()
            chosen = self.balance or plan._chosen(plan.groups()[0], items, bench).balance
            return WeighingPlan.completed(plan.model_copy(update={"balance": chosen}), bench)
        for name in ("comparisons", "check_standard", "handler"):
            if getattr(self, name):
                raise Mistake("this belongs to one weighing: name the reference too, or use [[weighings]]", name)
        return WeighingPlan.completed(plan.model_copy(update={"weighings": plan._all_weighings(items, bench)}), bench)

    def _members(self, bench: Bench) -> list[Item]:
        if not self.set:
            return []
        findings, members = Findings(), {}
        with findings.under("set"):
            members = self.set.members()
            for marking in self.set.weights.keys() - members:
                raise Mistake(f"the set has no such weight; {suggest(marking, members)}", "weights", marking)
        findings.report()
        apart = "" if set(map(load_key, members)).isdisjoint(map(load_key, bench.weights)) else APART
        return [self.set.item(marking, nominal, marking + apart) for marking, nominal in members.items()]

    def _refuse_keys_of_a_set(self) -> None:
        if self.set or self.weighings:
            raise Mistake("in a set each weight has its own reference; remove this line", "reference")
        for index, weight in enumerate(self.weights):
            for name in (name for name in Against.model_fields if getattr(weight, name)):
                raise Mistake("this is for a set: remove it, or the plan's one reference", "weights", index, name)

    def _all_weighings(self, items: Mapping[str, Item], bench: Bench) -> tuple[Group, ...]:
        free, findings, place = dict(items), Findings(), "set" if self.set else "weights"
        for index, group in enumerate(self.weighings):
            for name in group.weights:
                if not free.pop(name, None):
                    cause = "is in a weighing already" if name in items else f"is unknown; {suggest(name, items)}"
                    raise Mistake(f"the weight {name!r} {cause}", "weighings", index, "weights")
        groups, chosen = list(self.weighings), []
        with findings.under("set", "subdivide"):
            if self.set and self.set.subdivide:
                groups += choices.decades(list(free.values()), bench.weights)
        grouped = {name for group in groups for name in group.weights}
        for group in (*groups, *(choices.alone(weight) for weight in self.weights if weight.name not in grouped)):
            with findings.under(place):
                chosen.append(self._chosen(group, items, bench))
        with findings.under(place):
            chosen = choices.in_order(chosen, self.weights)
        findings.report()
        return tuple(chosen)

    def _chosen(self, group: Group, items: Mapping[str, Item], bench: Bench) -> Group:
        """With whatever the plan leaves open."""
        weights = [items[name] for name in group.weights]
        if not group.reference and group.comparisons:
            raise Mistake(f"the weighing of {', '.join(group.weights)} has its own comparisons, so name its reference")
        standards = {n: found for n, found in bench.weights.items() if n not in items and n != group.check_standard}
        reference = group.reference or choices.best_reference(standards, weights[0].nominal)
        fewest = max(_USUAL_CYCLES, *(fewest_cycles(weight.oiml_class, self.scheme) for weight in weights))
        cycles = group.cycles or self.cycles or (None if self.target_U else fewest)
        nominals = {name: found.nominal for name, found in bench.weights.items()} | {n: items[n].nominal for n in items}
        loads = [load for loads in group.comparisons for load in loads] or [weights[0].name]
        heaviest = max(sum(nominals.get(name, 0.0) for name in parts(load)) for load in loads)
        balance = group.balance or self.balance or choices.best_balance(bench, heaviest, cycles or self.pilot_cycles)
        sensitivity = group.sensitivity_weight or self.sensitivity_weight
        update = {"reference": reference, "cycles": cycles, "balance": balance, "sensitivity_weight": sensitivity}
        return group.model_copy(update=update)

    def informed(self, bench: Bench, earlier: Iterable[Earlier]) -> Self:
        """With the values that each check standard gave in like weighings, unless the bench states its history."""
        designs = self.designs(bench)
        wanted = {
            name: self._likeness(designs[index])
            for index, name in self.check_keys().items()
            if designs[index].standards[designs[index].unknowns[-1]].history is None
        }
        found: dict[str, dict[str, float]] = {name: {} for name in wanted}
        for session, plan, its_bench, values in earlier if wanted else ():
            if isinstance(plan, WeightPlan) and plan.check_keys():
                theirs = plan.designs(its_bench)
                like = {plan._likeness(theirs[index]): name for index, name in plan.check_keys().items()}
                for name, likeness in wanted.items():
                    if like.get(likeness) in values:
                        found[name][session] = values[like[likeness]]
        kept = {name: in_control(values) for name, values in found.items()}
        return self.model_copy(update={"recalled": {n: v for n, v in kept.items() if len(v) >= FEWEST_RECALLED}})

    def occasional(self) -> tuple[str, ...]:
        return "weighings.reference", "recalled"

    def _likeness(self, design: Design) -> tuple[object, ...]:
        """All that a check standard's value and scatter depend on, apart from the day."""
        group, signs = design.group, tuple(design.rows(loads).tobytes() for loads in design.loads)
        return (
            group.check_standard,
            group.balance,
            design.reference,
            *design.certified(),
            self.scheme,
            self.buoyancy,
            signs,
        )

    def check(self, bench: Bench) -> None:
        findings = Findings()
        in_box = len(self.set.members()) if self.set else 0
        for index, weight in enumerate(self.weights):
            with findings.under(*(("set",) if index < in_box else ("weights", index - in_box))):
                _check_weight(weight, bench)
        items = {weight.name: weight for weight in self.weights}
        for group in self.groups():
            try:
                WeighingPlan.check(self.of(group), bench)
                self._check_design(Design(group, self.scheme, items, bench), bench)
            except Mistake as error:
                for found in mistakes_in(error):
                    if self.is_set and found.place[0] in Group.model_fields:
                        place = "set" if self.set else "weights"
                        found = Mistake(f"{', '.join(group.weights)}, {found.place[0]}: {found}", place)
                    findings.found.append(found)
        findings.found = list({(str(found), found.place): found for found in findings.found}.values())
        findings.report()

    def _check_design(self, design: Design, bench: Bench) -> None:
        design.check()
        if self.of(design.group).target_U and len(design.loads) > 1:
            raise Mistake("a target applies to a single comparison; for several, give cycles", "target_U")
        if self.handler:
            bench.need(self.handler, "position", "handler")
        elif self.positions:
            raise Mistake("positions are those of a weight handler; name it with handler", "positions")
        for loads in (*design.loads, *filter(None, [design.sensitivity_loads])):
            self._check_loads(loads)

    def _check_loads(self, loads: Loads) -> None:
        if self.scheme == "circular" and len(loads) * (self.rounds - 1) <= self.drift_degree:
            raise Mistake("too few rounds to fit this drift and leave a residual; add one", "rounds")
        shared = len(set(self.positions.values())) < len(self.positions)
        if self.handler and (shared or None in map(self.position, loads)):
            raise Mistake(f"give each load a position of its own on the handler: {', '.join(loads)}", "positions")


def _check_weight(weight: Item, bench: Bench) -> None:
    if not weight.density:
        raise Mistake("this key is missing; add it, or the material", "density")
    check_density(weight.density, "density")
    if weight.own_class and weight.own_class not in bench.weight_classes:
        raise Mistake(f"the bench has no such class; {suggest(weight.own_class, bench.weight_classes)}", "own_class")
    if weight.grade and weight.mpe(bench) is None:
        message = f"class {weight.grade} has no weight of this nominal value ({weight.marking}); check both"
        raise Mistake(message, "oiml_class" if weight.oiml_class else "own_class")
    if weight.previous and abs(weight.previous.value / weight.nominal - 1) > 0.25:
        raise Mistake(f'give the whole mass of {weight.marking}, such as "100 g + 0.03 mg"', "previous")
