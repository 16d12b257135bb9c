"""VAT control valves with the "IC" command set, in pressure control.

`S:00250000` sets a pressure and is acknowledged by `S:`; a refusal is `E:000080`. `i:76` gives the position, the
pressure, the access mode and the state, in fields of fixed width. A pressure is a share of the gauge's full scale,
out of the number that `i:21` gives. No stored setting is written, and ZERO and LEARN are never sent.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.controllers.controller import Pascals, PressureController
from drivers.controllers.set_points import nearest_step
from drivers.errors import BadReply, InvalidReading, Refused, Restarted, SettingsError
from drivers.links import scpi
from drivers.links.link import Dialect, terminated
from drivers.links.wire import SerialSettings
from drivers.roles import Identity, Reading
from drivers.signature import Signature

_DIALECT = Dialect(terminated(b"\n"), b"i:82\r\n", lambda frame: frame.startswith(b"i:82"))
_REPLIES = {
    "i:21": r"(?P<stroke>[0-2])(?P<counts>[01][0-9]{6})",
    "i:30": r"[0-9A-Z]{7}(?P<simulation>[01])",
    "i:38": r"[0-9]{8}",
    "i:51": r"[01](?P<unlearnt>[01])[01]{6}",
    "i:72": r"[0-9]{10}",
    "i:76": r"(?P<position>[0-9]{6})(?P<pressure>[0-][0-9]{7})(?P<access>[0-2])(?P<state>[0-9C-E])[01]",
    "i:82": r".*",
    "i:83": r".*",
}
_UNFIT = {
    "0": "is initialising",
    "1": "is synchronising",
    "7": "is learning",
    "8": "is held open by an interlock",
    "9": "is held closed by an interlock",
    "C": "has lost power",
    "D": "is in safety mode",
    "E": "has a fatal error",
}
_REFUSALS = {
    **dict.fromkeys([1, 2, 3, 10, 11], "it arrived damaged; check the serial settings"),
    **dict.fromkeys([12, 20, 21], "it is not known; choose the IC command set on the valve"),
    **dict.fromkeys([22, 23, 30], "the value is out of range"),
    40: "no gauge is connected",
    41: "this valve cannot do it",
    80: "the valve is in local operation",
    82: "the valve is synchronising, interlocked, in safety mode or has a fatal error",
}
_ACCESS = ("local", "remote", "locked remote")
_CONTROLLING = "5"
_SAFE = {"closed": ("C:", "39"), "open": ("O:", "48")}
"""The command, and the states that then count: by our command, or by an interlock."""
_LONGEST_STROKE = 30.0


class VatValve(PressureController):
    class Settings(PressureController.Settings):
        full_scale: Pascals = Field(gt=0, title="Full scale of the valve's gauge", examples=["1000 Torr"])
        """No reply names it; with two gauges it is that of the higher range."""
        safe_state: Literal["closed", "open"] = Field(title="Safe state")
        """Closed for a valve that lets gas in, and open for a throttle before the pump."""

        @model_validator(mode="after")
        def _within_the_gauge(self) -> Self:
            if self.lowest < 0 or self.highest > self.full_scale:
                raise SettingsError("lowest and highest must lie between zero and full_scale")
            return self

    settings: Settings
    serial_defaults = SerialSettings(data_bits=7, parity="even")
    signatures = (Signature(b"i:82\r\n", rb"i:82[0-9A-Z][ -~]+\r\n"),)
    _power_ups = ""

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        status, counts = _reply("i:76", raw), int(context["counts"])
        if cause := _UNFIT.get(status["state"]):
            raise InvalidReading(f"the valve {cause}")
        if abs(pressure := int(status["pressure"])) > counts:
            raise InvalidReading("the valve's gauge is over range")
        return pressure / counts * float(context["full_scale"])

    def identify(self) -> Identity:
        with self.link.exchange(_DIALECT):
            firmware, name = self._ask("i:82")[0], self._ask("i:83")[0]
            details = {"access": _ACCESS[int(self._ask("i:76")["access"])], "pressure scale": str(self._counts())}
        return Identity("VAT valve", name.strip(), firmware.strip(), details)

    def read(self) -> Sequence[Reading]:
        with self.link.exchange(_DIALECT) as link:
            counts = self._counts()
            self._check_real()
            raw, context = (
                link.query(b"i:76\r\n"),
                {"counts": str(counts), "full_scale": repr(self.settings.full_scale)},
            )
            value = self.decode("pressure", raw, context)
            if self._target is not None:
                if self._ask("i:72")[0] != self._power_ups:
                    raise Restarted("the valve restarted, and may have moved to find its stop")
                controls = _reply("i:76", raw)["state"] == _CONTROLLING
                self._confirm_control(self._set_point(counts) if controls else None)
        return [Reading("pressure", value, raw, context, self.settings.full_scale / counts)]

    def _start(self, value: float) -> float:
        with self.link.exchange(_DIALECT):
            self._check_real()
            if self._ask("i:51")["unlearnt"] == "1":
                raise Refused("the valve has no LEARN data, and cannot control a pressure; run LEARN with VAT's tools")
            counts, self._power_ups = self._counts(), self._ask("i:72")[0]
            if self._counts() != counts:  # one damaged digit would multiply the pressure
                raise BadReply("two replies give different scales")
            step = self.settings.full_scale / counts
            wanted = nearest_step(value, step, self.settings.lowest, self.settings.highest)
            self._take_control()
            self._tell(f"S:{wanted:08}")
            held = self._set_point(counts)
            if self._ask("i:76")["state"] != _CONTROLLING or round(held / step) != wanted:
                raise Refused("the valve acknowledged the set point, but does not control to it")
        return held

    def _secure(self) -> str:
        """The acknowledgement does not say that the valve has moved."""
        goal = self.settings.safe_state
        command, states = _SAFE[goal]
        self.link.send_now(f"{command}\r\n".encode())
        self.link.clock.sleep(0.05)
        with self.link.exchange(_DIALECT) as link:
            stroke = 1000 * 10 ** int(self._ask("i:21")["stroke"])
            if self._ask("i:76")["state"] not in states:
                self._take_control()
                self._tell(command)
            deadline = link.clock.now() + _LONGEST_STROKE
            while link.clock.now() < deadline:
                status = self._ask("i:76")
                off_by = abs(int(status["position"]) / stroke - (goal == "open"))
                if status["state"] in states and off_by <= 0.001:
                    return f"the valve is {goal}"
                link.sleep(0.25)
        raise Refused(f"the valve is not {goal} {_LONGEST_STROKE:g} s after the command")

    def _take_control(self) -> None:
        if self._ask("i:76")["access"] == "0":
            self.as_found.change("access", "local", "remote", self._write_access)

    def _write_access(self, access: str) -> None:
        with self.link.exchange(_DIALECT):
            self._tell(f"c:010{_ACCESS.index(access)}", "c:01")

    def _counts(self) -> int:
        if not 1000 <= (counts := int(self._ask("i:21")["counts"])) <= 1_000_000:
            raise BadReply(f"the valve gives {counts} as its scale, which is not 1000 to 1000000")
        return counts

    def _set_point(self, counts: int) -> float:
        return int(self._ask("i:38")[0]) / counts * self.settings.full_scale

    def _check_real(self) -> None:
        if self._ask("i:30")["simulation"] == "1":
            raise InvalidReading("the valve is simulating its pressure; end the simulation with VAT's tools")

    def _ask(self, inquiry: str) -> re.Match[str]:
        return _reply(inquiry, self.link.query(f"{inquiry}\r\n".encode()))

    def _tell(self, command: str, acknowledgement: str = "") -> None:
        raw = self.link.query(f"{command}\r\n".encode())
        if _accepted(command, raw) != (acknowledgement or command[:2]):
            raise BadReply(f"the reply does not acknowledge {command}", raw)


def _accepted(command: str, raw: bytes) -> str:
    if refusal := re.fullmatch("E:([0-9]{6})", line := scpi.text(raw)):
        code = int(refusal[1])
        raise Refused(f"the valve refused {command} with error {code}: {_REFUSALS.get(code, 'see its manual')}")
    return line


def _reply(inquiry: str, raw: bytes) -> re.Match[str]:
    line = _accepted(inquiry, raw)
    if not (line.startswith(inquiry) and (match := re.fullmatch(_REPLIES[inquiry], line.removeprefix(inquiry)))):
        raise BadReply(f"the reply is not to {inquiry} in the IC command set", raw)
    return match
