"""JULABO circulators.

`in_pv_00` gives the bath's temperature as a bare number, and `out_sp_00 25.00` sets the set point. A setting has no
reply: `status` tells whether it was taken, as in `03 REMOTE START` or `-11 VALUE TOO LARGE`. No reply names the unit.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import Field

from drivers.controllers.bath import Bath, read_back
from drivers.errors import BadReply, InstrumentError, InvalidReading, Refused
from drivers.links import scpi
from drivers.links.link import Dialect
from drivers.links.wire import SerialSettings
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import last_digit, to_si

_DEGREES = r"[+-]?[0-9]{1,3}\.[0-9]{1,3}"
_REPLIES = {"version": r"[A-Za-z].*", "status": r"-?[0-9]{2,4}(?: .*)?", "in_pv_00": _DEGREES, "in_sp_00": _DEGREES}
_VERSION = re.compile(rb"[\s\x11\x13]*[A-Za-z][ -~\x11\x13]*[\r\n]+")
_DIALECT = Dialect(scpi.SCPI.framing, b"version\r", lambda raw: bool(_VERSION.fullmatch(raw)), filler=scpi.SCPI.filler)
_AFTER_SETTING, _AFTER_REPLY = 0.3, 0.02
_MANUAL = (0, 1)
_TEMPERATURE_WARNINGS = (-3, -4)
"""It keeps running, and its reading holds."""
_ABOUT_A_COMMAND = (-8, -9, -10, -11, -13)
_TO_REMOTE = "the circulator is under its keypad, and takes no setting; choose remote control on its front panel"


class Julabo(Bath):
    class Settings(Bath.Settings):
        unit: Literal["degC", "degF"] = Field(default="degC", title="Unit on the display")
        """No reply names the unit, so this must be the one that the display shows."""

    settings: Settings
    always_answered = "in_mode_05"
    serial_defaults = SerialSettings(baud_rate=4800, data_bits=7, parity="even", flow_control="rts/cts")
    usual_serial = (SerialSettings(), SerialSettings(data_bits=7, parity="even", flow_control="rts/cts"))
    signatures = (Signature(b"version\r", rb"JULABO"),)

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return to_si(_text("in_pv_00", raw), context["unit"], "temperature")

    def identify(self) -> Identity:
        model, _, firmware = self._word("version").partition(" VERSION ")
        details = {"set point": f"{self._word('in_sp_00')} {self.settings.unit}", "status": self._status()[1]}
        if raw := self._optional("in_mode_04"):
            details["controlling sensor"] = "internal" if _text("in_mode_04", raw) == "0" else "external"
        return Identity(model, firmware=firmware, details=details)

    def read(self) -> Sequence[Reading]:
        self._check_alarms()
        if self._target is not None:
            self._confirm_control(self._set_point() if self._word("in_mode_05") == "1" else None)
        raw = self._width.whole(lambda: self._ask("in_pv_00"), lambda raw: _text("in_pv_00", raw))
        context = {"unit": self.settings.unit}
        step = last_digit(_text("in_pv_00", raw), self.settings.unit, "temperature")
        return self.vetted([Reading("temperature", self.decode("temperature", raw, context), raw, context, step)])

    def _start(self, value: float) -> float:
        if (raw := self._optional("in_mode_01")) and _text("in_mode_01", raw) != "0":
            raise Refused("the circulator works to its second or third set point; choose the first on its front panel")
        if self._check_alarms() in _MANUAL:
            raise Refused(_TO_REMOTE)
        unit = self.settings.unit
        self._tell(f"out_sp_00 {(number := self._written(value, unit, 2))}")
        held = read_back(number, unit, self._word("in_sp_00"), unit)
        if self._word("in_mode_05") != "1":
            self._tell("out_mode_05 1")
            if self._word("in_mode_05") != "1":
                raise Refused(f"the circulator did not start: {self._status()[1]}")
        return held

    def _secure(self) -> str:
        """One that has stopped is not started again to rest, and one that cannot rest is stopped."""
        obstacle = ""
        if self.settings.rest is not None:
            try:
                if self._word("in_mode_05") == "1":
                    return self._rest()
            except InstrumentError as error:
                obstacle = f", since it could not be set to rest ({error})"
        self.link.clock.sleep(_AFTER_SETTING)
        self.link.send_now(b"out_mode_05 0\r")
        self.link.clock.sleep(_AFTER_SETTING)
        if self._word("in_mode_05") != "0":
            code, status = self._status()
            raise Refused(_TO_REMOTE if code in _MANUAL else f"the circulator did not stop: {status}")
        return f"the circulator is stopped{obstacle}"

    def _set_point(self) -> float:
        return to_si(self._word("in_sp_00"), self.settings.unit, "temperature")

    def _check_alarms(self) -> int:
        code, status = self._status()
        if code < 0 and code not in _TEMPERATURE_WARNINGS + _ABOUT_A_COMMAND:
            raise InvalidReading(f"the circulator reports {status}; see its display")
        return code

    def _status(self) -> tuple[int, str]:
        """A complaint about an earlier command hides the state, once."""
        if int((status := self._word("status")).split()[0]) in _ABOUT_A_COMMAND:
            status = self._word("status")
        return int(status.split()[0]), status

    def _tell(self, command: str) -> None:
        with self.link.exchange(_DIALECT) as link:
            link.clock.sleep(_AFTER_REPLY)
            link.send(f"{command}\r".encode())
            link.clock.sleep(_AFTER_SETTING)
        if int((status := self._word("status")).split()[0]) in _ABOUT_A_COMMAND:
            raise Refused(f"the circulator refused {command}: {status}")

    def _word(self, word: str) -> str:
        return _text(word, self._ask(word))

    def _ask(self, word: str, timeout: float | None = None) -> bytes:
        self.link.clock.sleep(_AFTER_REPLY)
        with self.link.exchange(_DIALECT) as link:
            link.clock.sleep(_AFTER_REPLY)  # entering may have asked for the version
            _text(word, raw := link.query(f"{word}\r".encode(), timeout))
            return raw


def _text(word: str, raw: bytes) -> str:
    line = scpi.text(raw.translate(None, b"\x11\x13"))
    if not re.fullmatch(_REPLIES.get(word, "[0-9]"), line):
        raise BadReply(f"the reply to {word} is not a JULABO circulator's", raw)
    return line
