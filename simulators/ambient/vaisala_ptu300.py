"""A Vaisala PTU300 as it leaves the factory: STOP mode, echo on, metric units."""

import re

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


class VaisalaPtu300(Device):
    latency = 0.1
    terminator = b"\r"
    _form = _DEFAULT_FORM
    _echo = True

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
                return self._form.replace("#", "\\") + "\r\n"
            case "FORM", _:
                self._form = _DEFAULT_FORM if argument == "/" else argument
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
        for item in _ITEM.findall(self._form):
            word = item.upper()
            if item.startswith('"'):
                line += item[1:-1]
            elif re.fullmatch(r"[0-9]\.[0-9]", item):
                digits, decimals = int(item[0]), int(item[2])
            elif word in _OUTPUTS:
                quantity, scale, offset, unit = _OUTPUTS[word]
                line += f"{source.sample(quantity) * scale + offset:{digits + decimals + 2}.{decimals}f}"
            elif re.fullmatch("U[1-9]?", word):
                width = int(word[1:] or len(unit))
                line += unit[:width].ljust(width)
            else:
                line += self.serial_number if word == "SN" else _FIXED.get(word, "")
        return line
