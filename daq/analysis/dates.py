"""Dates as the x of a fit. They are counted in seconds from the earliest."""

from datetime import date, datetime, time, timedelta

import numpy as np

from daq.analysis.common import Array, Scale
from daq.errors import InputError
from daq.metrology.rounding import format_number

DAY = 86400.0
YEAR = 365.25 * DAY


def moments_in(values: object) -> list[datetime] | None:
    """`values` as dates with times, if that is what they all are."""
    if isinstance(values, list | tuple) and not (values and isinstance(values[0], date | np.datetime64)):
        return None
    try:
        given = np.atleast_1d(np.asarray(values))
    except (TypeError, ValueError):
        return None
    if given.dtype.kind not in "MO" or given.ndim != 1:
        return None
    items = (given.astype("datetime64[us]") if given.dtype.kind == "M" else given).tolist()
    if not items or not all(isinstance(item, date) for item in items):
        return None
    return [item if isinstance(item, datetime) else datetime.combine(item, time()) for item in items]


class Calendar(Scale):
    """Its written unit is only that of the dates' uncertainties."""

    def __init__(self, name: str, written: str, moments: list[datetime], warnings: list[str]) -> None:
        super().__init__(name, written or "s", warnings)
        if self.unit != "s":
            raise InputError(f"{name} holds dates, so its unit must be one of time and not {written!r}")
        if len({moment.tzinfo is None for moment in moments}) > 1:
            raise InputError(f"{name}: only some of the dates have a time zone; give one to all or to none")
        self.origin = min(moments)

    def si(self, values: object, name: str | None = None, *, difference: bool = False) -> Array:
        if difference:
            return super().si(values, name, difference=True)
        moments, origin = moments_in(values), self.origin
        if moments is None:
            raise InputError(f"{name or self.name}: x is a date in this fit; give one such as {self.spelt(0)}")
        if origin.tzinfo is None and any(moment.tzinfo for moment in moments):
            raise InputError(f"{name or self.name}: the fitted dates have no time zone, so give none here")
        spans = [(m.replace(tzinfo=m.tzinfo or origin.tzinfo) - origin).total_seconds() for m in moments]
        return np.array(spans).reshape(np.shape(np.asarray(values)))

    def spelt(self, seconds: float, u: float = 0.0) -> str:
        """The date, with its time of day unless that is midnight or lost in the uncertainty."""
        try:
            moment = self.origin + timedelta(seconds=round(seconds))
        except OverflowError:
            raise InputError("the date would lie outside the calendar; predict nearer to the data") from None
        is_day = u > DAY or (moment.time() == time() and moment.tzinfo is None)
        return moment.date().isoformat() if is_day else moment.isoformat(" ")

    def text(self, value: float, u: float) -> str:
        return self.spelt(value, u)

    def interval(self, value: float, expanded: float) -> str:
        spread = f"{format_number(expanded / DAY, '')} d" if expanded > DAY else format_number(expanded, "s")
        return f"{self.spelt(value, expanded)} ± {spread}"
