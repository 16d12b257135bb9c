"""A model file, checked and turned into a `Model`."""

import math
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from daq.analysis.common import check_coverage
from daq.analysis.dimensions import Dimensioned, dimension_of
from daq.analysis.equation import NAME, Equation
from daq.analysis.model_inputs import Input, linked_groups, read_correlations, read_input, under
from daq.config.fields import Mistake, refuse_unknown, suggest, to_si
from daq.metrology.model import Inputs, Number, Output
from daq.units import si_unit

MAX_INPUTS = 300
MAX_OUTPUTS = 100

_CONSTANTS = {"pi": math.pi, "π": math.pi}
_EXAMPLES = {"inputs": "a = { value = 1.5, u = 0.1 }", "outputs": 'y = "2 * a"'}


def _entries(tables: Mapping[str, Any], key: str, limit: int) -> Mapping[str, Any]:
    entries = tables.get(key)
    if not isinstance(entries, Mapping) or not entries:
        raise Mistake(f"add a table [{key}] with lines such as {_EXAMPLES[key]}", key)
    if len(entries) > limit:
        raise Mistake(f"there are {len(entries)}, more than the limit of {limit}", key)
    for name in entries:
        if not (isinstance(name, str) and NAME.fullmatch(name)):
            raise Mistake("a name is letters, digits and underscores, and starts with no digit", key, str(name))
    return entries


def _refuse_odd_keys(entry: object, *place: str | int) -> None:
    """A mapping from Python may have keys that no file could."""
    if len(place) > 2:
        return
    if isinstance(entry, Mapping):
        for key, inner in entry.items():
            if not isinstance(key, str):
                raise Mistake(f"a key must be text, and {key!r} is not", *place)
            _refuse_odd_keys(inner, *place, key)
    elif isinstance(entry, list | tuple):
        for index, inner in enumerate(entry):
            _refuse_odd_keys(inner, *place, index)


def _read_output(entry: Any) -> tuple[Equation, str | None]:
    table = dict(entry) if isinstance(entry, Mapping) else {"equation": entry}
    refuse_unknown(table, ("equation", "unit"))
    if not (isinstance(table.get("equation"), str) and isinstance(table.get("unit", ""), str)):
        raise ValueError('expected an equation in quotes, or { equation = "…", unit = "…" }')
    return Equation(table["equation"]), table.get("unit")


class ModelFile:
    """Raises `Mistake` for anything wrong in `tables`. Calling it evaluates the outputs."""

    def __init__(self, tables: Mapping[str, Any]) -> None:
        _refuse_odd_keys(tables)
        refuse_unknown(dict(tables), ("coverage", "outputs", "inputs", "correlations"))
        self.warnings: list[str] = []
        with under("coverage"):
            self.coverage = to_si(tables.get("coverage", 0.95), "1")
            check_coverage(self.coverage)

        self.inputs: dict[str, Input] = {}
        for name, entry in _entries(tables, "inputs", MAX_INPUTS).items():
            with under("inputs", name):
                self.inputs[name] = read_input(name, entry, self.warnings)
        self.pairs = read_correlations(tables.get("correlations", []), self.inputs, self.warnings)
        self._groups = linked_groups(list(self.inputs), self.pairs)

        self.equations: dict[str, Equation] = {}
        stated_units = {}
        for name, entry in _entries(tables, "outputs", MAX_OUTPUTS).items():
            with under("outputs", name):
                self.equations[name], stated_units[name] = _read_output(entry)
        self._check_names()
        self._order = self._evaluation_order()
        self._units = self._output_units(stated_units)

    def _check_names(self) -> None:
        known = [*self.inputs, *self.equations, *_CONSTANTS]
        for output, equation in self.equations.items():
            if output in self.inputs:
                raise Mistake("an input has this name too; rename one of them", "outputs", output)
            for name in equation.names:
                if name not in known:
                    raise Mistake(f"{name!r} is not an input; {suggest(name, self.inputs)}", "outputs", output)
        used = {name for equation in self.equations.values() for name in equation.names}
        if unused := [name for name in self.inputs if name not in used]:
            self.warnings.append(f"no equation uses {', '.join(unused)}")

    def _evaluation_order(self) -> list[str]:
        needs = {output: [n for n in eq.names if n in self.equations] for output, eq in self.equations.items()}
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = error.args[1]
            cause = f"it depends on itself ({' → '.join(circle)}); solve the equations for their outputs"
            raise Mistake(cause, "outputs", circle[0]) from None

    def _output_units(self, stated: Mapping[str, str | None]) -> dict[str, str]:
        """Where no input has a unit, an output's is only a label."""
        if not any(found.unit for found in self.inputs.values()):
            return {name: unit or "" for name, unit in stated.items()}
        known = {name: Dimensioned.number(value) for name, value in _CONSTANTS.items()}
        for name, (estimate, unit, *_) in self.inputs.items():
            known[name] = Dimensioned.of(unit, None if estimate.u else estimate.value)
        units = {}
        for name in self._order:
            with under("outputs", name):
                known[name] = found = dimension_of(self.equations[name], known)
                wanted = stated[name]
                if wanted is not None and Dimensioned.of(wanted).powers != found.powers:
                    raise ValueError(f"the equation gives {found}, not {wanted}; check it and the inputs' units")
                if wanted is not None:
                    found.check_turning(Dimensioned.of(wanted))
                units[name] = found.unit if wanted is None else si_unit(wanted)
        return units

    def evaluate(self, numbers: Mapping[str, Number]) -> dict[str, Output]:
        values = {**_CONSTANTS, **numbers}
        for name in self._order:
            with under("outputs", name):
                values[name] = self.equations[name].evaluate(values)
        return {name: Output(values[name], self._units[name], name) for name in self.equations}

    def ask(self, inputs: Inputs) -> dict[str, Number]:
        """An exact input is a plain number, and has no line in a budget."""
        numbers = {}
        for names, correlation in self._groups:
            members = [self.inputs[name] for name in names]
            if len(names) == 1 and not (members[0].estimate.u or members[0].readings):
                numbers[names[0]] = members[0].estimate.value
            else:
                asked = inputs.joint(names, [m.estimate for m in members], [m.unit for m in members], correlation)
                numbers.update(zip(names, asked, strict=True))
        return numbers

    def __call__(self, inputs: Inputs) -> dict[str, Output]:
        return self.evaluate(self.ask(inputs))
