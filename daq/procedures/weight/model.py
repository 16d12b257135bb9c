"""The measurement model: the equations, with each of their inputs named for the budget."""

import math
from collections.abc import Sequence

import numpy as np

from daq.balance_cycles.equation import allowances, left_out, loading_error, rounding_error, standard_inputs
from daq.balance_cycles.scatter import known_scatter, type_a_deviation
from daq.evaluation.corrections import corrected
from daq.evaluation.words import say
from daq.metrology.air import excess_volume, true_mass
from daq.metrology.budget import Linearised
from daq.metrology.control import between_days
from daq.metrology.design import Array
from daq.metrology.model import Estimate, Inputs, Number, Output, joint_from_covariance
from daq.metrology.uncertain import value_of, weighted_sum
from daq.procedures.weight.adjustment import Solved
from daq.procedures.weight.comparison import Comparison
from daq.procedures.weight.equation import buoyancy, conventional_mass, expansion_lift, height_loss, scale_factor
from daq.procedures.weight.items import parts
from daq.procedures.weight.observations import Notebook, Weighing
from daq.procedures.weight.plan import key


def _sum(factors: Array, numbers: Sequence[Number]) -> Number:
    used = np.flatnonzero(factors)
    return weighted_sum(factors[used].tolist(), [numbers[i] for i in used.tolist()])


def _tag(weighing: Weighing) -> str:
    """Keeps the inputs of one weighing apart from the like ones of another."""
    several = weighing.plan.is_set and (len(weighing.all) > 1 or len(weighing.design.unknowns) > 1)
    return "".join(f", {words}" for words in (weighing.title if several else "", weighing.when) if words)


class Model:
    """One evaluation. A weighing is solved once, so that those which rest on it share its inputs."""

    def __init__(self, inputs: Inputs, notes: Notebook) -> None:
        self._inputs, self._notes = inputs, notes
        self._standards: dict[str, Number] = {}
        self._solved: dict[Weighing, dict[str, Number]] = {}
        self._air_error: Number = None

    def _standard(self, name: str) -> Number:
        """Standards that are used together anywhere in the plan add linearly."""
        if name not in self._standards:
            together = [name]
            for member in together:
                for design in self._notes.designs:
                    if len(design.references) > 1 and member in design.references:
                        together += [n for n in design.references if n not in together and n not in design.links]
            found = standard_inputs(self._inputs, together, self._notes.bench.weights)
            self._standards |= {member: mass for member, (mass, _) in found.items()}
        return self._standards[name]

    def density(self, weighing: Weighing, name: str) -> Number:
        return self._inputs.one(f"{weighing.called(name)}: density", weighing.design.density(name).estimate, "kg/m^3")

    def _balance_name(self, weighing: Weighing) -> str:
        return weighing.plan.balance if weighing.plan.is_set else "balance"

    def _rounding(self, weighing: Weighing, name: str) -> Number:
        name = f"{self._balance_name(weighing)} resolution, {name}{_tag(weighing)}"
        return self._inputs.one(name, rounding_error(weighing.balance), "kg")

    def _loading(self, weighing: Weighing, load: str) -> Number:
        if (error := loading_error(weighing.balance, weighing.design.nominal(load))) is None:
            return 0.0
        name = f"{self._balance_name(weighing)} loading, {weighing.called(' + '.join(sorted(parts(load))))}"
        return self._inputs.one(name, error._replace(u=error.u / math.sqrt(2)), "kg")

    def scale(self, weighing: Weighing) -> Number:
        """From the sensitivity weight; or 1, with the bench file's uncertainty."""
        found, weight = weighing.sensitivity, weighing.design.group.sensitivity_weight
        if not (found and found.n and weight):
            stated = weighing.balance.channel.sensitivity
            name = f"{self._balance_name(weighing)} sensitivity"
            return 1 + self._inputs.one(name, stated.error, "1") if stated else 1.0
        own = found.scatter[0] if found.scatter and not weighing.rehearsal else None
        s, dof, _ = type_a_deviation(weighing.balance, own, None, float(found.cofactors[0, 0]), found.load)
        mean = Estimate(found.means()[0], s / math.sqrt(found.n), dof)
        shown = self._inputs.one(f"weighing: sensitivity weight{_tag(weighing)}", mean, "kg")
        return scale_factor(self._standard(weight), shown + self._rounding(weighing, "sensitivity weight"))

    def differences(self, weighing: Weighing) -> list[Number]:
        """The mean differences, with their type A uncertainty and whatever their tests add to it."""
        adjustment, several, tag = weighing.adjustment, len(weighing.comparisons) > 1, _tag(weighing)
        comparisons, covariance = adjustment.comparisons, adjustment.covariance.tolist()
        names = [f"weighing{f' {c.number + 1}' if several else ''}: {n}{tag}" for c in comparisons for n in c.names]
        shown = [value for comparison in comparisons for value in comparison.indicated()]
        means = joint_from_covariance(self._inputs, names, shown, covariance, adjustment.deviation.dof, "kg")
        series = [each for comparison in comparisons for each in comparison.series]
        return [
            mean + allowances(self._inputs, series[i], names[i], math.sqrt(max(covariance[i][i], 0.0)))
            for i, mean in enumerate(means)
        ]

    def indications(
        self, weighing: Weighing, comparisons: Sequence[Comparison], shown: Sequence[Number]
    ) -> list[Number]:
        """The differences with the balance's type B terms."""
        found, given = [], iter(shown)
        loading = [[self._loading(weighing, load) for load in comparison.loads] for comparison in comparisons]
        scale = self.scale(weighing)
        for comparison, errors in zip(comparisons, loading, strict=True):
            repeat = f" ({comparison.number + 1})" if len(weighing.comparisons) > 1 else ""
            for name, error in zip(comparison.names, errors[1:], strict=True):
                found.append(next(given) * scale + self._rounding(weighing, name + repeat) + error - errors[0])
        return found

    def buoyancies(self, weighing: Weighing, comparisons: Sequence[Comparison], solved: Solved) -> list[list[Number]]:
        """For each unknown: in the air as it was measured, for the error of that, and for the weights' warmth."""
        design, inputs = weighing.design, self._inputs
        certified, known = design.certified(), solved.rows[:, len(design.unknowns) :]
        means = np.array([mean for comparison in comparisons for mean in comparison.means()])
        rough = dict(zip(solved.unknowns, (solved.estimator @ (means - known @ certified)).tolist(), strict=True))
        rough |= zip(design.references, certified, strict=True)
        volumes = [excess_volume(rough.get(name, 0.0), self.density(weighing, name)) for name in design.names]
        if self._air_error is None:
            self._air_error = self._notes.air.error(inputs) + self._notes.air.staleness(inputs)
        airs, warmths = np.array([(c.air, c.warmth) for c in comparisons for _ in c.names]).T
        lifts = [buoyancy(1.0, volume) for volume in volumes]
        found = [
            [
                _sum((weights * airs) @ solved.rows, lifts),
                inputs.product("air density", self._air_error, _sum(share, lifts)),
            ]
            for weights, share in zip(solved.estimator, solved.shares(), strict=True)
        ]
        if stated := design.stated("expansion"):
            growths = [
                inputs.one(f"{weighing.called(n)}: expansion", x.estimate, "1/K")
                for n, x in zip(design.names, stated, strict=True)
            ]
            lifts = [
                expansion_lift(1.0, design.nominal(name), design.density(name).value, growth)
                for name, growth in zip(design.names, growths, strict=True)
            ]
            for terms, weights in zip(found, solved.estimator, strict=True):
                terms.append(_sum((weights * warmths) @ solved.rows, lifts))
        return found

    def _heights(self, weighing: Weighing) -> list[Number]:
        design = weighing.design
        return [
            height_loss(
                design.nominal(name),
                self._inputs.one(f"{weighing.called(name)}: centre of gravity", height.estimate, "m"),
            )
            for name, height in zip(design.names, design.stated("height"), strict=False)
        ]

    def _days(self, weighing: Weighing, solved: Solved) -> list[Number]:
        """Each weight's error of the day, as large as the check standard's history shows."""
        if not (weighing.history and (past := weighing.history.statistics())):
            return []
        first, check, share = weighing.comparisons[0], solved.estimator[-1], solved.shares()[-1]
        cofactors = weighing.adjustment.cofactors if weighing.weighed else first.shape
        known = known_scatter(weighing.balance, float(first.cofactors[0, 0]), first.load)
        s = known.s if known else weighing.adjustment.deviation.s if weighing.weighed else 0.0
        day = Estimate(0.0, between_days(past.s, s**2 * (check @ cofactors @ check), share @ share), past.number - 1)
        names = [f"between days: {weighing.called(name)}{_tag(weighing)}" for name in weighing.design.names]
        return self._inputs.joint(names, [day] * len(names), ["kg"] * len(names), np.eye(len(names)).tolist())

    def solve(
        self, weighing: Weighing, comparisons: Sequence[Comparison], solved: Solved, shown: Sequence[Number]
    ) -> dict[str, Number]:
        """The conventional mass of each unknown. A link without a value yet counts at its nominal one."""
        design, plan = weighing.design, weighing.plan
        indications = self.indications(weighing, comparisons, shown)
        references = [
            self.masses(link).get(name, design.nominal(name))
            if (link := weighing.links.get(name))
            else self._standard(name)
            for name in design.references
        ]
        if plan.buoyancy:
            losses = self.buoyancies(weighing, comparisons, solved)
        elif plan.on_doubt == "widen":
            omitted = omitted_buoyancy(self._notes, weighing, comparisons, solved).items()
            losses = [
                [left_out(self._inputs, f"buoyancy of {weighing.called(n)}{_tag(weighing)}", *found)]
                for n, found in omitted
            ]
        else:
            losses = [[] for _ in solved.unknowns]
        of_each = [terms for terms in (self._heights(weighing), self._days(weighing, solved)) if terms]
        return {
            name: conventional_mass(
                -_sum(share[len(design.unknowns) :], references),
                _sum(weights, indications),
                [*own, *(_sum(share, terms) for terms in of_each)],
            )
            for name, weights, share, own in zip(
                solved.unknowns, solved.estimator, solved.shares(), losses, strict=True
            )
        }

    def masses(self, weighing: Weighing) -> dict[str, Number]:
        """With the plan's corrections. Empty until the weighing, and each that it rests on, can be solved."""
        if weighing not in self._solved:
            found, notes = {}, self._notes
            solved = weighing.adjustment.solved if weighing.weighed else None
            if solved and all(name in self.masses(link) for name, link in weighing.links.items()):
                found = self.solve(weighing, weighing.adjustment.comparisons, solved, self.differences(weighing))
            for name, number in ((name, notes.numbers[name]) for name in found if name in notes.numbers):
                as_found = [key("as_found", number)] if notes.as_found.get(name) is weighing else []
                found[name] = corrected(self._inputs, found[name], "kg", key("conventional_mass", number), *as_found)
            self._solved[weighing] = found
        return self._solved[weighing]


def omitted_buoyancy(
    notes: Notebook, weighing: Weighing, comparisons: Sequence[Comparison], solved: Solved
) -> dict[str, tuple[float, float]]:
    """For each unknown, the correction that the plan leaves out, and its u."""
    budget = Linearised()
    totals = map(sum, Model(budget, notes).buoyancies(weighing, comparisons, solved))
    return {name: (value_of(total), budget.u(total)) for name, total in zip(solved.unknowns, totals, strict=True)}


def outputs(inputs: Inputs, notes: Notebook) -> dict[str, Output]:
    model, found, latest = Model(inputs, notes), {}, notes.latest
    anything = any([model.masses(weighing) for weighing in (*notes.retired, *notes.weighings)])  # noqa: C419
    for name, number in notes.numbers.items() if anything else ():
        weighing, item = notes.weighing_of(name), notes.identities[name]
        if name not in notes.absent and (mass := model.masses(weighing).get(name)) is not None:
            found[key("conventional_mass", number)] = Output(mass, "kg", say("Conventional mass of {item}", item=item))
            if notes.plan.buoyancy:
                true = true_mass(mass, model.density(weighing, name))
                found[key("true_mass", number)] = Output(true, "kg", say("True mass of {item}", item=item))
        if name in notes.as_found and (mass := model.masses(notes.as_found[name]).get(name)) is not None:
            found[key("as_found", number)] = Output(mass, "kg", say("Conventional mass of {item}, as found", item=item))
    for index, result in notes.check_keys.items():
        check = notes.designs[index].unknowns[-1]
        if (mass := model.masses(notes.weighings[index]).get(check)) is not None:
            found[result] = Output(mass, "kg", say("Conventional mass of {item} (check)", item=check))
    if latest.weighed and latest is notes.active and not model.masses(latest):
        comparisons = latest.adjustment.comparisons
        difference = model.indications(latest, comparisons, model.differences(latest))[-1]
        found["difference"] = Output(difference, "kg", comparisons[-1].names[-1])
    return found
