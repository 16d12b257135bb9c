"""A Radwag balance whose port is given to the computer, with frames of 21 bytes."""

from collections.abc import Callable
from functools import partial

from simulators.balances.balance import Balance

_STABILITY_TIMEOUT = 15.0
_UPDATE_INTERVAL = 0.1


class Radwag(Balance):
    """It restarts without a word."""

    def handle(self, command: bytes) -> None:
        text = command.decode("latin-1").rstrip("\r\n")
        answers = {"NB": self.serial_number, "BN": "Simulated", "FS": self.grams(self.pan.capacity), "RV": "1.0.0"}
        match text:
            case "S" | "SU":
                self._begin(text, partial(self._frame, text))
            case "SI" | "SUI":
                self.reply(self._frame(text))
            case "C1":
                self._say("C1 A")
                self.repeat(_UPDATE_INTERVAL, partial(self._frame, "SI"))
            case "C0":
                self.cancel()
                self._say("C0 A")
            case "Z" | "T":
                self._begin(text, partial(self._take_off, text))
            case _ if text in answers:
                self._say(f'{text} A "{answers[text]}"')
            case _:
                self._say("ES")

    def _say(self, text: str) -> None:
        self.reply(f"{text}\r\n".encode())

    def _begin(self, command: str, result: Callable[[], bytes]) -> None:
        """Acknowledge at once, and give the result once the pan is stable."""
        boots = self._boots
        self._say(f"{command} A")
        if boots != self._boots:
            return
        if self.repeating:
            self.schedule(self.pan.stable_in(), lambda: self.reply(result()))
        else:
            self.when_stable(result, _STABILITY_TIMEOUT, f"{command} E\r\n".encode())

    def _take_off(self, command: str) -> bytes:
        (self.set_zero if command == "Z" else self.set_tare)()
        return f"{command} D\r\n".encode()

    def _frame(self, command: str) -> bytes:
        shown, mark = self.display(), " " if self.is_stable() else "?"
        if shown in ("+", "-"):
            shown, mark = self.grams(0.0), "^" if shown == "+" else "v"
        return f"{command:<3}{mark} {'-' if shown.startswith('-') else ' '}{shown.lstrip('-'):>9} g  \r\n".encode()
