"""A Mettler AT or PM balance, with the interface that came before MT-SICS."""

from simulators.balances.balance import Balance

_VERSION = "STANDARD V1.00.00"
_UPDATE_INTERVAL = 0.2


class MettlerLegacy(Balance):
    _last_command = ""

    def power_on(self) -> None:
        super().power_on()
        self._last_command = ""
        self.emit(f"{_VERSION}\r\nTA\r\n".encode(), self.boot_time)

    def handle(self, command: bytes) -> None:
        # An empty line repeats the last valid command, as on an AT106.
        text = command.decode("latin-1").strip().upper() or self._last_command
        match text:
            case "S":
                self.when_stable(self._weight_line)
            case "SI":
                self.cancel()
                self.reply(self._weight_line())
            case "SIR":
                self.repeat(_UPDATE_INTERVAL, self._weight_line)
            case "T":
                self.set_tare()
            case "ID":
                self.reply(f"{_VERSION}\r\nTYPE: Simulated balance\r\nINR: {self.serial_number}\r\n".encode())
            case _:
                self.reply(b"ES\r\n")
                return
        self._last_command = text

    def _weight_line(self) -> bytes:
        shown = self.display()
        if shown in ("+", "-"):
            return f"SI{shown}\r\n".encode()
        return f"{'S ' if self.is_stable() else 'SD'} {shown:>9} g\r\n".encode()
