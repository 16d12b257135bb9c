"""A Mettler-Toledo balance that speaks MT-SICS, with a weight handler if the bench has one at its address."""

from collections.abc import Mapping, Sequence
from functools import partial

from simulators.balances.balance import Balance
from simulators.balances.mettler_ax import WeightHandler
from simulators.device import Channel, Clock

_STABILITY_TIMEOUT = 20.0
_UPDATE_INTERVAL = 0.1
_LEVELS = (("I0", "I1", "I2", "I3", "I4", "I5", "S", "SI", "SIR", "Z", "ZI", "@"), ("T", "TA", "TAC"))


class MtSics(Balance):
    """Other commands are answered while an `S` waits for stability, so replies can overtake it."""

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, sorted(channels, key=lambda channel: channel.driver == "mettler-ax"))
        self._has_pan = self.channels[0].driver != "mettler-ax"
        last = self.channels[-1]
        self.handler = WeightHandler(self, last.source) if last.driver == "mettler-ax" else None

    def power_on(self) -> None:
        if self._has_pan:
            super().power_on()
        self.emit(self._serial_line(), self.boot_time)

    def panel(self) -> Mapping[str, object]:
        return {**super().panel(), "handler": self.handler and (self.handler.position, self.handler.height)}

    def handle(self, command: bytes) -> None:
        text = command.decode("latin-1").rstrip("\r\n")
        if self.handler and self.handler.handle(text):
            return
        match text if self._has_pan else "":
            case "S":
                self.when_stable(self._weight_line, _STABILITY_TIMEOUT, b"S I\r\n")
            case "SI":
                self.cancel()
                self.reply(self._weight_line())
            case "SIR":
                self.repeat(_UPDATE_INTERVAL, self._weight_line)
            case "@":
                self.cancel()
                self.reply(self._serial_line())
            case "Z":
                self.when_stable(partial(self._zero_line, "Z", "A"), _STABILITY_TIMEOUT, b"Z I\r\n")
            case "ZI":
                self.reply(self._zero_line("ZI", "S" if self.is_stable() else "D"))
            case "T":
                self.when_stable(self._tare_line, _STABILITY_TIMEOUT, b"T I\r\n")
            case "TA":
                self.reply(f"TA A {self.grams(self.tare):>10} g\r\n".encode())
            case "TAC":
                self.tare = 0.0
                self.reply(b"TAC A\r\n")
            case "I0":
                *more, last = (f'{level} "{name}"\r\n' for level, names in enumerate(_LEVELS) for name in names)
                self.reply(("".join(f"I0 B {line}" for line in more) + f"I0 A {last}").encode())
            case "I1":
                self.reply(b'I1 A "01" "2.00" "2.20" "" ""\r\n')
            case "I5":
                self.reply(b'I5 A "00000000A"\r\n')
            case "I2":
                self.reply(f'I2 A "Simulated balance {self.grams(self.pan.capacity)} g"\r\n'.encode())
            case "I3":
                self.reply(b'I3 A "1.00 0.0.0"\r\n')
            case "I4":
                self.reply(self._serial_line())
            case _:
                self.reply(b"ES\r\n")

    def _zero_line(self, command: str, done: str) -> bytes:
        if (shown := self.display()) in ("+", "-"):
            return f"{command} {shown}\r\n".encode()
        self.set_zero()
        return f"{command} {done}\r\n".encode()

    def _tare_line(self) -> bytes:
        if (shown := self.display()) in ("+", "-"):
            return f"T {shown}\r\n".encode()
        self.set_tare()
        return f"T S {self.grams(self.tare):>10} g\r\n".encode()

    def _serial_line(self) -> bytes:
        return f'I4 A "{self.serial_number}"\r\n'.encode()

    def _weight_line(self) -> bytes:
        shown = self.display()
        if shown in ("+", "-"):
            return f"S {shown}\r\n".encode()
        return f"S {'S' if self.is_stable() else 'D'} {shown:>10} g\r\n".encode()
