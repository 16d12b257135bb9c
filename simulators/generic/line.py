"""Whatever a `line` driver describes: it answers the query with the `example`, its number replaced."""

import codecs
import re
from collections.abc import Sequence

from simulators.device import Channel, Clock, Device
from simulators.units import from_si

_STREAM_INTERVAL = 0.5


def _bytes(channel: Channel, key: str, default: str = "") -> bytes:
    text = re.sub(r"\\(?![rntx\\])|(\\\\)", r"\\\\", channel.settings.get(key, default))
    return codecs.decode(text.encode(), "unicode_escape").encode("latin-1")


class _Instrument:
    def __init__(self, channel: Channel) -> None:
        settings = channel.settings
        self.query, self.identity_query = _bytes(channel, "query"), _bytes(channel, "identity_query")
        self.command_end = _bytes(channel, "write_terminator", "\r\n")
        self.reply_end = _bytes(channel, "read_terminator", "\n")
        self._source, self._quantity = channel.source, settings["quantity"]
        example = settings.get("example", "+1.000000000E+00").strip()
        match = re.fullmatch(settings.get("pattern", r"(\S+)"), example)
        if match is None or ("unit" in match.re.groupindex and "example" not in settings):
            raise ValueError(f"to simulate {channel.name}, give it the key example: a reply that its pattern matches")
        group = match.re.groupindex.get("value", 2 if match.re.groupindex.get("unit") == 1 else 1)
        self._before, self._after = example[: match.start(group)], example[match.end(group) :]
        self._unit = (match.groupdict().get("unit") or settings["unit"]).strip()
        number = match[group].strip()
        decimals = len(re.split("[eE]", number)[0].partition(".")[2])
        notation = next((letter for letter in "eE" if letter in number), "f")
        self._layout = f"{'+' if number[0] in '+-' else ''}.{decimals}{notation}"

    def reading(self) -> bytes:
        value = self._source.indication() if self._quantity == "mass" else self._source.sample(self._quantity)
        value = from_si(value, self._unit)
        return f"{self._before}{value:{self._layout}}{self._after}".encode() + self.reply_end


class Line(Device):
    """Set-up commands, and all others that it does not know, get no reply."""

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self._instruments = [_Instrument(channel) for channel in channels]
        self.power_on()

    def power_on(self) -> None:
        for instrument in self._instruments:
            if not instrument.query:
                self.stream(_STREAM_INTERVAL, instrument.reading)

    def split(self, data: bytes) -> int:
        ending = self._instruments[0].command_end
        if not ending:
            return len(data)
        return data.index(ending) + len(ending) if ending in data else 0

    def handle(self, command: bytes) -> None:
        for instrument in self._instruments:
            if instrument.query and command == instrument.query + instrument.command_end:
                self.reply(instrument.reading())
                return
            if instrument.identity_query and command == instrument.identity_query + instrument.command_end:
                self.reply(f"calbench,Simulated,{self.serial_number},1.0".encode() + instrument.reply_end)
                return
