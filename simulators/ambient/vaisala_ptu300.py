"""A Vaisala PTU300 as it leaves the factory: STOP mode, echo on, metric units."""

import re
from collections.abc import Mapping

from simulators.device import Device
from simulators.signals import Signal

_DEFAULT_FORM = '4.1 "P=" P " " U " T=" 3.1 T " " U " RH=" RH " " U #r #n'
_ITEM = re.compile(r'"[^"]*"|#[rnt]|[^\s"#]+')
_OUTPUTS = {
    "P": ("pressure", 0.01, 0.0, "hPa"),
    "T": ("temperature", 1.0, -273.15, "'C"),
    "RH": ("humidity", 100.0, 0.0, "%RH"),
}
_FIXED = {"#R": "\r", "#N": "\n", "#T": "\t", "ERR": "0000"}
_PURGE_HEATS, _PURGE_ENDS = 60.0, 360.0


class VaisalaPtu300(Device):
    latency = 0.1
    terminator = b"\r"
    form = _DEFAULT_FORM
    _echo = True
    _purge_began = float("-inf")
    _held: Mapping[str, float] = {}

    def panel(self) -> Mapping[str, object]:
        return {"form": self.form, "echo": self._echo}

    def purge(self) -> None:
        """Heat the sensor and let it cool, while its outputs stay as they are now."""
        self._purge_began = self.now()
        self._held = {quantity: self.channels[0].source.sample(quantity) for quantity in ("temperature", "humidity")}

    def power_on(self) -> None:
        self.emit(b"PTU300 / 1.00\r\n>", self.boot_time)

    def handle(self, command: bytes) -> None:
        text = command.decode("latin-1").strip()
        echo = f"{text}\r\n" if self._echo else ""
        answer = self._answer(text)
        self.reply((echo + answer + (">" if self._echo else "")).encode("latin-1"))

    def _answer(self, text: str) -> str:
        word, _, argument = text.partition(" ")
        match word.upper(), argument.upper():
            case "SEND", "":
                return self._reading()
            case "FORM", "" | "?":
                return self.form.replace("#", "\\") + "\r\n"
            case "FORM", _:
                self.form = _DEFAULT_FORM if argument == "/" else argument
                return "OK\r\n"
            case "ECHO", "ON" | "OFF":
                self._echo = argument.upper() == "ON"
                return f"Echo           : {argument.upper()}\r\n"
            case "ERRS", "":
                return "No errors\r\n"
            case "?", "":
                return f"PTU300 / 1.00\r\nSerial number  : {self.serial_number}\r\nModule 2       : EMPTY\r\n"
        return ""

    def _reading(self) -> str:
        source: Signal = self.channels[0].source
        line, unit, digits, decimals = "", "", 4, 1
        purging = self.now() - self._purge_began
        held = self._held if purging < _PURGE_ENDS else {}
        for item in _ITEM.findall(self.form):
            word = item.upper()
            if item.startswith('"'):
                line += item[1:-1]
            elif re.fullmatch(r"[0-9]\.[0-9]", item):
                digits, decimals = int(item[0]), int(item[2])
            elif word in _OUTPUTS:
                quantity, scale, offset, unit = _OUTPUTS[word]
                value = held[quantity] if quantity in held else source.sample(quantity)
                line += f"{value * scale + offset:{digits + decimals + 2}.{decimals}f}"
            elif word == "STAT":
                line += "H 159.0" if purging < _PURGE_HEATS else "S 115.0" if held else "N     0"
            elif re.fullmatch("U[1-9]?", word):
                width = int(word[1:] or len(unit))
                line += unit[:width].ljust(width)
            else:
                line += self.serial_number if word == "SN" else _FIXED.get(word, "")
        return line
