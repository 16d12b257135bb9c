"""The inputs of a model file, and the correlations between them."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from daq.analysis.common import LARGEST
from daq.config.fields import Mistake, refuse_unknown, suggest, to_si
from daq.config.uncertainty import read_measured
from daq.metrology.model import Estimate
from daq.metrology.running import Running
from daq.units import convert, counts_revolutions, mistaken_for_degrees, si_unit, split_quantity

Pairs = dict[tuple[str, str], float]


class Input(NamedTuple):
    estimate: Estimate
    unit: str
    readings: tuple[float, ...] = ()
    group: str | None = None


class Group(NamedTuple):
    """Inputs that correlations or a common sample link, directly or through one another."""

    names: list[str]
    correlation: list[list[float]]


@contextmanager
def under(*place: str | int) -> Iterator[None]:
    """Puts a mistake raised inside at this place in the file."""
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise Mistake(str(error), *place, *getattr(error, "place", ())) from None


def _written_unit(table: Mapping[str, Any]) -> str:
    if "unit" in table:
        if not isinstance(table["unit"], str):
            raise Mistake('expected a unit in quotes, such as "mg"', "unit")
        return table["unit"].strip()
    readings = table.get("readings")
    first = readings[0] if isinstance(readings, list) and readings else table.get("value")
    return split_quantity(first)[1] if isinstance(first, str) else ""


def _with_unit(number: Any, unit: str) -> Any:
    is_bare = isinstance(number, int | float) and not isinstance(number, bool) and math.isfinite(number)
    return f"{float(number)!r} {unit}" if is_bare and unit else number


def _type_a(table: dict[str, Any], shared_unit: str, unit: str) -> Input:
    refuse_unknown(table, ("readings", "group", "unit"))
    if not isinstance(table.get("group", ""), str):
        raise Mistake("expected the group's name in quotes", "group")
    if not isinstance(table["readings"], list) or len(table["readings"]) < 2:
        raise Mistake("give a list of at least two readings; a single one is a value with its u", "readings")
    running, readings = Running(), []
    for index, written in enumerate(table["readings"]):
        with under("readings", index):
            reading = to_si(_with_unit(written, shared_unit), unit or "1")
            if not abs(reading) < LARGEST:
                raise ValueError(f"must be a finite number below {LARGEST}")
        running.add(reading)
        readings.append(reading)
    estimate = Estimate(running.mean(), running.s() / math.sqrt(running.n), running.n - 1)
    return Input(estimate, unit, tuple(readings), table.get("group"))


def read_input(name: str, entry: Any, warnings: list[str]) -> Input:
    """`unit` is that of the entry's bare numbers. An entry that is only a number or a quantity is exact."""
    is_table = isinstance(entry, Mapping)
    table = dict(entry) if is_table else {"value": entry}
    if isinstance(table.get("readings"), tuple | np.ndarray):
        table["readings"] = np.asarray(table["readings"]).tolist()
    written = _written_unit(table)
    unit, shared_unit = si_unit(written), written if "unit" in table else ""
    if "readings" in table:
        found = _type_a(table, shared_unit, unit)
        if not found.estimate.u:
            warnings.append(f"the readings of {name} are identical and add no uncertainty; add their resolution")
    elif is_table:
        if "group" in table:
            raise Mistake("a group joins readings; correlate other inputs under [[correlations]]", "group")
        amounts = ("value",) if table.get("relative") is True else ("value", "u", "U", "half_width")
        stated = {k: _with_unit(v, shared_unit) if k in amounts else v for k, v in table.items() if k != "unit"}
        if shared_unit and not any(isinstance(table.get(key), str) for key in amounts[1:]):
            stated.setdefault("relative", False)  # a bare u is in the value's unit, even where that is %
        found = Input(read_measured(stated, unit or "1", positive=False).estimate, unit)
    else:
        found = Input(Estimate(to_si(entry, unit or "1"), 0.0), unit)
    if not (abs(found.estimate.value) < LARGEST and found.estimate.u < LARGEST):
        raise ValueError(f"its numbers must be finite and below {LARGEST}")
    if convert(0.0, written, unit):
        warnings.append(
            f"{name} is in {written} and enters the equations as {found.estimate.value:.10g} K; "
            "if it is a difference or a correction, give it in K"
        )
    if counts_revolutions(written):
        warnings.append(f"{name} is in {written} and enters the equations as {found.estimate.value:.10g} {unit}")
    if meaning := mistaken_for_degrees(written):
        warnings.append(f"{name} is in {written}, the {meaning}; for a temperature, write deg{written}")
    return found


def _sample_correlations(inputs: Mapping[str, Input]) -> Pairs:
    members: dict[str, list[str]] = {}
    for name, found in inputs.items():
        if found.group is not None:
            members.setdefault(found.group, []).append(name)
    pairs = {}
    for group, names in members.items():
        n = len(inputs[names[0]].readings)
        for name in names:
            if (own := len(inputs[name].readings)) != n:
                cause = f"{own} readings, where {names[0]} has {n}; those of group {group!r} are read together"
                raise Mistake(f"{cause}, so give each the same number", "inputs", name)
        running = Running(len(names))
        for observation in zip(*(inputs[name].readings for name in names), strict=True):
            running.add(*observation)
        for i, j in combinations(range(len(names)), 2):
            pairs[names[i], names[j]] = running.correlation(i, j) or 0.0
    return pairs


def _stated_pair(entry: Any, names: list[str]) -> tuple[tuple[str, str], float]:
    if not isinstance(entry, Mapping):
        raise ValueError('expected a table with between = ["a", "b"] and r')
    refuse_unknown(dict(entry), ("between", "r"))
    between, r = entry.get("between"), entry.get("r")
    if not isinstance(between, list | tuple) or len(between) != 2 or between[0] == between[1]:
        raise Mistake('name two different inputs, as ["a", "b"]', "between")
    for name in between:
        if name not in names:
            raise Mistake(f"{name!r} is not an input; {suggest(str(name), names)}", "between")
    if isinstance(r, bool) or not isinstance(r, int | float) or not -1 <= r <= 1:
        raise Mistake("give a correlation coefficient from -1 to 1", "r")
    a, b = sorted(between, key=names.index)
    return (a, b), float(r)


def read_correlations(entries: Any, inputs: Mapping[str, Input], warnings: list[str]) -> Pairs:
    """Those of joint readings, and those stated. Each pair is in the order of the inputs."""
    pairs = _sample_correlations(inputs)
    if not isinstance(entries, list | tuple):
        raise Mistake("write each one as a [[correlations]] table, with double brackets", "correlations")
    seen = set(pairs)
    for index, entry in enumerate(entries):
        with under("correlations", index):
            (a, b), r = _stated_pair(entry, list(inputs))
            if (a, b) in seen:
                raise ValueError(f"{a} and {b} are already correlated, by their group or above; remove this entry")
        seen.add((a, b))
        if r:
            pairs[a, b] = r
            if inputs[a].estimate.dof != inputs[b].estimate.dof:
                warnings.append(
                    f"{a} and {b} are correlated but differ in degrees of freedom, so the effective degrees of "
                    "freedom are approximate; what they have in common is better made an input of its own"
                )
    return pairs


def linked_groups(names: list[str], pairs: Pairs) -> list[Group]:
    linked = {name: {name} for name in names}
    for a, b in pairs:
        if linked[a] is not linked[b]:
            merged = linked[a] | linked[b]
            linked.update(dict.fromkeys(merged, merged))
    groups = []
    for members in {id(members): members for members in linked.values()}.values():
        ordered = sorted(members, key=names.index)
        matrix = [[pairs.get((a, b), pairs.get((b, a), float(a == b))) for b in ordered] for a in ordered]
        if np.linalg.eigvalsh(matrix).min() < -1e-10 * len(ordered):
            raise Mistake(
                f"the correlations between {', '.join(ordered)} are impossible together: their matrix is not "
                "positive semi-definite; check each r, and note that a pair left out has r = 0",
                "correlations",
            )
        groups.append(Group(ordered, matrix))
    return groups
