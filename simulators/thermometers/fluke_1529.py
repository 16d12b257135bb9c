"""A Fluke 1529 that measures every channel once a second."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from simulators.device import INSTANT, Channel, Clock
from simulators.links.scpi import OUT_OF_RANGE, UNDEFINED_HEADER, ScpiDevice, ScpiError
from simulators.signals import Signal
from simulators.units import from_si

_PERIOD = 1.0


@dataclass
class _Probe:
    source: Signal
    unit: str
    second: int = -1
    """In which the value was measured."""
    value: str = ""


class Fluke1529(ScpiDevice):
    """A channel shows degrees Celsius if its key `quantity` asks for a temperature, and otherwise ohms."""

    ending = "\r\n"

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self.probes = {
            str(channel.settings.get("channel", 1)): _Probe(
                channel.source, "C" if channel.settings.get("quantity") == "temperature" else "O"
            )
            for channel in channels
        }
        self.reset()

    def panel(self) -> Mapping[str, object]:
        return {"time stamps": self._stamps}

    def identity(self) -> str:
        return f"HART,1529,{self.serial_number},1.11"

    def reset(self) -> None:
        self._stamps = False

    def execute(self, header: str, argument: str) -> str | None:
        if header in ("FETC?", "MEAS?", "READ?"):
            return self._fetch(argument or next(iter(self.probes)))
        if header.startswith("SENS") and header[5:] == ":DATA?":
            return f"{self._probe(header[4]).source.sample('resistance'):.4f}, 0.0000"
        if header != "FORM:STAM":
            raise ScpiError(*UNDEFINED_HEADER)
        self._stamps = argument in ("ON", "1")
        return None

    def _probe(self, channel: str) -> _Probe:
        if channel not in self.probes:
            raise ScpiError(*OUT_OF_RANGE)
        return self.probes[channel]

    def _fetch(self, channel: str) -> str:
        probe, second = self._probe(channel), int(self.now() / _PERIOD + INSTANT)
        if new := second != probe.second:
            sample = probe.source.sample
            value = from_si(sample("temperature"), "degC") if probe.unit == "C" else sample("resistance")
            probe.second, probe.value = second, f"{value:.4f}"
        if not self._stamps:
            return probe.value
        time = f"{second // 3600 % 24},{second // 60 % 60},{second % 60},2000,1,{second // 86400 % 28 + 1}"
        return f"{int(new)},{channel},{probe.value},{probe.unit},{time}"
