"""An MKS 670 signal conditioner with one sensor, showing the unit that the bench file names."""

from simulators.device import Device
from simulators.units import from_si


class Mks670(Device):
    latency = 0.1
    terminator = b"\r"

    def handle(self, command: bytes) -> None:
        match command.strip():
            case b"@020?":
                channel = self.channels[0]
                shown = from_si(channel.source.sample("pressure"), channel.settings.get("unit", "Torr"))
                mantissa, exponent = f"{shown:.4E}".split("E")
                self.reply(f"@020 {mantissa}E{int(exponent):+d}\r".encode())
            case b"@000?":
                self.reply(b"@0000\r")
            case _:
                self.reply(b">\r")
