"""What reaches a simulated bench from outside: the files as a session stores them, and the operator's actions."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

Stored: TypeAlias = Mapping[str, Any]
"""A bench file or a plan, or a table of one: JSON in SI units, whose keys each procedure chooses."""

Tweaks: TypeAlias = Mapping[str, float]
"""Changes to the physics by name, for tests and studies. They include the size of each trouble."""


class Action(TypedDict, total=False):
    """What the operator was told to do."""

    load: Sequence[str]
    balance: str
    treated: Sequence[str]
    """The weights that have been adjusted or cleaned so far."""
    fills: Sequence[float]
    """The aim of each fill of a cylinder so far."""
    analyse: str
    """The component of a mixture whose fraction is asked for."""
    valve: str
    open: bool
    fill: float
    """The pressure to bring a flowmeter to."""
    level: float
    """The pressure or temperature to set, on a bench without a controller."""
    controller: str
    set_point: float
