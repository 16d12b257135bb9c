"""Dates and times in their usual spellings. The order of day and month is never guessed."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import NamedTuple

from daq.errors import InputError
from daq.tables.cells import MONTHS, quoted
from daq.tables.numbers import CellError

_DAY = 86400.0
_SPREADSHEET_ZERO = datetime.combine(date(1899, 12, 30), time())
_SPREADSHEET_DAYS = 32874, 55000
"""From 1990 to 2050. Today's modified Julian dates are higher."""
_CLOCK = re.compile(
    r"(?:(?<=\d)t|(?<![\d:]))(?P<before>오전|오후|午前|午後)? ?(?P<h>\d{1,4}):(?P<m>[0-5]\d)"
    r"(?::(?P<s>[0-5]\d(?:[.,]\d+|:\d{3}(?:\d{3})?)?))?"
    r" ?(?P<after>[ap]\.?m\.?)? ?(?P<zone>z|(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?|utc|gmt)?(?= |$)"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[t _](\d\d)(\d\d)(\d\d)")
_COMPACT_DATE = re.compile(r"^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?= |$)")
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
    text = _COMPACT_DATE.sub(r"\1-\2-\3", text)
    clock = _CLOCK.search(text)
    if clock is None:
        return _Stamp(text, None, None)
    hour, half = int(clock["h"]), clock["before"] or clock["after"]
    if half:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + (12 if half[0] == "p" or half in ("오후", "午後") else 0)
    seconds = hour * 3600 + int(clock["m"]) * 60 + float((clock["s"] or "0").replace(",", ".").replace(":", "."))
    return _Stamp(f"{text[: clock.start()]} {text[clock.end() :]}".strip(" ,"), seconds, _zone(clock["zone"]))


def _readings(text: str) -> dict[str, date]:
    """The date that `text` spells in each order of day, month and year that it can have."""
    fields = re.split(r"[-/., ]+", _ORDINAL.sub(" ", _WEEKDAY.sub("", text)).strip("-/., "))
    if len(fields) != 3:
        return {}
    orders = ["ymd"] if len(fields[0]) == 4 and fields[0].isdigit() else ["dmy", "mdy", "ymd"]
    named = [i for i, word in enumerate(fields) if not word.isdigit()]
    if named:
        months = [n for n, names in enumerate(MONTHS, 1) if f" {fields[named[0]]}" in f" {names}"]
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
    faults: dict[str, str] = {}
    for index, stamp in enumerate(stamps):
        if stamp.day not in readings:
            readings[stamp.day], first[stamp.day] = _readings(stamp.day), index
            possible = [order for order in orders if order in readings[stamp.day]]
            if not possible:
                order = f" in the order {' or '.join(orders)}" if readings[stamp.day] else ""
                faults[stamp.day] = f"is not a date and time{order}, such as 2031-12-31 14:05:00"
            orders = possible or orders
    if faults:
        raise CellError({i: f"{quoted(cells[i])} {faults[s.day]}" for i, s in enumerate(stamps) if s.day in faults})
    if "dmy" in orders and all(re.fullmatch(r"\d+\. ?\d+\. ?\d{4}", day) for day in readings):
        orders = ["dmy"]  # no country writes month.day.year with points
    for day, reading in readings.items():
        if len({reading[order] for order in orders}) > 1:
            choices = " or ".join(f"--date-order {order} ({reading[order]})" for order in orders)
            cause = f"the date in {quoted(cells[first[day]])} is ambiguous; give {choices}"
            raise CellError({first[day]: cause}, ("date_order", orders))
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
            raise CellError({index: f"{quoted(cells[index])} is earlier than the time above it, and has no date"})
        times.append(seconds + carried)
    return times


def parse_times(
    cells: Sequence[str], date_order: str | None, note: Callable[[str], None]
) -> list[float] | list[datetime]:
    """Dates with their times; or, for times of day alone, the seconds since the first day's midnight."""
    stamps: list[_Stamp] = []
    faults = {}
    for index, cell in enumerate(cells):
        try:
            stamps.append(_stamp(cell))
        except ValueError:
            faults[index] = f"{quoted(cell)} is not a time, such as 14:05:00"
            continue
        if not cell:
            faults[index] = "the cell is empty"
        elif (stamps[-1].zone is None) != (stamps[0].zone is None):
            faults[index] = f"only one of {quoted(cells[0])} and {quoted(cell)} has a time zone"
    if 2 * sum(not stamp.day for stamp in stamps) > len(stamps) and not faults:
        faults = {
            i: f"{quoted(cells[i])} is not a time of day, as the others are" for i, s in enumerate(stamps) if s.day
        }
    if faults:
        raise CellError(faults)
    if not any(stamp.day for stamp in stamps):
        if all(cell.count(":") == 1 for cell in cells):
            note(f"{quoted(cells[0])} was read as hours and minutes")
        return _over_midnight(stamps, cells, note)
    dates = _dates(stamps, cells, date_order)
    if late := [i for i, stamp in enumerate(stamps) if (stamp.seconds or 0) > _DAY or dates[stamp.day] == date.max]:
        raise CellError({i: f"{quoted(cells[i])} is not a time, such as 2031-12-31 14:05:00" for i in late})
    return [datetime.combine(dates[s.day], time(), s.zone) + timedelta(seconds=s.seconds or 0) for s in stamps]


def are_compact_dates(cells: Sequence[str]) -> bool:
    """Such as 20310314."""
    return bool(cells) and all(map(_COMPACT_DATE.fullmatch, cells))


def order_in(heading: str) -> str | None:
    """The order that a heading such as `Date (dd/mm/yyyy)` states."""
    parts = re.search(r"\b(d+|m+|y+)[-/.](d+|m+|y+)[-/.](d+|m+|y+)\b", heading.lower())
    order = "".join(part[0] for part in parts.groups()) if parts else None
    return order if order in ("dmy", "mdy", "ymd") else None


def spreadsheet_dates(days: Sequence[float]) -> list[datetime] | None:
    """The dates, to the millisecond, if these could be the day numbers of a spreadsheet."""
    if not _SPREADSHEET_DAYS[0] <= min(days) <= max(days) < _SPREADSHEET_DAYS[1]:
        return None
    return [_SPREADSHEET_ZERO + timedelta(milliseconds=round(day * _DAY * 1000)) for day in days]


def typed_time(text: str, date_order: str | None) -> float | datetime:
    """A date or a time of day from the command line."""
    try:
        return parse_times([text.strip()], date_order, lambda _: None)[0]
    except CellError as error:
        raise InputError(str(error)) from None
