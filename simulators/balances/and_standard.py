"""An A&D balance in the A&D standard format."""

from simulators.balances.balance import Balance

_UPDATE_INTERVAL = 0.2


class AndStandard(Balance):
    """It restarts without a word."""

    ending = b"\r\n"
    """Its menu's CrLF, for commands and replies alike."""
    reports_errors = False
    """Its menu's erCd. Without it, a command that it does not know gets silence."""

    def split(self, data: bytes) -> int:
        return data.index(self.ending) + len(self.ending) if self.ending in data else 0

    def handle(self, command: bytes) -> None:
        match command.removesuffix(self.ending):
            case b"Q" | b"SI":
                self.reply(self._weight_line())
            case b"S" | b"\x1bP":
                self.when_stable(self._weight_line)
            case b"SIR":
                self.repeat(_UPDATE_INTERVAL, self._weight_line)
            case b"C":
                self.cancel()
            case b"R" | b"Z":
                self.set_zero()
            case b"T":
                self.set_tare()
            case b"?ID":
                self.reply(b"ID,0000000" + self.ending)
            case b"?SN":
                self.reply(f"SN,{self.serial_number}".encode() + self.ending)
            case b"?TN":
                self.reply(b"TN,  Simulated" + self.ending)
            case _ if self.reports_errors:
                self.reply(b"EC,E01" + self.ending)

    def _weight_line(self) -> bytes:
        shown = self.display()
        if shown in ("+", "-"):
            return f"OL,{shown}9999999E+19".encode() + self.ending
        digits = shown.lstrip("-")
        value = ("-" if shown.startswith("-") else "+") + digits.zfill(8 if len(digits) <= 8 else 9)
        return f"{'ST' if self.is_stable() else 'US'},{value}  g".encode() + self.ending
