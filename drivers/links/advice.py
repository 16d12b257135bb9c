"""What a link has seen of its instrument, and so what to advise when a reply does not come."""

from drivers.errors import BadReply, NoReply, show
from drivers.links.wire import Medium

_PROBE = "daq probe can find the driver"
_OPEN = "the connection is open, so the network is in order"
_DEVICE_SERVER = "behind a device server its serial settings and the instrument's power"
UNANSWERED_PROBE: dict[Medium, str] = {
    "serial": "check the power, the cable (it may need to be crossed) and that the instrument's interface is on",
    "network": f"{_OPEN}; check the port's number, and {_DEVICE_SERVER}",
    "bus": "check the instrument's address on its bus, and that it is on",
}
_NEVER_HEARD: dict[Medium, str] = {
    "serial": f"check the power, the cable (it may need to be crossed) and the serial settings; {_PROBE} and those",
    "network": f"{_OPEN}; check the driver and the port's number, and {_DEVICE_SERVER}; {_PROBE}",
    "bus": f"check the driver, the instrument's address on its bus, and that it is on; {_PROBE}",
}
_JUST_NOW = 2.0


class Seen:
    def __init__(self) -> None:
        self.timed_out = False
        """Nothing has come since a reply was given up."""
        self._medium: Medium = "serial"
        self._last: tuple[bytes, bytes, float] | None = None
        """The last command, the last whole frame that followed it, and when."""

    @property
    def may_have_lost_peer(self) -> bool:
        return self.timed_out and self._medium != "serial"

    def opened(self, medium: Medium) -> None:
        self._medium = medium

    def frame(self, command: bytes, frame: bytes, now: float) -> None:
        self._last = command, frame, now

    def no_reply(self, command: bytes, name: str, allowed: float, heard: bytes, now: float) -> NoReply | BadReply:
        """`heard` is what came in place of a whole reply."""
        self.timed_out = True
        what = (f" to {show(command)}" if command else "") + (f" from {name}" if name else "")
        what += f" within {allowed:.3g} s"
        if command.isascii() and (not heard.isascii() or b"\0" in heard):
            return BadReply(f"no whole reply{what}, only", heard)
        if command and command in heard and heard.strip(b">\r\n") == command.strip():
            return NoReply(f"no reply{what}, only its echo; check the driver, and that the port is not looped back")
        if heard:
            return NoReply(f"no whole reply{what}, only {show(heard)}; check the driver and the terminator")
        return NoReply(f"no reply{what}; {self._on_silence(command, allowed, now)}")

    def _on_silence(self, command: bytes, allowed: float, now: float) -> str:
        if self._last is None:
            return _NEVER_HEARD[self._medium] + ("" if command else "; check too that it is set to send unasked")
        asked, frame, when = self._last
        if asked.isascii() and not frame.isascii():
            return f"before that it sent {show(frame)}, so check parity, data_bits and baud_rate"
        if asked and frame.strip() == asked.strip():
            return "only an echo came, so check the driver, and that the port is not looped back"
        if now - allowed - when > _JUST_NOW:
            return f"it was last heard {now - when:.0f} s ago, so check that it is still on and connected"
        did = f"answered {show(asked)}" if asked and asked != command else "was heard"
        cure = "that it takes this command in its present mode" if command else "that it still sends unasked"
        return f"it {did} just before, so the connection is in order; allow a longer timeout, or check {cure}"
