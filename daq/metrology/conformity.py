"""Decision rules (ILAC G8, and OIML R 111's own), and the probability of conformity (JCGM 106, clause 7)."""

import math
from typing import Literal, NamedTuple, TypeAlias

from scipy.special import ndtr, stdtr

Rule: TypeAlias = Literal["simple", "guard-band", "non-binary", "R111"]
Decision: TypeAlias = Literal["pass", "conditional pass", "conditional fail", "fail", "inconclusive"]

RULES: dict[Rule, str] = {
    "simple": "Simple acceptance: pass if the result lies within the tolerance or on its limit; otherwise fail.",
    "guard-band": "Guarded acceptance: pass if the result lies within the tolerance by U or more; otherwise fail.",
    "non-binary": (
        "Pass if the result lies within the tolerance by U or more, and fail if it lies outside by more than U; "
        "between these, conditional pass within the tolerance and conditional fail outside it."
    ),
    "R111": (
        "Guarded acceptance: pass if U ≤ MPE/3 and |deviation| ≤ MPE − U; fail if |deviation| > MPE + U; otherwise "
        "inconclusive. In this rule U counts as no less than 2u."
    ),
}


class Limits(NamedTuple):
    lower: float = -math.inf
    upper: float = math.inf

    def margin(self, value: float) -> float:
        """How far inside the nearer limit the value lies; negative outside."""
        return min(value - self.lower, self.upper - value)

    def narrowed(self, by: float) -> "Limits":
        return Limits(self.lower + by, self.upper - by)

    @property
    def half_width(self) -> float:
        return (self.upper - self.lower) / 2


def guard_band(rule: Rule, u: float, expanded: float) -> float:
    return 0.0 if rule == "simple" else max(expanded, 2 * u) if rule == "R111" else expanded


def decide(rule: Rule, value: float, guard: float, limits: Limits) -> Decision:
    """On unrounded values. One that lies exactly on an acceptance limit passes."""
    margin = limits.margin(value)
    if margin >= guard:
        return "inconclusive" if rule == "R111" and guard > limits.half_width / 3 else "pass"
    if rule in ("simple", "guard-band") or margin < -guard:
        return "fail"
    return "inconclusive" if rule == "R111" else "conditional pass" if margin >= 0 else "conditional fail"


def probability_of_conformity(value: float, u: float, dof: float | None, limits: Limits) -> float:
    """That the measurand lies within the limits, by Student's t scaled by u."""
    if not u:
        return float(limits.margin(value) >= 0)
    low, high = (limits.lower - value) / u, (limits.upper - value) / u
    if dof is None or dof > 1e9:
        return float(ndtr(high) - ndtr(low))
    return float(stdtr(dof, high) - stdtr(dof, low))
