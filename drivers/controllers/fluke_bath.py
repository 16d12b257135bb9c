"""Fluke (Hart) calibration baths.

`t` gives `t: 55.69 C`, `s` gives `set: 150.00 C`, and `s=25.00` sets that, in the unit shown. The bath may echo each
command and send its temperature unasked, so a reply is known by its label, and neither habit is switched off.
No other setting is ever written: `r=`, `al=` and `c=` would change its calibration or its cutout.
"""

import re
from collections.abc import Mapping, Sequence

from drivers.controllers.bath import Bath, read_back
from drivers.controllers.set_points import check_set_point, in_words
from drivers.errors import BadReply, InvalidReading, Refused
from drivers.links import scpi
from drivers.links.link import Dialect
from drivers.links.wire import SerialSettings
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import last_digit, to_si

_DECIMAL = r"[+-]?[0-9]{1,4}\.[0-9]{1,6}"
_REPLIES = {
    "*ver": r"ver\. *([0-9A-Z]+), *(\S+)",
    "t": rf"t: *({_DECIMAL}) *([CF])",
    "s": rf"set: *({_DECIMAL}) *([CF])",
    "u": r"u: *([CF])",
    "v": rf"v: *({_DECIMAL})",
    "c": r"cu?: *([+-]?[0-9]{1,4}(?:\.[0-9]+)?) *([CF]), *(\w+)",
}
_LABELS = {"*ver": (b"ver.",), "t": (b"t:",), "s": (b"set:",), "u": (b"u:",), "v": (b"v:",), "c": (b"c:", b"cu:")}
_DIALECT = Dialect(scpi.SCPI.framing, b"*ver\r", lambda frame: frame.lstrip().lower().startswith(b"ver."))
_SETTLE = 0.5
"""After a setting, which has no reply to wait for."""


class FlukeBath(Bath):
    always_answered = "u"
    serial_defaults = SerialSettings(baud_rate=2400)
    usual_serial = (SerialSettings(baud_rate=1200),)
    signatures = (Signature(b"*ver\r", rb"ver\. *[67][0-9]{3}[A-Z]?,"),)
    default_timeout = 5.0

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return to_si(*_degrees("t", raw), "temperature")

    def identify(self) -> Identity:
        model, firmware = _fields("*ver", self._ask("*ver"))
        details = {"unit": self._unit(), "set point": " ".join(_degrees("s", self._ask("s")))}
        for name, word in (("vernier", "v"), ("cutout", "c")):
            if raw := self._optional(word):
                details[name] = " ".join(_fields(word, raw))
        return Identity(f"Fluke {model}", firmware=firmware, details=details)

    def read(self) -> Sequence[Reading]:
        if self._target is not None:
            self._cutout()
            self._confirm_control(to_si(*_degrees("s", self._ask("s")), "temperature"))
        raw = self._width.whole(lambda: self._ask("t"), lambda raw: _degrees("t", raw)[0])
        step = last_digit(*_degrees("t", raw), "temperature")
        return self.vetted([Reading("temperature", self.decode("temperature", raw, {}), raw, resolution=step)])

    def _start(self, value: float) -> float:
        unit = self._unit()
        if value != self.settings.rest:  # the way to rest is never barred
            self._check_reachable(value, unit)
        number = self._written(value, unit, 2)
        with self.link.exchange(_DIALECT) as link:
            link.send(f"s={number}\r".encode())
            link.sleep(_SETTLE)
        return read_back(number, unit, *_degrees("s", self._ask("s")))

    def _check_reachable(self, value: float, unit: str) -> None:
        if (cutout := self._cutout()) is not None and value >= cutout:
            raise Refused(f"the set point is not below the bath's cutout, {in_words(cutout, 'temperature')}")
        if (raw := self._optional("v")) and (vernier := float(_fields("v", raw)[0])):
            try:
                check_set_point(value + vernier * last_digit("1", unit, "temperature"), self.limits(self.settings))
            except Refused as error:
                raise Refused(f"with the bath's vernier of {vernier:g}, {error}; set the vernier to 0") from None

    def _secure(self) -> str:
        if self.settings.rest is not None:
            return self._rest()
        held = in_words(to_si(*_degrees("s", self._ask("s")), "temperature"), "temperature")
        return f"the bath cannot be stopped, and stays at {held}; the key rest would give it a safe temperature"

    def _cutout(self) -> float | None:
        if not (raw := self._optional("c")):
            return None
        number, unit, state = _fields("c", raw)
        if state != "IN":
            raise InvalidReading("the bath's cutout has tripped; let it cool, and reset it on the front panel")
        return to_si(number, f"deg{unit}", "temperature")

    def _unit(self) -> str:
        return "deg" + _fields("u", self._ask("u"))[0]

    def _ask(self, word: str, timeout: float | None = None) -> bytes:
        with self.link.exchange(_DIALECT) as link:
            raw = link.query(f"{word}\r".encode(), timeout)
            while raw.isascii() and not raw.lstrip().lower().startswith(_LABELS[word]):
                link.discard(raw)
                raw = link.receive()
            _fields(word, raw)
            return raw


def _fields(word: str, raw: bytes) -> list[str]:
    if not (match := re.fullmatch(_REPLIES[word], scpi.text(raw), re.IGNORECASE)):
        raise BadReply(f"the reply to {word} is not a Fluke bath's", raw)
    return [field.upper() for field in match.groups()]


def _degrees(word: str, raw: bytes) -> tuple[str, str]:
    number, unit = _fields(word, raw)
    return number, f"deg{unit}"
