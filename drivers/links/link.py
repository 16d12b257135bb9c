"""Framing, timeouts and staying in step, once for every driver.

    with link.exchange(DIALECT):
        value = parse(link.query(b"READ?\\n"))

Parse inside the block: whatever exception ends it, the next exchange first gets back in step.
"""

from collections.abc import Callable
from contextlib import suppress

from drivers.clock import Clock
from drivers.errors import BadReply, Diverged, LinkError, NoReply
from drivers.links.advice import Seen
from drivers.links.dialect import Dialect, Framing, fixed_length, last_byte, prompted, terminated
from drivers.links.wire import Addressed, Transport

__all__ = ["Dialect", "Framing", "Link", "fixed_length", "prompted", "terminated"]

_LONGEST_FRAME = 16384
_SLICE = 0.1
_INSTANT = 1e-6
_PAUSE = 0.1
"""A silence this long is not a gap between two bytes."""
_FOLLOW = 0.5
"""The rest of a frame, or a reply queued behind another, follows within this time."""
_PROBE_WAIT = 3.0


class Link:
    """One port or connection, opened when needed. Several drivers may share it, from one thread."""

    def __init__(self, opener: Callable[[], Transport], clock: Clock, timeout: float, name: str = "") -> None:
        self.clock = clock
        self.timeout = timeout
        self.name = name
        self.interrupt: Callable[[], None] = lambda: None
        """Called at least every 0.2 s of waiting. It may raise."""
        self.watchers: list[Callable[[bytes], None]] = []
        """Each is shown all input that was the reply to nothing, such as the greeting after a restart."""
        self.tap: Callable[[str, bytes], None] | None = None
        """Is shown all that is `sent` and `received`, and the cause when the link is `lost`."""
        self._opener = opener
        self._seen = Seen()
        self._bus: Addressed | None = None
        self._transport: Transport | None = None
        self._dialect = Dialect(terminated(b"\n"))
        self._buffer = b""
        self._depth = 0
        self._used = False
        self._in_step = False
        self._just_cleared = False
        self._probes_owed = 0
        self._command = b""
        self._allowed = timeout
        self._deadline = 0.0
        self._interrupt_due = 0.0

    def exchange(self, dialect: Dialect) -> "Link":
        """The context for `send`, `receive`, `query` and `drain`. Entering drops what is waiting. It may be nested."""
        self._dialect = dialect
        return self

    def __enter__(self) -> "Link":
        if not self._depth:
            self._interrupt_due = self.clock.now() + _SLICE
            if self._seen.may_have_lost_peer and not self._gather():
                self._abandon()  # a peer that lost power says nothing, and only a new connection finds it again
        if not (self._depth and self._in_step):
            in_step, self._in_step = self._in_step, False
            if not (self._clear() and in_step):
                self._resynchronise()
            self._in_step = self._just_cleared = True
            self._expect(b"", self.timeout)
        self._depth += 1
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._depth -= 1
        if kind is not None:
            self._in_step = False

    def send(self, command: bytes, timeout: float | None = None) -> None:
        """Drop waiting input, write any command, and start the time within which the whole reply must come."""
        if not self._just_cleared and not self._clear():
            self._resynchronise()
        if command:
            self._write(command)
        self._expect(command, self.timeout if timeout is None else timeout)

    def receive(self, framing: Framing | None = None) -> bytes:
        """The next whole frame, with its ending."""
        self._just_cleared = False
        while frame := self._next_frame(self._deadline, framing):
            if not self._probes_owed:
                return frame
            if self._settles_probe(frame):
                if self._command == self._dialect.probe:
                    return frame
            elif not self._overtakes_probe():
                self._probes_owed = 0
                return frame
            self.discard(frame)
        raise self._timed_out(self._buffer)

    def query(self, command: bytes, timeout: float | None = None) -> bytes:
        self.send(command, timeout)
        return self.receive()

    def overhear(self, seconds: float) -> bytes:
        """The next whole frame if one comes in this time, else nothing: where silence is no failure."""
        self._just_cleared = False
        return self._next_frame(self.clock.now() + seconds)

    def drain(self, quiet: float, limit: float | None = None) -> bytes:
        """Drop input until a silence of `quiet` seconds, or for `limit` seconds of a stream. Returns the last of it."""
        end = self.clock.now() + (self.timeout if limit is None else limit)
        heard = self._drop_frames()
        while self._fill(self.clock.now() + quiet) and self.clock.now() < end:
            heard = (heard + self._drop_frames())[-_LONGEST_FRAME:]
        heard += self._buffer
        if self.clock.now() < end:
            self._drop_all()
        self._clear()
        return heard

    def discard(self, data: bytes) -> None:
        """Show the watchers a frame that is not the reply that a driver waits for."""
        for watcher in self.watchers:
            watcher(data)

    def send_now(self, command: bytes) -> None:
        """Write at once, in step or not, and leave any reply to be dropped: for a stop that cannot wait."""
        self._in_step, self._used = False, True
        self._write(command)

    def sleep(self, seconds: float) -> None:
        end = self.clock.now() + seconds
        while (left := end - self.clock.now()) > _INSTANT:
            self.interrupt()
            self.clock.sleep(min(left, _SLICE))

    def close(self) -> None:
        if self._transport is not None:
            with suppress(LinkError):
                self._gather()
        self._abandon()

    def _gather(self) -> bool:
        """Whether any input was waiting."""
        self._buffer += (data := self._read(0))
        return bool(data)

    def _resynchronise(self) -> None:
        """On first use only another program can have left a reply owing, so that case costs little and cannot fail."""
        dialect, first_use = self._dialect, not self._used
        self._used = True
        if self._bus is not None:
            self._bus.clear()
        if dialect.is_probe_reply is not None:
            self._probe(first_use)
        elif first_use:
            self.drain(_PAUSE, _FOLLOW)
        else:
            if dialect.probe:
                self._write(dialect.probe)
                self._expect(dialect.probe, self.timeout)
                self.discard(self.receive())
            quiet = min(dialect.quiet, self.timeout)
            self.drain(quiet, 2 * quiet + _FOLLOW)

    def _probe(self, first_use: bool) -> None:
        patience = min(self.timeout, _PROBE_WAIT)
        self._expect(self._dialect.probe, patience if first_use else self.timeout)
        heard = b""
        answered = False
        while not answered and (now := self.clock.now()) < self._deadline - _INSTANT:
            self._write(self._dialect.probe)
            until = min(now + patience, self._deadline)
            while not answered and (frame := self._next_frame(until)):
                answered = self._drop(frame)
                heard = frame
        if not answered and not first_use:
            raise self._timed_out(self._buffer or heard)
        until = self.clock.now() + patience
        while answered and self._probes_owed and (frame := self._next_frame(until)):
            self._drop(frame)
        self._clear()

    def _settles_probe(self, frame: bytes) -> bool:
        """Counts a frame against the probes still unanswered, if it is the reply to one."""
        is_probe_reply = self._dialect.is_probe_reply
        if not (self._probes_owed and is_probe_reply and is_probe_reply(frame)):
            return False
        self._probes_owed -= 1
        return True

    def _overtakes_probe(self) -> bool:
        """Whether the reply to an earlier probe follows, so that the frame before it is older than our query."""
        is_probe_reply = self._dialect.is_probe_reply
        if is_probe_reply is None or self._command == self._dialect.probe:
            return False
        until = self.clock.now() + min(_FOLLOW, self.timeout)
        following = []
        while frame := self._next_frame(until):
            following.append(frame)
        self._buffer = b"".join(following) + self._buffer
        return any(map(is_probe_reply, following))

    def _clear(self) -> bool:
        """Drop all waiting input. False if it ended in part of a frame, whose rest may yet come."""
        if not (data := self._read(0)) and not self._buffer:
            return True
        end = self.clock.now() + self.timeout
        while data and self.clock.now() < end:
            self._buffer += data
            self._drop_frames()
            data = self._read(0)
        self._buffer += data
        self._drop_frames()
        end = self.clock.now() + _FOLLOW
        frames_ended = 0
        while self._buffer.strip(self._dialect.filler) and self._fill(end):
            frames_ended += bool(self._drop_frames())
            if frames_ended > 1 and self._buffer:
                return True  # a stream with no gaps: dropping this frame's start would leave its tail to be parsed
        whole = not self._buffer.strip(self._dialect.filler)
        self._drop_all()
        return whole

    def _drop(self, frame: bytes) -> bool:
        self.discard(frame)
        return self._settles_probe(frame)

    def _drop_frames(self) -> bytes:
        waiting = self._buffer
        while length := self._dialect.framing(self._buffer):
            frame, self._buffer = self._buffer[:length], self._buffer[length:]
            self._drop(frame)
        if len(self._buffer) > _LONGEST_FRAME:
            self._drop_all()
        return waiting[: len(waiting) - len(self._buffer)]

    def _drop_all(self) -> None:
        rest, self._buffer = self._buffer, b""
        if rest:
            self.discard(rest)

    def _next_frame(self, until: float, framing: Framing | None = None) -> bytes:
        while not (length := (framing or self._dialect.framing)(self._buffer)):
            if len(self._buffer) > _LONGEST_FRAME:
                raise BadReply("the reply never ends; check the serial settings and the terminator", self._buffer)
            if not self._fill(until):
                return b""
        frame, self._buffer = self._buffer[:length], self._buffer[length:]
        self._seen.frame(self._command, frame, self.clock.now())
        return frame

    def _fill(self, until: float) -> bool:
        """Wait for more input; False once the time has come, however much is trickling in."""
        while (left := until - (now := self.clock.now())) > _INSTANT:
            if now >= self._interrupt_due - _INSTANT:
                self._interrupt_due = now + _SLICE
                self.interrupt()
            if self._bus is not None:
                self._bus.listen(left, last_byte(self._dialect.framing))
            if data := self._read(min(left, _SLICE)):
                self._buffer += data
                return True
        return False

    def _expect(self, command: bytes, timeout: float) -> None:
        self._command, self._allowed, self._deadline = command, timeout, self.clock.now() + timeout

    def _timed_out(self, heard: bytes) -> NoReply | BadReply:
        heard = heard if heard.strip(self._dialect.filler) else b""
        return self._seen.no_reply(self._command, self.name, self._allowed, heard, self.clock.now())

    def _write(self, command: bytes) -> None:
        self._just_cleared = False
        try:
            (self._transport or self._open()).write(command)
        except (OSError, LinkError) as error:
            raise self._lost(error) from error
        if self.tap:
            self.tap("sent", command)
        if command == self._dialect.probe and self._dialect.is_probe_reply is not None:
            self._probes_owed += 1

    def _read(self, timeout: float) -> bytes:
        try:
            data = (self._transport or self._open()).read(timeout)
        except (OSError, LinkError) as error:
            raise self._lost(error) from error
        if data:
            self._seen.timed_out = False
            if self.tap:
                self.tap("received", data)
        return data

    def _open(self) -> Transport:
        self._transport = transport = self._opener()
        self._bus = transport if isinstance(transport, Addressed) else None
        self._seen.opened(getattr(transport, "medium", "serial"))
        return transport

    def _lost(self, error: Exception) -> LinkError:
        was_open, name = self._transport is not None, self.name or "the instrument"
        self._abandon()
        if self.tap:
            self.tap("lost", str(error).encode("latin-1", "replace"))
        if isinstance(error, Diverged):
            return error
        if was_open:
            return LinkError(f"the link to {name} is gone: {error}; check the cable and the power")
        return LinkError(str(error) if isinstance(error, LinkError) else f"cannot reach {name}: {error}")

    def _abandon(self) -> None:
        transport, self._transport, self._in_step = self._transport, None, False
        self._bus, self._seen.timed_out = None, False
        if transport is not None:
            with suppress(OSError, LinkError):
                transport.close()
        self._drop_all()
