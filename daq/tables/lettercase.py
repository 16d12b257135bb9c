"""Units whose letter case was lost with that of their heading: KG, Kpa, PA."""

import re

from daq.errors import InputError

_USUAL = (
    "g kg mg µg ug s ms min h m mm cm km µm um Pa hPa kPa bar mbar Torr mTorr "
    "K mK degC L mL mol mmol V kV mV mA Hz kHz ohm ppm"
)
_BY_LOWER_CASE = {unit.lower(): unit for unit in _USUAL.split()}
_OTHER_UNITS = {"G", "S", "H", "M", "pA", "mS", "mM", "kM", "µM", "uM", "l", "ml", "torr", "Ohm"}
_MILLI_OR_MEGA = {"mpa": "Pa", "mhz": "Hz", "mw": "W", "mv": "V", "mohm": "ohm", "mn": "N"}


def recased(unit: str, name: str, *, surely_lost: bool = False) -> str:
    """`unit` as laboratories write it. G stays the gauss, unless the heading is in capitals or `surely_lost`."""
    capitals = f"{name}{unit}".isupper() and sum(map(str.isalpha, name)) > 2

    def symbol(match: re.Match[str]) -> str:
        written = match[0]
        lower = written.lower().replace("μ", "µ")
        if base := _MILLI_OR_MEGA.get(lower):
            if written[1:] == base and not capitals and written != "MV":  # megavolts are rarer than capitals
                return written
            if written != "mv":
                raise InputError(f"{written!r} could be m{base} or M{base}")
        if written in _OTHER_UNITS and not (capitals or surely_lost):
            return written
        usual = _BY_LOWER_CASE.get(lower, written)
        return written if usual == written.replace("μ", "µ") else usual

    return re.sub(r"[^\W\d_²³]+", symbol, unit).replace("°c", "°C")
