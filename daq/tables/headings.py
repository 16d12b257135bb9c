"""Splits a heading into its name, its unit and what is only a remark."""

import re
from typing import NamedTuple

from daq.tables.cells import name_key
from daq.tables.words import is_unit
from drivers.units import is_gauge

_BRACKETS = r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]"
_BRACKETED = re.compile(rf"(.*?)\s*(?:{_BRACKETS})")
# After a unit these change its meaning, so they are no remark.
_FACTOR = re.compile(r"[\s(\[]*(?:[/*·^]|per\b|[x×]\s?\d|10\^|1?[eE][-+]?\d)")
# Only units that are no word as well, as bar and min are.
_UNIT_FIRST = re.compile(r"([hkM]Pa|mbar|[°º˚][CF]|[℃℉]|% ?[Rr][HhFf]|[mk]g|m[VA]|pp[mb]|rpm) ([^\W\d_]{4,}\d*)")


class Heading(NamedTuple):
    text: str
    name: str
    unit: str | None

    def answers_to(self, name: str) -> bool:
        return name_key(name) in (name_key(self.name), name_key(self.text))

    def is_known_as(self, name: str) -> bool:
        """`101 <Bath>` and `101 (Bath)` are also known as 101 and as Bath, and `Temp, °F (S/N 1)` as `Temp, °F`."""
        parts = re.fullmatch(r"(.+?) *[<(]([^<>()]+)[>)]", self.name)
        others = [*(parts.groups() if parts else ()), re.sub(r" *\([^()]*\)$", "", self.text)]
        return self.answers_to(name) or name_key(name) in map(name_key, others)


def unbracketed(text: str) -> str | None:
    match = _BRACKETED.fullmatch(text)
    return (match[2] or match[3] or "").strip() if match and not match[1] else None


def _at_the_end(text: str) -> Heading:
    match = _BRACKETED.fullmatch(text)
    if match and match[1] and not re.fullmatch(r"u\([^()]*\)", text) and " / " not in match[1]:
        unit = (match[2] or match[3] or "").strip().removeprefix("in ")
        return Heading(text, match[1].rstrip(" /,_") or text, "1" if unit == "-" else unit or None)
    for mark in (" / ", " /", "/", " in ", ","):
        name, _, unit = (part.strip() for part in text.partition(mark))
        if name and unit and ((is_unit(unit) and unit != "d") or (mark == " / " and name_key(unit) != "time")):
            return Heading(text, name, unbracketed(unit) or unit)
    leading = _UNIT_FIRST.fullmatch(text)
    if leading and not (is_unit(text) or is_unit(leading[2]) or leading[2].lower().startswith(("abs", "rel", "ga"))):
        return Heading(text, leading[2], leading[1])
    degrees = re.fullmatch(r"(.+?)[ _]*([°º˚] ?[CF]|[℃℉]|(?<=[ _])deg ?[CF])", text)
    return Heading(text, degrees[1], degrees[2]) if degrees else Heading(text, text, None)


def _before_a_remark(text: str) -> Heading | None:
    """The first unit that has only a remark after it: `T (°C) probe 2`, `T, °F (S/N 5)`, `T (°C, probe 2)`."""
    for bracket in re.finditer(_BRACKETS, text):
        before, inside = text[: bracket.start()], (bracket[1] or bracket[2] or "").strip()
        first, *rest = re.split(r"\s*[,;]\s*", inside, maxsplit=1)
        is_argument = bracket[1] and len(inside) == 1 and not before.endswith(" ")  # the m of u(m)
        _, name, unit = _at_the_end(before.strip())
        remark = text[bracket.start() :]
        if not (unit and is_unit(unit)):
            name, unit, remark = before.rstrip(" /,_"), first, " ".join([*rest, text[bracket.end() :]])
        if name and is_unit(unit) and not is_argument and not _FACTOR.match(remark):
            gauge = any(is_gauge(f"{unit} {word}") for word in re.findall(r"\w+", remark) if word != "G" or not rest)
            return Heading(text, name, f"{unit}(g)" if gauge else unit)
    return None


def split_heading(text: str) -> Heading:
    """`mass (g)`, `mass [g]`, `mass / g`, `mass/g`, `mass in g` and `mass, g` all name a mass in grams."""
    text = " ".join(text.replace("（", "(").replace("）", ")").split())[:200]
    last, first = _at_the_end(text), _before_a_remark(text)
    if first is None or first.unit is None:
        return last
    if not (last.unit and is_unit(last.unit)) or is_gauge(first.unit):
        return last if " / " in first.name else first
    is_label = re.compile("[A-Z]").fullmatch  # the A of `mass (g) (A)`
    return first if is_label(last.unit) and not is_label(first.unit) and len(first.name) > 1 else last
