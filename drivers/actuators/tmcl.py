"""Trinamic step motor modules that speak TMCL, and valves on their digital outputs.

Only moves to an absolute position are used, so that the motor stops by itself if the host dies. A module that restarts
counts from 0 again without a word, so a marker is left in a user variable, which the restart clears. From then
on the driver only stops the motor: reconnecting does not bring back where the piston is. There is no setting up, so
nothing comes before a stop.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import IntEnum
from functools import partial
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from drivers.actuators.tmcl_frames import SPEED_UNITS, Command, TmclModule, reply_value, request
from drivers.actuators.valve import SwitchedValve
from drivers.errors import BadReply, InstrumentError, Refused, Restarted, SettingsError
from drivers.roles import Identity, Motion, Reading
from drivers.signature import Signature

_USER_VARIABLES = _OUTPUTS = 2
_MARKER = 55
_ABSOLUTE = 0
_LARGEST = 2**31 - 1
_TOP_SPEEDS = {"internal": 2047, "microsteps/s": 7_999_774}
_STOP_ATTEMPTS = 3
_TURNAROUND = 0.05
_LOST = "the motor's module restarted and lost its position; check its power"


class _Axis(IntEnum):
    TARGET = 0
    POSITION = 1
    SPEED = 3
    TOP_SPEED = 4
    ARRIVED = 8
    RIGHT_SWITCH = 10
    LEFT_SWITCH = 11
    RIGHT_DISABLED = 12
    LEFT_DISABLED = 13
    MICROSTEPS = 140
    PULSE_DIVISOR = 154


class Tmcl(TmclModule):
    class Settings(TmclModule.Settings):
        motor: int = Field(default=0, ge=0, le=5, title="Motor")
        """On a module for several motors, counted from 0."""
        speed_unit: Literal["internal", "microsteps/s"] | None = Field(default=None, title="Unit of speed")
        """Needed only where the module's type does not tell."""
        pulse_divisor: int | None = Field(default=None, ge=0, le=13, title="Pulse divisor")
        """Scales the internal unit of speed; without it the module keeps its own."""

        @model_validator(mode="after")
        def _consistent(self) -> Self:
            if self.pulse_divisor is not None and self.speed_unit == "microsteps/s":
                raise SettingsError("a module that takes microsteps/s has no pulse_divisor; leave one of the keys out")
            return self

    settings: Settings
    signatures = (Signature(request(1, Command.GET_VERSION, 1, 0, 0), rb"(?s)\A.\x01\x64\x88.{5}\Z"),)
    _marker: int | None = None
    """0 for a module that has no user variables."""
    _lost_position = False
    _speed_scale: tuple[float, int] | None = None
    """Microsteps a second in one of the module's units, and the most units that it takes."""
    _target: int | None = None
    """Of the last move that went out since the motor was stopped, acknowledged or not."""
    _acknowledged = _halted = False

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({"position"})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return float(reply_value(raw, Command.GET_AXIS_PARAMETER))

    def identify(self) -> Identity:
        identity = super().identify()
        self._watch_microsteps()
        self._keep_top_speed()
        details = {f"{side} limit switch": state for side, state in self._limit_switches().items()}
        if self.settings.pulse_divisor is not None:
            details["own pulse divisor"] = str(self._optional(_Axis.PULSE_DIVISOR))
        return replace(identity, details={**identity.details, **details})

    def read(self) -> Sequence[Reading]:
        self._mark_once()
        raw = self._call(Command.GET_AXIS_PARAMETER, _Axis.POSITION, self.settings.motor)[1]
        self._check_marker()
        return [Reading("position", self.decode("position", raw, {}), raw, resolution=1.0)]

    def motion(self) -> Motion:
        """The position is read last, so that it is the final one if the motor has arrived."""
        with self.link.exchange(self._dialect):
            arrived, right, left = map(self._get, (_Axis.ARRIVED, _Axis.RIGHT_SWITCH, _Axis.LEFT_SWITCH))
            return Motion(self.read()[0], bool(arrived), bool(right or left))

    def move_to(self, position: int, speed: float) -> None:
        """A speed too low for the module halts the motor, and one too high is cut to its highest."""
        if not (speed >= 0 and abs(position) <= _LARGEST):
            self.stop()
            raise Refused(f"the motor cannot move to {position} at {speed:g} microsteps/s, and was stopped")
        if self._lost_position:
            raise Restarted(_LOST)
        with self.link.exchange(self._dialect):
            step, top = self._speed_scale or self._find_speed_scale()
            if not (units := round(min(speed / step, top))):
                if not self._halted:
                    self._halt()
            elif position == self._target:
                self._confirm_move()
                self._set(_Axis.TOP_SPEED, units)
            else:
                self._start_move(position, units)

    def stop(self) -> None:
        """The frame goes out before anything is read. Only then is the stop repeated, to have it acknowledged."""
        self._target = None
        for attempts_left in reversed(range(_STOP_ATTEMPTS)):
            try:
                self.link.send_now(request(self.settings.module, Command.STOP, 0, self.settings.motor, 0))
                self.link.clock.sleep(_TURNAROUND)
                self._halt()
                return
            except InstrumentError:
                if not attempts_left:
                    raise

    def _halt(self) -> None:
        self._target = None
        self._call(Command.STOP, 0, self.settings.motor)
        self._halted = True

    def _start_move(self, position: int, units: int) -> None:
        self._mark_once()
        if not self._marker:
            raise Refused("the module keeps no user variable, so a restart would go unseen; it is not safe to move")
        self._check_marker()
        self._check_limit_switches()
        self._watch_microsteps()
        self._keep_top_speed()
        self._set(_Axis.TOP_SPEED, units)
        self._target, self._acknowledged, self._halted = position, False, False
        try:
            self._call(Command.MOVE, _ABSOLUTE, self.settings.motor, int(position))
        except Refused:
            self._target = None
            raise
        self._acknowledged = True

    def _limit_switches(self) -> dict[str, str]:
        states = {None: "unknown", 0: "enabled"}
        parameters = {"right": _Axis.RIGHT_DISABLED, "left": _Axis.LEFT_DISABLED}
        return {side: states.get(self._optional(parameter), "disabled") for side, parameter in parameters.items()}

    def _check_limit_switches(self) -> None:
        switches = self._limit_switches()
        if disabled := [side for side, state in switches.items() if state == "disabled"]:
            raise Refused(
                f"the module ignores its {' and '.join(disabled)} limit switch, so the motor could run into its end "
                "stop; set the axis parameters 12 and 13 to 0 with the maker's tools"
            )
        if "unknown" in switches.values():
            self.as_found.warn("it does not say whether its limit switches are enabled; try them by hand")

    def _watch_microsteps(self) -> None:
        if (power := self._optional(_Axis.MICROSTEPS)) is not None and 0 <= power <= 8:
            self.as_found.watch("number of microsteps", str(2**power))

    def _keep_top_speed(self) -> None:
        if (found := self._optional(_Axis.TOP_SPEED)) is not None:
            self.as_found.keep("top speed", str(found), partial(self._set_at_rest, _Axis.TOP_SPEED))

    def _set_at_rest(self, parameter: _Axis, value: str) -> None:
        """For a setting that would change the speed of any move under way."""
        if self._get(parameter) != int(value):
            self._halt()
            self._speed_scale = None
            self._set(parameter, int(value))

    def _confirm_move(self) -> None:
        """After a lost reply the module is asked what it is doing, and not told again."""
        if self._acknowledged:
            return
        self._check_marker()
        if self._get(_Axis.TARGET) != self._target or not (self._get(_Axis.SPEED) or self._get(_Axis.ARRIVED)):
            raise Refused(f"the move to {self._target} is not under way, and is not sent twice; stop the motor first")
        self._acknowledged = True

    def _find_speed_scale(self) -> tuple[float, int]:
        wanted, step = self.settings.pulse_divisor, 1.0
        unit: str | None = "internal" if wanted is not None else self.settings.speed_unit
        if unit is None and (unit := SPEED_UNITS.get((number := self._version()[0]) or 0)) is None:
            module = f"a TMCM-{number}" if number else "this module"
            raise Refused(f'the speed unit of {module} is not known; set speed_unit = "internal" or "microsteps/s"')
        if unit == "internal":
            divisor = self._get(_Axis.PULSE_DIVISOR)
            if wanted is not None:
                write = partial(self._set_at_rest, _Axis.PULSE_DIVISOR)
                self.as_found.change("pulse divisor", str(divisor), str(divisor := wanted), write)
            if not 0 <= divisor <= 13:
                raise BadReply(f"the module's pulse divisor is {divisor}, not 0 to 13; check the key speed_unit")
            step = 16e6 / 65536 / 2**divisor
        self._speed_scale = step, _TOP_SPEEDS[unit]
        return self._speed_scale

    def _mark_once(self) -> None:
        """A marker that is there already is kept: another motor's driver may rely on it."""
        if self._marker is not None:
            return
        marker = 0
        with suppress(Refused):
            if not (marker := self._stored_marker()):
                fresh = int(self.link.clock.now() * 1000) % _LARGEST + 1
                self._call(Command.SET_GLOBAL_PARAMETER, _MARKER, _USER_VARIABLES, fresh)
                marker = self._stored_marker()
        self._marker = marker

    def _check_marker(self) -> None:
        if self._lost_position or (self._marker and self._stored_marker() != self._marker):
            self._lost_position = True
            raise Restarted(_LOST)

    def _stored_marker(self) -> int:
        return self._call(Command.GET_GLOBAL_PARAMETER, _MARKER, _USER_VARIABLES)[0]

    def _get(self, parameter: _Axis) -> int:
        return self._call(Command.GET_AXIS_PARAMETER, parameter, self.settings.motor)[0]

    def _optional(self, parameter: _Axis) -> int | None:
        with suppress(Refused):
            return self._get(parameter)
        return None

    def _set(self, parameter: _Axis, value: int) -> None:
        self._call(Command.SET_AXIS_PARAMETER, parameter, self.settings.motor, value)


class TmclOutput(SwitchedValve, TmclModule):
    class Settings(TmclModule.Settings):
        port: int = Field(default=0, ge=0, le=7, title="Output", examples=[0])
        """The module's digital output that works the valve."""
        open_when: Literal["on", "off"] = Field(default="on", title="Open when the output is")
        """The state of the output in which the valve is open."""

    settings: Settings

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        if (level := reply_value(raw, Command.GET_INPUT_OR_OUTPUT)) not in (0, 1):
            raise BadReply(f"the module gives {level} as the state of an output")
        return float(level == (context["open_when"] == "on"))

    def read(self) -> Sequence[Reading]:
        context = {"open_when": self.settings.open_when}
        raw = self._call(Command.GET_INPUT_OR_OUTPUT, self.settings.port, _OUTPUTS)[1]
        return [Reading("state", self.decode("state", raw, context), raw, context)]

    def _switch(self, is_open: bool) -> None:
        self._call(Command.SET_OUTPUT, self.settings.port, _OUTPUTS, int(is_open == (self.settings.open_when == "on")))
