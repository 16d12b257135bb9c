"""What the simulated SCPI instruments share: headers in long or short form, chaining, and the error queue."""

import re
from abc import abstractmethod
from collections import deque
from collections.abc import Sequence
from functools import lru_cache

from simulators.device import Channel, Clock, Device

UNDEFINED_HEADER = -113, "Undefined header"
MISSING_PARAMETER = -109, "Missing parameter"
SETTINGS_CONFLICT = -221, "Settings conflict"
OUT_OF_RANGE = -222, "Data out of range"
STALE = -230, "Data corrupt or stale"


class ScpiError(Exception):
    """Its arguments are the code and the text for the error queue."""


def _short(word: re.Match[str]) -> str:
    return word[0][:3] if word[0][3] in "AEIOU" else word[0][:4]


@lru_cache(maxsize=256)
def _parse(line: bytes) -> tuple[tuple[str, str], ...]:
    commands = (part.strip().partition(" ") for part in line.decode("latin-1").upper().split(";"))
    return tuple(
        (re.sub("[A-Z]{5,}", _short, header).lstrip(":").removeprefix("SENS:"), argument.replace(" ", ""))
        for header, _, argument in commands
        if header
    )


def number(text: str, lowest: float, highest: float) -> float:
    try:
        value = float(text)
    except ValueError:
        raise ScpiError(*MISSING_PARAMETER) from None
    if not lowest <= value <= highest:
        raise ScpiError(*OUT_OF_RANGE)
    return value


class ScpiDevice(Device):
    ending = "\n"

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self._errors: deque[tuple[int, str]] = deque(maxlen=20)

    @abstractmethod
    def identity(self) -> str: ...

    @abstractmethod
    def reset(self) -> None: ...

    @abstractmethod
    def execute(self, header: str, argument: str) -> str | None:
        """The header is in short form, without a leading SENS. Returns any reply, or raises ScpiError."""

    def power_on(self) -> None:
        self._errors.clear()
        self.reset()

    def split(self, data: bytes) -> int:
        return match.end() if (match := re.search(b"[\r\n]", data)) else 0

    def handle(self, command: bytes) -> None:
        replies = []
        for header, argument in _parse(command):
            try:
                if (reply := self._common(header, argument)) is not None:
                    replies.append(reply)
            except ScpiError as error:
                self._errors.append((error.args[0], error.args[1]))
        if replies:
            self.reply((";".join(replies) + self.ending).encode())

    def _common(self, header: str, argument: str) -> str | None:
        match header:
            case "*CLS":
                self._errors.clear()
            case "SYST:ERR?":
                code, text = self._errors.popleft() if self._errors else (0, "No error")
                return f'{code:+d},"{text}"'
            case "*IDN?":
                return self.identity()
            case "*OPC?":
                return "1"
            case "*RST":
                self.reset()
            case _:
                return self.execute(header, argument)
        return None
