"""Runs one of our models on GTC's uncertain numbers, so that GTC does all of the propagation."""

import math
from itertools import combinations

import GTC

for _name in ("exp", "log", "sqrt"):  # our models call these as methods
    setattr(GTC.lib.UncertainReal, _name, getattr(GTC, _name))
GTC.lib.UncertainReal.__float__ = GTC.value  # to choose by size, as a mixture's largest component


class GtcInputs:
    def __init__(self):
        self.numbers = {}

    def one(self, name, estimate, unit=""):
        if name not in self.numbers:
            self.numbers[name] = GTC.ureal(estimate.value, estimate.u, estimate.dof, label=name)
        return self.numbers[name]

    def joint(self, names, estimates, units, correlation):
        if len(names) == 1 or names[0] in self.numbers:
            return [self.one(name, estimate) for name, estimate in zip(names, estimates, strict=True)]
        values, u = [e.value for e in estimates], [e.u for e in estimates]
        numbers = GTC.multiple_ureal(values, u, estimates[0].dof, names)
        for i, j in combinations(range(len(names)), 2):
            if correlation[i][j]:
                GTC.set_correlation(correlation[i][j], numbers[i], numbers[j])
        self.numbers.update(zip(names, numbers, strict=True))
        return numbers

    def product(self, name, a, b):
        """GTC has no correlated second-order terms, so this one is right for a single output only."""
        scale = GTC.uncertainty(a) * GTC.uncertainty(b)
        return a * b + (GTC.ureal(0, scale, math.inf, label=f"{name}, second order") if scale else 0)
