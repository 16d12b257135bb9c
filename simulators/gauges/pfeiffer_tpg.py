"""A Pfeiffer TPG 36x controller set to mbar, with a capacitance gauge on each channel of the bench."""

import re
from collections.abc import Mapping, Sequence

from simulators.device import Channel, Clock, Device
from simulators.units import from_si

_UNITS = ("mbar", "Torr", "Pa", "mTorr", "hPa")
_FROM_THE_FACTORY = {"CAL": "1.000", "FSR": "5", "FIL": "1", "OFC": "0", "OFD": "+0.0000E+00"}
_LOWER_ENDS = {"PKR": 5e-7, "TPR": 5e-2}
_COMMAND_END = re.compile(b"[\r\x03\x05]")


class PfeifferTpg(Device):
    latency = 0.01
    fitted = "CMR"
    """The type of gauge with which each channel starts."""

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self._gauges = {int(channel.settings.get("channel", 1)): channel.source for channel in channels}
        self._numbers = range(1, max(2, *self._gauges) + 1)
        self.unit = 0
        self.types = {number: self.fitted if number in self._gauges else "noSEn" for number in self._numbers}
        """Any but CMR is logarithmic, and has a lower end."""
        self.settings = {name: dict.fromkeys(self._numbers, value) for name, value in _FROM_THE_FACTORY.items()}
        self.power_on()

    def panel(self) -> Mapping[str, object]:
        return {"unit": self.unit, **self.settings}

    def power_on(self) -> None:
        self._streaming, self._mnemonic = True, ""
        self.stream(1.0, lambda: f"{self._data('PRX')}\r\n".encode() if self._streaming else None)

    def split(self, data: bytes) -> int:
        self._streaming = False
        return match.end() if (match := _COMMAND_END.search(data)) else 0

    def handle(self, command: bytes) -> None:
        if command.endswith(b"\x05"):
            self.reply(f"{self._data(self._mnemonic)}\r\n".encode())
        elif command.endswith(b"\r"):
            self._mnemonic = "".join(command.decode("latin-1").upper().split())
            if re.fullmatch("UNI,[0-4]", self._mnemonic):
                self._mnemonic, self.unit = "UNI", int(self._mnemonic[-1])
            if not re.fullmatch(
                f"UNI|TID|AYT|PNR|{'|'.join(self.settings)}|PR[X1-{self._numbers[-1]}]", self._mnemonic
            ):
                self._mnemonic = ""
            self.reply(b"\x06\r\n" if self._mnemonic else b"\x15\r\n")

    def _data(self, mnemonic: str) -> str:
        match mnemonic:
            case "":
                return "0001"
            case "UNI":
                return str(self.unit)
            case "TID":
                return ",".join(self.types.values())
            case _ if mnemonic in self.settings:
                return ",".join(self.settings[mnemonic].values())
            case "AYT":
                return f"TPG36{self._numbers[-1]},PTG28290,{self.serial_number},010100,010100"
            case "PNR":
                return "010100"
            case "PRX":
                return ",".join(map(self._pressure, self._numbers))
        return self._pressure(int(mnemonic[2]))

    def _pressure(self, number: int) -> str:
        if number not in self._gauges:
            return "5,2.0000E-2"
        pascals = self._gauges[number].sample("pressure") * float(self.settings["CAL"][number])
        if (lower_end := _LOWER_ENDS.get(self.types[number])) is None:
            offset = float(self.settings["OFD"][number]) if self.settings["OFC"][number] == "1" else 0.0
            return f"0,{from_si(pascals, _UNITS[self.unit]) - offset:+.4E}"
        shown = f"{from_si(max(pascals, lower_end), _UNITS[self.unit]):+.2E}".replace("E", "00E")
        return f"{int(pascals < lower_end)},{shown}"
