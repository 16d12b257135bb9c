"""A Mettler-Toledo balance that speaks MT-SICS, with a weight handler if the bench has one at its address."""

from collections.abc import Sequence

from simulators.balances.balance import Balance
from simulators.balances.mettler_ax import WeightHandler
from simulators.device import Channel, Clock

_STABILITY_TIMEOUT = 20.0
_UPDATE_INTERVAL = 0.1


class MtSics(Balance):
    """Other commands are answered while an `S` waits for stability, so replies can overtake it."""

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, sorted(channels, key=lambda channel: channel.driver == "mettler-ax"))
        self._has_pan = self.channels[0].driver != "mettler-ax"
        last = self.channels[-1]
        self._handler = WeightHandler(self, last.source) if last.driver == "mettler-ax" else None

    def power_on(self) -> None:
        if self._has_pan:
            super().power_on()
        self.emit(self._serial_line(), self.boot_time)

    def handle(self, command: bytes) -> None:
        text = command.decode("latin-1").rstrip("\r\n")
        if self._handler and self._handler.handle(text):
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
            case "I2":
                self.reply(f'I2 A "Simulated balance {self.grams(self.pan.capacity)} g"\r\n'.encode())
            case "I3":
                self.reply(b'I3 A "1.00 0.0.0"\r\n')
            case "I4":
                self.reply(self._serial_line())
            case _:
                self.reply(b"ES\r\n")

    def _serial_line(self) -> bytes:
        return f'I4 A "{self.serial_number}"\r\n'.encode()

    def _weight_line(self) -> bytes:
        shown = self.display()
        if shown in ("+", "-"):
            return f"S {shown}\r\n".encode()
        return f"S {'S' if self.is_stable() else 'D'} {shown:>10} g\r\n".encode()
