"""A Fluke 7341 bath in °C that echoes each command and sends its temperature unasked. It never stops controlling."""

from collections.abc import Mapping, Sequence

from simulators.device import Channel, Clock, Device
from simulators.signals import Regulator
from simulators.units import from_si, setting_in_si

_SAMPLE_PERIOD = 5.0
_COLDEST, _HOTTEST = 173.15, 573.15


class FlukeBath(Device):
    latency = 0.1
    terminator = b"\r"

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self._source: Regulator = channels[0].source
        self.unit, self.set_point, self.vernier, self.tripped = "C", 298.15, 0.0, False
        self.cutout: float | None = _HOTTEST + 10
        """None for a model that has neither the word for it nor a vernier."""
        self.echo, self.ending = True, "\r\n"
        self.written: list[str] = []
        """Every other setting that came, which may have changed the calibration or the cutout."""
        self._last = ""
        self.power_on()

    def panel(self) -> Mapping[str, object]:
        return {"set point": self.set_point, "others": tuple(self.written)}

    def power_on(self) -> None:
        self.schedule(_SAMPLE_PERIOD, self._sample)

    def _sample(self) -> None:
        """What nobody listened to is one old line in the host's buffer."""
        missed = int((self.clock.now() - self.now()) / _SAMPLE_PERIOD)
        self.emit((self._last if missed else self._temperature()).encode())
        self.schedule(_SAMPLE_PERIOD * max(1, missed), self._sample)

    def handle(self, command: bytes) -> None:
        if self.echo:
            self.emit(command.strip() + self.ending.encode())
        word, _, value = "".join(command.decode("latin-1").lower().split()).partition("=")
        if not value:
            if reply := self._temperature() if word == "t" else self._query(word):
                self.reply(reply.encode())
        elif word != "s":
            self.written.append(f"{word}={value}")
        else:
            try:
                wanted = setting_in_si(f"{value} deg{self.unit}")
            except ValueError:
                return
            if _COLDEST <= wanted <= _HOTTEST:
                self.set_point = wanted
                self._source.aim(wanted + self.vernier)

    def _shown(self, kelvins: float, decimals: int = 2) -> str:
        return f"{from_si(kelvins, 'deg' + self.unit):.{decimals}f} {self.unit}"

    def _temperature(self) -> str:
        self._last = f"t: {self._shown(self._source.sample('temperature'))}{self.ending}"
        return self._last

    def _query(self, word: str) -> str:
        replies = {"*ver": "ver.7341,1.08", "s": f"set: {self._shown(self.set_point)}", "u": f"u: {self.unit.lower()}"}
        if self.cutout is not None:
            replies["c"] = f"c: {self._shown(self.cutout, 0)}, {'out' if self.tripped else 'in'}"
            replies["v"] = f"v: {self.vernier:.5f}"
        return replies[word] + self.ending if word in replies else ""
