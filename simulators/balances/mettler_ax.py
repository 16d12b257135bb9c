"""The H1006 weight handler of a Mettler AX comparator, which listens on the balance's own port."""

from simulators.device import Device
from simulators.signals import Turntable

_POSITIONS = 4
_LIFT_TIME = 4.0
_TURN_TIME = 5.0


class WeightHandler:
    """It says nothing until a motion ends."""

    def __init__(self, device: Device, turntable: Turntable) -> None:
        self._device = device
        self._turntable = turntable
        self._position = 1
        self._lowered = False
        self._busy_until = float("-inf")

    def handle(self, command: str) -> bool:
        """False if the command is for the balance."""
        command = command.replace(" ", "")
        if command == "IDENTIFY":
            self._say(f"H1006, serial number #{self._device.serial_number}-H, software V 1.00. ready")
        elif command == "STATUS":
            self._say(f"{self._position} in {'weighing' if self._lowered else 'top'} position. ready")
        elif command in ("LIFT", "SINK"):
            if self._lowered == (command == "SINK"):
                self._say(f"ERROR: In {'weighing' if self._lowered else 'top'} position already. ready")
            else:
                self._move(self._position, command == "SINK")
        elif command in [f"MOVE{position + 1}" for position in range(_POSITIONS)]:
            self._move(int(command[4:]), False)
        else:
            return False
        return True

    def _move(self, position: int, lowered: bool) -> None:
        turns = (position - self._position) % _POSITIONS
        duration = _LIFT_TIME * (lowered != self._lowered) + _TURN_TIME * turns
        self._busy_until = max(self._busy_until, self._device.now()) + duration
        if lowered != self._lowered:
            self._turntable.place(position if lowered else None)
        self._position, self._lowered = position, lowered
        self._say("ready")

    def _say(self, text: str) -> None:
        wait = max(0.0, self._busy_until - self._device.now())
        self._device.reply(f"{text}\r\n".encode(), wait + self._device.latency)
