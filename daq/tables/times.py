"""Dates and times in their usual spellings. The order of day and month is never guessed."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import NamedTuple

from daq.tables.cells import quoted
from daq.tables.numbers import CellError

_DAY = 86400.0
_MONTHS = ("january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
           "november", "december")  # fmt: skip
_CLOCK = re.compile(
    r"(?:(?<=\d)t|(?<![\d:]))(?P<before>오전|오후|午前|午後)? ?(?P<h>\d{1,4}):(?P<m>[0-5]\d)"
    r"(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?"
    r" ?(?P<after>[ap]\.?m\.?)? ?(?P<zone>z|(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?|utc|gmt)?(?= |$)"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[t _](\d\d)(\d\d)(\d\d)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b|[년월일年月日]|\bat\b")


class _Stamp(NamedTuple):
    day: str
    seconds: float | None
    zone: timezone | None


def _zone(text: str | None) -> timezone | None:
    if not text:
        return None
    match = re.search(r"([-+])(\d\d?):?(\d\d)?$", text)
    if not match:
        return UTC
    return timezone(timedelta(hours=int(match[2]), minutes=int(match[3] or 0)) * (-1 if match[1] == "-" else 1))


def _stamp(cell: str) -> _Stamp:
    text = _COMPACT.sub(r"\1-\2-\3 \4:\5:\6", " ".join(cell[:100].lower().replace("−", "-").split()))
    clock = _CLOCK.search(text)
    if clock is None:
        return _Stamp(text, None, None)
    hour, half = int(clock["h"]), clock["before"] or clock["after"]
    if half:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + (12 if half[0] == "p" or half in ("오후", "午後") else 0)
    seconds = hour * 3600 + int(clock["m"]) * 60 + float((clock["s"] or "0").replace(",", "."))
    return _Stamp(f"{text[: clock.start()]} {text[clock.end() :]}".strip(" ,"), seconds, _zone(clock["zone"]))


def _readings(text: str) -> dict[str, date]:
    """The date that `text` spells in each order of day, month and year that it can have."""
    fields = re.split(r"[-/., ]+", _ORDINAL.sub(" ", _WEEKDAY.sub("", text)).strip("-/., "))
    if len(fields) != 3:
        return {}
    orders = ["ymd"] if len(fields[0]) == 4 and fields[0].isdigit() else ["dmy", "mdy", "ymd"]
    named = [i for i, word in enumerate(fields) if not word.isdigit()]
    if named:
        months = [n for n, month in enumerate(_MONTHS, 1) if month.startswith(fields[named[0]])]
        if len(named) > 1 or len(months) != 1:
            return {}
        fields[named[0]] = str(months[0])
        orders = [order for order in orders if order[named[0]] == "m"][:1]
    found = {}
    for order in orders:
        year, month, day = (fields[order.index(letter)] for letter in "ymd")
        if len(year) in (2, 4):
            try:
                century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
                found[order] = date(century + int(year), int(month), int(day))
            except (ValueError, OverflowError):
                continue
    if found and (named or orders == ["ymd"]):  # the spelling itself fixes the order
        return dict.fromkeys(("dmy", "mdy", "ymd"), *found.values())
    return found


def _dates(stamps: Sequence[_Stamp], cells: Sequence[str], stated: str | None) -> dict[str, date]:
    orders = [stated.lower()] if stated else ["dmy", "mdy", "ymd"]
    readings: dict[str, dict[str, date]] = {}
    first: dict[str, int] = {}
    for index, stamp in enumerate(stamps):
        if stamp.day not in readings:
            readings[stamp.day], first[stamp.day] = _readings(stamp.day), index
            possible = [order for order in orders if order in readings[stamp.day]]
            if not possible:
                order = f" in the order {' or '.join(orders)}" if readings[stamp.day] else ""
                cause = f"is not a date and time{order}; write it like 2031-12-31 14:05:00"
                raise CellError(index, f"{quoted(cells[index])} {cause}")
            orders = possible
    if "dmy" in orders and all(re.fullmatch(r"\d+\. ?\d+\. ?\d{4}", day) for day in readings):
        orders = ["dmy"]  # no country writes month.day.year with points
    for day, reading in readings.items():
        if len({reading[order] for order in orders}) > 1:
            choices = " or ".join(f"--date-order {order} ({reading[order]})" for order in orders)
            raise CellError(first[day], f"the date in {quoted(cells[first[day]])} is ambiguous; give {choices}")
    return {day: reading[orders[0]] for day, reading in readings.items()}


def _over_midnight(stamps: Sequence[_Stamp], cells: Sequence[str], note: Callable[[str], None]) -> list[float]:
    times: list[float] = []
    carried = 0.0
    for index, stamp in enumerate(stamps):
        seconds = (stamp.seconds or 0.0) - (stamp.zone.utcoffset(None).total_seconds() if stamp.zone else 0)
        back = times[-1] - seconds - carried if times else 0
        if back > _DAY / 2:
            carried += _DAY
            note(f"{quoted(cells[index])} was taken to be on the day after {quoted(cells[index - 1])}")
        elif back > 0:
            raise CellError(index, f"{quoted(cells[index])} is earlier than the time above it; add the dates")
        times.append(seconds + carried)
    return times


def parse_times(
    cells: Sequence[str], date_order: str | None, note: Callable[[str], None]
) -> list[float] | list[datetime]:
    """Dates with their times; or, for times of day alone, the seconds since the first day's midnight."""
    stamps: list[_Stamp] = []
    for index, cell in enumerate(cells):
        if not cell:
            raise CellError(index, "the cell is empty")
        try:
            stamps.append(_stamp(cell))
        except ValueError:
            raise CellError(index, f"{quoted(cell)} is not a time; write it like 14:05:00") from None
        if (stamps[-1].zone is None) != (stamps[0].zone is None):
            raise CellError(index, f"only one of {quoted(cells[0])} and {quoted(cell)} has a time zone")
    if not any(stamp.day for stamp in stamps):
        if all(cell.count(":") == 1 for cell in cells):
            note(f"{quoted(cells[0])} was read as hours and minutes")
        return _over_midnight(stamps, cells, note)
    dates = _dates(stamps, cells, date_order)
    for index, stamp in enumerate(stamps):
        if (stamp.seconds or 0) > _DAY or dates[stamp.day] == date.max:
            raise CellError(index, f"{quoted(cells[index])} is not a time; write it like 2031-12-31 14:05:00")
    return [datetime.combine(dates[s.day], time(), s.zone) + timedelta(seconds=s.seconds or 0) for s in stamps]
