"""Which changes to a bench cannot reach a session's readings, so that no shift must not be taken for no effect."""

from collections.abc import Iterator

from pydantic import BaseModel

from daq.config.calibration import Calibration, Channel
from daq.config.uncertainty import Measured
from daq.evaluation.fold import Evaluation
from daq.evaluation.samples import UNDER_CALIBRATION
from daq.session.journal import read_events


def _recorded(evaluation: Evaluation) -> dict[str, set[str]]:
    """For each instrument, the quantities to which its calibration is applied."""
    assert evaluation.path
    found: dict[str, set[str]] = {}
    for event in read_events(evaluation.path):
        if event.kind == "reading" and UNDER_CALIBRATION not in event.data.get("tags", {}):
            found.setdefault(event.data["instrument"], set()).add(event.data["quantity"])
    return found


def _of_instrument(name: str, old: Calibration, new: Calibration, read: set[str], imported: bool) -> Iterator[str]:
    probes = (side.temperature.cvd or side.temperature.its90 for side in (old, new))
    before, after = (probe and probe.characteristic for probe in probes)
    if "resistance" in read:
        read = read | {"temperature"}
    elif before != after and "temperature" in read:
        yield f"the coefficients of {name} changed, but its readings were recorded as temperatures, not as resistances"
    for quantity, channel in old:
        if not imported or not isinstance(channel, Channel) or quantity in read:
            continue
        if channel.curve != new.channel(quantity).curve or (quantity == "temperature" and before != after):
            yield f"the {quantity} calibration of {name} changed, but the imported table has no such readings of it"


def _values(part: object, key: str) -> Iterator[tuple[str, float]]:
    if isinstance(part, Measured):
        yield key, part.value
    elif isinstance(part, BaseModel | dict):
        for name, inner in dict(part).items():
            yield from _values(inner, f"{key}.{name}")


def _of_apparatus(original: Evaluation, evaluation: Evaluation) -> Iterator[str]:
    """An import may bring figures of its own, such as an orifice's conductance, in place of the bench's."""
    name, sides = original.setup.plan.procedure, (original, evaluation)
    before, after = (dict(_values(side.setup.bench.apparatus.get(name), name)) for side in sides)
    old, new = ([found["value"] for found in side.figures().values()] for side in sides)
    for key in before if old == new else ():
        if before[key] != after.get(key):
            yield f"{key} changed, but no result follows it: the imported table or its plan may give its own figure"


def unreached(original: Evaluation, evaluation: Evaluation) -> list[str]:
    """`evaluation` is of the same session under other calibration data."""
    old, new, recorded = original.setup, evaluation.setup, _recorded(original)
    found = list(_of_apparatus(original, evaluation)) if original.imported else []
    for name in dict.fromkeys([*old.plan.standards(old.bench), *new.plan.standards(new.bench), *recorded]):
        if name in old.bench.instruments and name in new.bench.instruments:
            first, second = (side.bench.instruments[name].calibration for side in (old, new))
            found += _of_instrument(name, first, second, recorded.get(name, set()), original.imported)
    return found
