"""An MKS SRG-3 with its rotor running, set to argon and mbar."""

import math
from collections.abc import Mapping, Sequence

from simulators.device import INSTANT, Channel, Clock, Device
from simulators.signals import Rotor
from simulators.units import from_si

_READY, _NEW_DATA, _POWER_FAILURE = 4, 16, 128
_IDLE, _STARTING, _MEASURING, _DRIVE_RUNNING = 3, 5, 6, 32
_SPIN_UP = 60.0
_UNITS = ("1/s", "Pa", "mbar", "Torr")
_ARGON, _ARGON_MOLAR_MASS, _GAS_CONSTANT = 10, 0.039948, 8.314462618
_LIMITS = {"unt": (0, 3), "mti": (5, 60), "acc": (0.1, 2), "tmp": (10, 2000), "ofs": (0, 1), "sts": (0, 0)}


class MksSrg3(Device):
    latency = 0.05
    terminator = b"\r"

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self._rotor: Rotor = channels[0].source
        self.control = _MEASURING
        """The rotor control status: its state, and the flags of the drive and the sensor."""
        self.remote = False
        self.stored = {"unt": 2.0, "mti": 10.0, "acc": 1.0, "tmp": 293.15, "ofs": 0.0}
        self._status, self._rate, self._began = _READY | _POWER_FAILURE, 0.0, clock.now()

    def panel(self) -> Mapping[str, object]:
        return {**self.stored, "rotor": self.control}

    def power_on(self) -> None:
        self._status, self._rate, self.remote = _READY | _POWER_FAILURE, 0.0, False
        self._spin_up()

    def handle(self, command: bytes) -> None:
        self._finish_intervals()
        argument, data = None, ""
        try:
            for word in command.decode("latin-1").lower().split():
                if not word[0].isalpha():
                    argument = float(word)
                    continue
                self.remote = word != "rtl"
                if argument is None:
                    data += self._carry_out(word)
                else:
                    self._set(word, argument)
                argument = None
        except (KeyError, ValueError):
            self.reply(b"\r\n?")
        else:
            self.reply(f"{data}\r\n>".encode() if data else b">")

    def _spin_up(self) -> None:
        def measure() -> None:
            self.control, self._began = _MEASURING, self.now()

        self.control = _STARTING | _DRIVE_RUNNING
        self.schedule(_SPIN_UP, measure)

    def _finish_intervals(self) -> None:
        interval, now = self.stored["mti"], self.now()
        if self.control & 15 == _MEASURING and (finished := (now - self._began + INSTANT) // interval):
            self._began += finished * interval
            self._rate = self._rotor.deceleration(self._began - interval, min(self._began, now))
            self._status |= _NEW_DATA

    def _set(self, word: str, value: float) -> None:
        lowest, highest = _LIMITS[word]
        if not lowest <= value <= highest:
            raise ValueError(value)
        if word == "sts":
            self._status &= _READY
            return
        self.stored[word] = value
        if word == "mti":
            self._began = self.now()

    def _carry_out(self, word: str) -> str:
        match word:
            case "sts":
                status, self._status = self._status, self._status & ~_POWER_FAILURE
                return f" {status} "
            case "rcs":
                return f" {self.control} "
            case "unt" | "gas":
                return f" {self.stored.get(word, _ARGON):.0f} "
            case "idy":
                return f"SRG-3 V1.0.0 S/N {self.serial_number}"
            case "ulb":
                return _UNITS[int(self.stored["unt"])]
            case "sta":
                self._spin_up()
            case "stp":
                self.control = _IDLE
            case _ if word != "rtl":
                return f"{self._real(word): .4E} "
        return ""

    def _real(self, word: str) -> float:
        match word:
            case "val":
                return self._value() - self.stored["ofs"]
            case "rot":
                return self._rotor.frequency()
            case "dia":
                return self._rotor.diameter * 1e3
            case "den":
                return self._rotor.density / 1e3
        return self.stored[word]

    def _value(self) -> float:
        if not (unit := int(self.stored["unt"])):
            return self._rate
        mean_speed = math.sqrt(8 * _GAS_CONSTANT * self.stored["tmp"] / (math.pi * _ARGON_MOLAR_MASS))
        pressure = math.pi * self._rotor.diameter * self._rotor.density * mean_speed / 20 * self._rate
        return from_si(pressure / self.stored["acc"], _UNITS[unit])
