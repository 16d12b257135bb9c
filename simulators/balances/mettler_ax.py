"""The H1006 or H10005 weight handler of a Mettler AX comparator, which listens on the balance's own port."""

from simulators.device import Device
from simulators.signals import Turntable

_POSITIONS = 4
_LIFT_TIME = 4.0
_TURN_TIME = 5.0


class WeightHandler:
    """It says nothing until a motion ends."""

    has_pan_brake = False
    """As an H10005, which stops there on its way down."""

    def __init__(self, device: Device, turntable: Turntable) -> None:
        self._device = device
        self._turntable = turntable
        self.position = 1
        self.height = "top"
        self._busy_until = float("-inf")

    def handle(self, command: str) -> bool:
        """False if the command is for the balance."""
        command = command.replace(" ", "")
        if command == "IDENTIFY":
            model = "H10005" if self.has_pan_brake else "H1006"
            self._say(f"{model}, serial number #{self._device.serial_number}-H, software V 1.00. ready")
        elif command == "STATUS":
            self._say(f"{self.position} in {self.height} position. ready")
        elif (command, self.height) in (("LIFT", "top"), ("SINK", "weighing")):
            self._say(f"ERROR: In {self.height} position already. ready")
        elif command == "LIFT":
            self._move(self.position, "top")
        elif command == "SINK":
            self._move(self.position, "panbraking" if self.has_pan_brake and self.height == "top" else "weighing")
        elif command in [f"MOVE{position + 1}" for position in range(_POSITIONS)]:
            self._move(int(command[4:]), "top")
        else:
            return False
        return True

    def _move(self, position: int, height: str) -> None:
        turns = (position - self.position) % _POSITIONS
        duration = _LIFT_TIME * (height != self.height) + _TURN_TIME * turns
        self._busy_until = max(self._busy_until, self._device.now()) + duration
        if (height == "weighing") != (self.height == "weighing"):
            self._turntable.place(position if height == "weighing" else None)
        self.position, self.height = position, height
        self._say("ready")

    def _say(self, text: str) -> None:
        wait = max(0.0, self._busy_until - self._device.now())
        self._device.reply(f"{text}\r\n".encode(), wait + self._device.latency)
