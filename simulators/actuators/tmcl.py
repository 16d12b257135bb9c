"""A Trinamic module with motors and digital outputs: a TMCM-1240, or a TMCM-1140 if the keys ask for its speed unit."""

from collections.abc import Mapping, Sequence

from simulators.device import Channel, Clock, Device
from simulators.signals import Motor

_HOST = 2
_DONE, _BAD_CHECKSUM, _UNKNOWN_COMMAND, _WRONG_TYPE, _BAD_VALUE = 100, 1, 2, 3, 4
_STOP, _MOVE, _SET_AXIS, _GET_AXIS, _SET_GLOBAL, _GET_GLOBAL, _SET_OUTPUT, _GET_IO = 3, 4, 5, 6, 9, 10, 14, 15
_VERSION = 136
_TOP_SPEED, _RIGHT_DISABLED, _LEFT_DISABLED, _MICROSTEPS, _PULSE_DIVISOR = 4, 12, 13, 140, 154
_FORGETS_AFTER = 0.5
"""The start of a request whose rest does not come."""


class _Refusal(Exception):
    """Its argument is the status."""


class _Axis:
    def __init__(self, motor: Motor, internal_unit: bool) -> None:
        self._motor = motor
        self._limits = {_TOP_SPEED: 2047, _PULSE_DIVISOR: 13} if internal_unit else {_TOP_SPEED: 7_999_774}
        self._limits |= {_RIGHT_DISABLED: 1, _LEFT_DISABLED: 1, _MICROSTEPS: 8}
        self.parameters = {_RIGHT_DISABLED: 0, _LEFT_DISABLED: 0, _MICROSTEPS: 8}
        """These three are stored, and outlast a restart."""
        self._origin = 0
        self._reset()

    def restart(self) -> None:
        self._motor.stop()
        self._origin = self._motor.position()
        self._reset()

    def stop(self) -> None:
        self._positioning = False
        self._motor.stop()

    def move(self, kind: int, value: int) -> None:
        if kind not in (0, 1):
            raise _Refusal(_WRONG_TYPE)
        self._target, self._positioning = value + kind * self._position(), True
        self._drive()

    def set(self, parameter: int, value: int) -> None:
        if parameter not in self._limits:
            raise _Refusal(_WRONG_TYPE)
        if not 0 <= value <= self._limits[parameter]:
            raise _Refusal(_BAD_VALUE)
        self.parameters[parameter] = value
        if self._positioning:
            self._drive()

    def get(self, parameter: int) -> int:
        match parameter:
            case 0:
                return self._target
            case 1:
                return self._position()
            case 3:
                to_go = self._target - self._position()
                moving = self._positioning and to_go and not self._motor.limit_switches()[to_go > 0]
                return self.parameters[_TOP_SPEED] * (1 if to_go > 0 else -1) if moving else 0
            case 8:
                return self._position() == self._target
            case 10 | 11:
                return self._motor.limit_switches()[parameter == 10]
        if parameter not in self._limits:
            raise _Refusal(_WRONG_TYPE)
        return self.parameters[parameter]

    def _reset(self) -> None:
        self._target, self._positioning = self._position(), False
        self.parameters |= {_TOP_SPEED: 1000, _PULSE_DIVISOR: 3}

    def _position(self) -> int:
        return self._motor.position() - self._origin

    def _drive(self) -> None:
        speed = float(self.parameters[_TOP_SPEED])
        if _PULSE_DIVISOR in self._limits:
            speed *= 16e6 / (2 ** self.parameters[_PULSE_DIVISOR] * 65536)
        if speed:
            self._motor.move_to(self._target + self._origin, speed)
        else:
            self._motor.stop()


class _Module:
    type_in_binary = True
    """False for firmware whose binary version reply starts with the version, and has no type."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        internal_unit = any(
            channel.settings.get("speed_unit") == "internal" or channel.settings.get("pulse_divisor") is not None
            for channel in channels
        )
        self.type = 1140 if internal_unit else 1240
        self.axes = {
            int(channel.settings.get("motor", 0)): _Axis(channel.source, internal_unit)
            for channel in channels
            if channel.driver == "tmcl"
        }
        self._valves = {int(c.settings.get("port", 0)): c for c in channels if c.driver == "tmcl-output"}
        self._variables: dict[int, int] = {}

    def restart(self) -> None:
        self._variables.clear()
        for axis in self.axes.values():
            axis.restart()
        for port in self._valves:
            self._output(_SET_OUTPUT, port, 0)

    def panel(self) -> dict[str, object]:
        return {f"motor {number}": axis.parameters for number, axis in self.axes.items()}

    def execute(self, command: int, kind: int, motor_or_bank: int, value: int) -> int:
        if command in (_STOP, _MOVE, _SET_AXIS, _GET_AXIS):
            if (axis := self.axes.get(motor_or_bank)) is None:
                raise _Refusal(_BAD_VALUE)
            if command == _GET_AXIS:
                return axis.get(kind)
            if command == _STOP:
                axis.stop()
            else:
                (axis.move if command == _MOVE else axis.set)(kind, value)
            return value
        if command == _VERSION and kind == 1:
            return self.type << 16 | 1 << 8 | 46 if self.type_in_binary else 46 << 24 | 1 << 16
        if command not in (_SET_GLOBAL, _GET_GLOBAL, _SET_OUTPUT, _GET_IO):
            raise _Refusal(_UNKNOWN_COMMAND)
        if motor_or_bank != 2:
            raise _Refusal(_BAD_VALUE)
        if command in (_SET_OUTPUT, _GET_IO):
            return self._output(command, kind, value)
        if command == _SET_GLOBAL:
            self._variables[kind] = value
        return self._variables.get(kind, 0)

    def _output(self, command: int, port: int, value: int) -> int:
        if (valve := self._valves.get(port)) is None:
            raise _Refusal(_WRONG_TYPE)
        open_when_on = valve.settings.get("open_when") != "off"
        if command == _SET_OUTPUT:
            valve.source.is_open = bool(value) == open_when_on
        return bool(valve.source.is_open) == open_when_on


class TmclModule(Device):
    """Instruments with different keys `module` are modules on one bus, and on one power supply."""

    latency = 0.005

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        by_address: dict[int, list[Channel]] = {}
        for channel in channels:
            by_address.setdefault(int(channel.settings.get("module", 1)), []).append(channel)
        self.modules = {address: _Module(its_channels) for address, its_channels in by_address.items()}
        self._last_heard = clock.now()

    def panel(self) -> Mapping[str, object]:
        return {f"module {address}": module.panel() for address, module in self.modules.items()}

    def power_on(self) -> None:
        for module in self.modules.values():
            module.restart()

    def receive(self, data: bytes) -> None:
        if self.clock.now() - self._last_heard > _FORGETS_AFTER:
            self._input = b""
        self._last_heard = self.clock.now()
        super().receive(data)

    def split(self, data: bytes) -> int:
        return 9 if len(data) >= 9 else 0

    def handle(self, command: bytes) -> None:
        address, number, kind, motor_or_bank = command[:4]
        if (module := self.modules.get(address)) is None:
            return
        if command[1:3] == bytes((_VERSION, 0)) and sum(command[:8]) % 256 == command[8]:
            self.reply(bytes([_HOST]) + b"%dV146" % module.type)
            return
        try:
            if sum(command[:8]) % 256 != command[8]:
                raise _Refusal(_BAD_CHECKSUM)
            status, value = (
                _DONE,
                module.execute(number, kind, motor_or_bank, int.from_bytes(command[4:8], signed=True)),
            )
        except _Refusal as refusal:
            status, value = refusal.args[0], 0
        body = bytes((_HOST, address, status, number)) + (value % 2**32).to_bytes(4)
        self.reply(body + bytes((sum(body) % 256,)))
