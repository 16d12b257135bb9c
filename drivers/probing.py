"""Finding the driver and the serial settings of the instrument at one address.

Nothing is sent but the queries in the drivers' signatures, and then the identity queries of the driver that fits.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from pydantic import ValidationError

from drivers.base import Driver
from drivers.clock import Clock, RealClock
from drivers.errors import InstrumentError, NoReply, SettingsError, show
from drivers.links.advice import UNANSWERED_PROBE
from drivers.links.link import Dialect, Link
from drivers.links.transports import check_address, open_transport, takes_serial_settings
from drivers.links.wire import Medium, SerialSettings, Transport, settings_for
from drivers.registry import driver_class, driver_names
from drivers.roles import Identity
from drivers.signature import Signature

_BAUD_RATES = (9600, 19200, 4800, 2400, 1200, 38400, 57600, 115200)
_WORDS = ((8, "none"), (7, "even"), (7, "odd"), (8, "odd"), (8, "even"))
_WIRE_KEYS = ("baud_rate", "data_bits", "parity", "stop_bits")
_ANY_BYTES = Dialect(len, filler=b"")
_TEXT_LINE = re.compile(rb"[ -~]{2}[\r\n]")
_LISTEN = 2.5
_SILENCE = 0.6
"""Before a binary query: long enough for an instrument to forget the part of a frame that it thinks it has."""
_REPLY_WAIT = 0.4
_HURRIED_WAIT = 0.08
"""On a serial line from which nothing has come at these settings. A slower reply still counts when it comes."""
_TIMEOUT = 5.0

Progress = Callable[[int, int, str], None]
"""Is told the attempts made, the most that there will be, and what is tried now. It may raise, to stop the search."""


@dataclass(frozen=True)
class Found:
    driver: str
    address: str
    serial: Mapping[str, object]
    """The serial settings that differ from the driver's defaults."""
    answered_at: str
    """Such as 9600 8N1; empty where the address takes no serial settings."""
    keys: Mapping[str, object]
    missing: tuple[str, ...]
    """Keys that the driver needs, and that only the user can give."""
    identity: Identity
    trouble: str = ""
    """Why the driver could not then identify the instrument."""
    answer: str = ""
    """The line by which it was known, if that is text. It stands for the identity where keys are missing."""


class _Clue(NamedTuple):
    name: str
    driver: type[Driver]
    signature: Signature


def probe(
    address: str,
    progress: Progress = lambda done, total, trying: None,
    connect: Callable[[SerialSettings], Transport] | None = None,
    clock: Clock | None = None,
) -> Found:
    """Raises SettingsError for a malformed address, LinkError for one that cannot be opened, and else NoReply."""
    check_address(address)
    search = _Search(address, connect or partial(open_transport, address, timeout=_TIMEOUT), clock or RealClock())
    with closing(search):
        return search.run(progress)


def _clues() -> Iterator[_Clue]:
    for name in sorted(driver_names(), key=lambda name: name == "line"):  # it fits whatever has an identity
        with suppress(SettingsError):  # one package's broken driver hides no other
            driver = driver_class(name)
            yield from (_Clue(name, driver, signature) for signature in driver.signatures)


def _is_text(query: bytes) -> bool:
    return query.isascii() and query.endswith((b"\r", b"\n"))


class _Search:
    def __init__(self, address: str, connect: Callable[[SerialSettings], Transport], clock: Clock) -> None:
        self._address, self._connect, self._clock = address, connect, clock
        self._clues = list(_clues())
        self._link: Link | None = None
        self._medium: Medium = "serial"
        self._serial = SerialSettings()
        self._sent: list[bytes] = []
        self._fits: list[_Clue] = []
        self._since_query = b""
        self._heard: dict[SerialSettings, bytes] = {}
        # What a pseudo-terminal or a connection ignores is neither tried nor reported.
        odd = SerialSettings(parity="odd")
        self._keys = _WIRE_KEYS[: 4 if settings_for(address, odd) == odd else 1] * takes_serial_settings(address)

    def run(self, progress: Progress) -> Found:
        attempts = self._attempts()
        progress(0, len(attempts), "listening")
        if self._listen(attempts[0][0], _LISTEN):
            return self._report()
        if any(self._heard.values()):  # it talks unasked, so it may be known without a word from us
            attempts = [(serial, b"") for serial in dict.fromkeys(serial for serial, _ in attempts)] + attempts
        for done in range(len(attempts)):
            serial, query = attempts[done]
            doing = f"asking {show(query)}" if query else "listening"
            progress(done, len(attempts), f"{serial.in_short()}: {doing}" if self._keys else doing)
            is_last = [serial] != [following for following, _ in attempts[done + 1 : done + 2]]
            if self._ask(serial, query, is_last) if query else self._listen(serial, _LISTEN):
                return self._report()
            if _TEXT_LINE.search(heard := self._heard[serial]) and heard.isascii() and b"\0" not in heard:
                attempts[done + 1 :] = sorted(attempts[done + 1 :], key=lambda attempt: attempt[0] != serial)
        raise NoReply(f"no instrument was recognised at {self._address}; {self._advice()}")

    def close(self) -> None:
        if self._link is not None:
            self._link.close()

    def _attempts(self) -> list[tuple[SerialSettings, bytes]]:
        """Each driver at its usual settings; then at other speeds; then with other words too."""
        asking = [(clue.driver, clue.signature.query) for clue in self._clues if clue.signature.query]
        rounds = (
            [(usual, query) for driver, query in asking for usual in (driver.serial_defaults, *driver.usual_serial)],
            [
                (driver.serial_defaults.model_copy(update={"baud_rate": rate}), query)
                for rate in _BAUD_RATES
                for driver, query in asking
            ],
            [
                (SerialSettings.model_validate({"baud_rate": rate, "data_bits": bits, "parity": parity}), query)
                for bits, parity in _WORDS
                for rate in _BAUD_RATES
                for _, query in asking
            ],
        )
        attempts = []
        for round_ in rounds:
            queries: dict[SerialSettings, list[bytes]] = {SerialSettings(): []}
            for serial, query in round_:
                if query.isascii() or self._wire(serial).data_bits == 8:
                    queries.setdefault(self._wire(serial), []).append(query)
            for serial, its in queries.items():
                # Binary ones first, while no text can be taken for part of a frame. Then by terminator.
                attempts += [(serial, query) for query in sorted(its, key=lambda q: q[-1] if _is_text(q) else 0)]
        return list(dict.fromkeys(attempts))

    def _wire(self, serial: SerialSettings) -> SerialSettings:
        return SerialSettings.model_validate({key: getattr(serial, key) for key in self._keys})

    def _transport(self, serial: SerialSettings) -> Transport:
        transport = self._connect(serial)
        self._medium = getattr(transport, "medium", "serial")
        return transport

    def _open(self, serial: SerialSettings) -> Link:
        self.close()
        self._serial, self._sent, self._heard[serial], self._since_query = serial, [], b"", b""
        self._link = link = Link(partial(self._transport, serial), self._clock, _TIMEOUT, self._address)
        link.watchers.append(self._hear)
        with link.exchange(_ANY_BYTES):
            return link

    def _hear(self, data: bytes) -> None:
        self._heard[self._serial] = (self._heard[self._serial] + data)[-8192:]
        self._since_query = (self._since_query + data)[-8192:]

    def _listen(self, serial: SerialSettings, seconds: float) -> _Clue | None:
        self._open(serial)
        clue = self._wait(seconds)
        if (
            clue
            and (usual := self._wire(clue.driver.serial_defaults)).baud_rate == serial.baud_rate
            and usual != serial
        ):
            # A port without parity also hears an instrument that has it, but is not understood in return.
            self._open(usual)
            if not self._wait(_LISTEN):
                self._open(serial)
        return clue

    def _ask(self, serial: SerialSettings, query: bytes, is_last: bool) -> _Clue | None:
        if serial != self._serial:
            if clue := self._listen(serial, _SILENCE):
                return clue
        elif self._sent and not _is_text(query) and (clue := self._wait(_SILENCE - _HURRIED_WAIT)):
            return clue
        # What went before may lie unended in the instrument's buffer, and spoil the first copy.
        is_clean = not _is_text(query) or (self._sent and self._sent[-1][-1] == query[-1])
        for _ in range(1 if is_clean else 2):
            self._sent.append(query)
            self._since_query = b""
            (self._link or self._open(serial)).send_now(query)
            wait = _HURRIED_WAIT if self._keys and not self._heard[serial] else _REPLY_WAIT
            if clue := self._wait(wait + 11 * len(query) / serial.baud_rate):
                return clue
        return self._wait(2 * _REPLY_WAIT) if is_last else None

    def _wait(self, seconds: float) -> _Clue | None:
        link, end = self._link or self._open(self._serial), self._clock.now() + seconds
        longest = end + 1.0
        asked = {b"", *(query.strip() for query in self._sent)}
        clues = [clue for clue in self._clues if clue.signature.query.strip() in asked]
        while True:
            heard = [data for data in (self._since_query, self._heard[self._serial]) if data]
            if fits := [clue for clue in clues if any(map(clue.signature.fits, heard))]:
                self._fits = [clue for clue in fits if clue.name == fits[0].name]
                self._fits.sort(key=lambda clue: [clue.signature.query] != self._sent[-1:])
                return self._fits[0]
            if not (data := link.overhear(end - self._clock.now())):
                return None
            link.discard(data)
            end = min(max(end, self._clock.now() + 0.1), longest)

    def _report(self) -> Found:
        """Where several of a driver's signatures fit, the one with whose keys it can identify the instrument."""
        (self._link or self._open(self._serial)).drain(_REPLY_WAIT, 2.0)  # the rest of what our queries brought
        tried = []
        for clue in self._fits:
            tried.append(self._identify(clue))
            if not tried[-1].trouble:
                return tried[-1]
        return tried[0]

    def _identify(self, clue: _Clue) -> Found:
        self.close()
        serial, keys, identity, trouble = self._serial, clue.signature.keys, Identity(), ""
        missing: tuple[str, ...] = ()
        try:
            settings = clue.driver.Settings.model_validate(keys)
        except ValidationError as error:
            missing = tuple(dict.fromkeys(str(mistake["loc"][0]) for mistake in error.errors() if mistake["loc"]))
        else:
            self._link = Link(partial(self._connect, serial), self._clock, _TIMEOUT, self._address)
            driver = clue.driver(self._link, settings)
            try:
                identity = driver.identify()
            except InstrumentError as error:
                trouble = str(error)
            with suppress(InstrumentError):
                driver.close()
        default = clue.driver.serial_defaults
        changed = {key: getattr(serial, key) for key in self._keys if getattr(serial, key) != getattr(default, key)}
        answered_at = default.model_copy(update=changed).in_short() if self._keys else ""
        lines = re.findall(rb"[ -~]{4,}", self._heard[serial])
        answer = next((line.decode().strip()[:80] for line in lines if clue.signature.fits(line + b"\r\n")), "")
        return Found(clue.name, self._address, changed, answered_at, keys, missing, identity, trouble, answer)

    def _advice(self) -> str:
        heard = {serial: data for serial, data in self._heard.items() if data}
        for serial, data in heard.items():
            if any(data.startswith(clue.signature.query) for clue in self._clues if clue.signature.query):
                return "our queries came back as they were sent, so the port may be looped back"
            if data.isascii() and b"\0" not in data and _TEXT_LINE.search(data):
                where = f"at {serial.in_short()} " if self._keys else ""
                return f"{where}it sends {show(data)}, which the driver line may be able to read"
        if heard:
            cure = "look up its serial settings in its menu" if self._keys else "check the device server's settings"
            return f"it sent only bytes such as {show(next(iter(heard.values()))[:20])}; {cure}"
        return (
            f"nothing came: {UNANSWERED_PROBE[self._medium]}."
            " Some older instruments answer no identity query: try daq read with their driver"
        )
