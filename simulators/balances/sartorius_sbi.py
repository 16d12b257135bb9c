"""A Sartorius balance in SBI mode, set to print at once in lines of 22 characters."""

import re

from simulators.balances.balance import Balance

_COMMAND = re.compile(rb"\x1b(?:[A-Z]|[a-z][0-9]+_)")


class SartoriusSbi(Balance):
    """It ignores what it does not know, and restarts without a word."""

    def print_automatically(self, interval: float = 0.2) -> None:
        """As chosen in its menu. `ESC P` stops it, and gets no line."""
        self.repeat(interval, lambda: f"{self._weight_line():<20}\r\n".encode())

    def split(self, data: bytes) -> int:
        return match.end() if (match := _COMMAND.search(data)) else 0

    def handle(self, command: bytes) -> None:
        match command.rpartition(b"\x1b")[2]:
            case b"P" if self.repeating:
                self.cancel()
            case b"T" | b"U":
                self.set_tare()
            case b"V":
                self.set_zero()
            case b"P":
                self._print(self._weight_line())
            case b"x1_":
                self._print("Model     Simulated")
            case b"x2_":
                self._print(f"SerNo.    {self.serial_number}")
            case b"x3_":
                self._print("00-01-00")
            case b"S":
                self.restart()

    def _print(self, line: str) -> None:
        self.reply(f"{line:<20}\r\n".encode())

    def _weight_line(self) -> str:
        shown = self.display()
        if shown in ("+", "-"):
            return f"Stat        {'High' if shown == '+' else 'Low'}"
        sign = "-" if shown.startswith("-") else "+"
        return f"N     {sign}{shown.lstrip('-'):>9} {'g' if self.is_stable() else '':<3}"
