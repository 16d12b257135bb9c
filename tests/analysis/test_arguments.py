import math
from contextlib import suppress
from datetime import date

import numpy as np
import pytest

import daq

MODEL = {"outputs": {"y": "2 * a"}, "inputs": {"a": {"value": 1, "u": 0.1}}}
SOUND = {
    "stats": {"readings": [1.5, 1.7], "unit": "g", "coverage": 0.95, "name": "m", "rows": None, "plot": None},
    "fit": {"x": [1, 2, 3], "y": [2.1, 3.9, 6.2], "model": "line", "at_x": (), "at_y": (), "units": ("", "")}
    | {"names": ("x", "y"), "coverage": 0.95, **dict.fromkeys(("u_x", "u_y", "cov_x", "cov_y", "plot"))},
    "budget": {"model": MODEL, "monte_carlo": 1000, "seed": 1, "plot": None},
}
NEVER = [object(), len, 1j, {1: 2}, [[1], [1, 2, 3]], [object()], b"x", [None, None], math.nan]
ODD = [None, 5, -1, 10**400, 2.5, True, "", "a\0", [], ["a"], [[]], [(1, 2, 3)], {}, {1, 2}, np.array(1.0), np.eye(2)]
ODD += [date(2030, 1, 1), [date(2030, 1, 1)], np.int64(3), range(2), [(1, "s")], [(1, [1, 2])]]


@pytest.mark.parametrize(("function", "key"), [(name, key) for name, sound in SOUND.items() for key in sound])
def test_a_bad_argument_raises_input_error_and_nothing_else(function, key):
    for value in NEVER:
        with pytest.raises(daq.InputError):
            getattr(daq, function)(**SOUND[function] | {key: value})
    for value in ODD:
        with suppress(daq.InputError):
            getattr(daq, function)(**SOUND[function] | {key: value})


def test_so_does_anything_in_a_model():
    for value in NEVER + ODD:
        keys = ("value", "u", "U", "k", "dof", "unit", "distribution", "relative", "readings", "beta", "reliability")
        inputs = [value, {5: value}, *({"value": 1, "u": 0.1, key: value} for key in keys)]
        inputs += [{"readings": value}, {"readings": [1, value]}, {"readings": [1, 2], "group": value}]
        pairs = [value, [value], [{"between": value, "r": 0.5}], [{"between": ["a", value], "r": value}]]
        for change in [
            *({key: value} for key in ("coverage", "outputs", "inputs", 5)),
            *({"inputs": {"a": entry}} for entry in inputs),
            *({"correlations": entry} for entry in pairs),
            {"outputs": {"y": value}},
        ]:
            with suppress(daq.InputError):
                assert daq.budget(MODEL | change)["results"]
