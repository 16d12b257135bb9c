"""Chooses from the bench how each weight of a set is weighed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime

from daq.config.bench import Bench, Weight
from daq.config.fields import Mistake
from daq.procedures.weight.items import Against, Group, Item, nominal_text, parts

_MOST_PIECES = 6
_DECADE = ("R|5 2 * 1", "R|5 2 * C", "5|2 * 1", "5|2 * C", "2 1|* C", "2 C|* 1", "2|*", "2|1 C", "*|1 C", "1|C")
"""The comparisons of 5, 2, 2* and 1, with a reference of 10 and a check standard of 1."""


def _sums(standards: Sequence[tuple[str, Weight]], mass: float, pieces: int) -> Iterator[list[str]]:
    """The ways to make up this mass, from standards in falling order."""
    for index, (name, weight) in enumerate(standards):
        if weight.nominal * pieces < mass * (1 - 1e-9):
            return
        if math.isclose(weight.nominal, mass):
            yield [name]
        elif weight.nominal < mass:
            yield from ([name, *rest] for rest in _sums(standards[index + 1 :], mass - weight.nominal, pieces - 1))


def best_reference(standards: Mapping[str, Weight], nominal: float) -> str:
    """The standard, or the sum of them, with the least uncertainty. One that is overdue is the last resort."""
    today = datetime.now(UTC).date()

    def demerit(names: Sequence[str]) -> tuple[bool, float, int]:
        weights = [standards[name] for name in names]
        return any(w.due and w.due < today for w in weights), sum(w.u for w in weights), len(names)

    usable = [(name, weight) for name, weight in standards.items() if weight.use == "reference" and "+" not in name]
    falling = sorted(usable, key=lambda named: -named[1].nominal)
    if best := min(_sums(falling, nominal, _MOST_PIECES), key=demerit, default=None):
        return " + ".join(best)
    raise Mistake(f"no reference of the bench, and no sum of them, makes {nominal_text(nominal)}; add one to the bench")


def best_balance(bench: Bench, load: float, cycles: int) -> str:
    """The one that adds least to u, among those whose range holds the load. One without a range is the last resort."""
    found = []
    for name, instrument in bench.instruments.items():
        channel = instrument.calibration.mass
        fits = not channel.range or channel.range[0] <= load <= channel.range[1]
        if channel.resolution and channel.sensitivity and fits and "mass" in instrument.quantities():
            known = channel.repeatability_at(load)
            scatter = (known.s if known else channel.resolution) / math.sqrt(cycles)
            loading = channel.uncertainty.about(load).u if channel.uncertainty else 0.0
            found.append((not channel.range, math.hypot(scatter, channel.resolution / math.sqrt(6), loading), name))
    if not found:
        cure = "state its range, resolution and sensitivity in the bench file"
        raise Mistake(f"no balance of the bench takes {nominal_text(load)}; if one does, {cure}")
    return min(found)[2]


def _against(weight: Against) -> dict[str, object]:
    return {key: getattr(weight, key) for key in Against.model_fields}


def decades(weights: Sequence[Item], standards: Mapping[str, Weight]) -> Iterator[Group]:
    """Each whole decade, from the top. Its smallest weight is the reference of the next."""
    free = [weight for weight in weights if not any(_against(weight).values())]
    above = ""
    for unit in (float(f"1e{power}") for power in range(3, -10, -1)):
        five, two, one = ([w.name for w in free if math.isclose(w.nominal, n * unit)] for n in (5, 2, 1))
        if not (five and len(two) > 1 and one):
            above = ""
            continue
        checks = (name for name, w in standards.items() if w.use == "check" and math.isclose(w.nominal, unit))
        if not (check := next(checks, "")):
            raise Mistake(f'to be subdivided, a decade needs a standard of {nominal_text(unit)} with use = "check"')
        reference = above or best_reference(standards, 10 * unit)
        names = {"R": reference, "5": five[0], "2": two[0], "*": two[1], "1": one[0], "C": check}
        comparisons = tuple(
            tuple(" + ".join(names[sign] for sign in load.split()) for load in pair.split("|")) for pair in _DECADE
        )
        members = (five[0], *two[:2], one[0])
        yield Group(weights=members, reference=reference, check_standard=check, comparisons=comparisons)
        above = one[0]


def in_order(groups: Sequence[Group], weights: Sequence[Item]) -> list[Group]:
    """As the plan lists the weights, but each group after those that give its reference."""
    place = {weight.name: number for number, weight in enumerate(weights)}
    waiting, found = sorted(groups, key=lambda group: min(place[name] for name in group.weights)), []
    while waiting:
        unknown = {name for group in waiting for name in group.weights}
        if not (ready := next((g for g in waiting if unknown.isdisjoint(parts(g.reference or ""))), None)):
            raise Mistake(f"{waiting[0].reference!r} cannot be a reference here: its own value would rest on itself")
        waiting.remove(ready)
        found.append(ready)
    return found


def alone(weight: Item) -> Group:
    return Group.model_validate({"weights": [weight.name], **_against(weight)})
