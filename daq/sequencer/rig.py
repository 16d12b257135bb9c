"""The instruments of a bench, opened: one link for each address, one driver for each instrument."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, cast

from daq.config.bench import BY_HAND, Bench
from daq.errors import MeasurementError
from daq.session.locks import Claim, path_key
from daq.session.payloads import Identity
from drivers.base import Driver
from drivers.clock import Clock
from drivers.errors import InstrumentError, LinkError
from drivers.generic.manual import Manual
from drivers.links.link import Link
from drivers.links.trace import is_trace
from drivers.links.transports import Transport, opener
from drivers.registry import driver_class
from drivers.roles import Glance

_log = logging.getLogger(__name__)

_PLAYED_BACK = "played back from"


class InstrumentFault(MeasurementError):
    def __init__(self, instrument: str, cause: InstrumentError) -> None:
        super().__init__(f"{instrument}: {cause}")
        self.instrument, self.cause = instrument, cause


def met_simulator(identities: dict[str, Identity]) -> bool:
    """Whether a simulator or a trace answered, whatever the bench file says."""
    return any(found["serial"].startswith("SIM-") or _PLAYED_BACK in found["details"] for found in identities.values())


def _no_operator(instrument: str, question: str, value: float = 0.0) -> str:
    raise LinkError("this instrument is read by an operator")


class Rig:
    """`connect` replaces the real transports, for a simulated bench. Drivers open on first use."""

    def __init__(self, bench: Bench, clock: Clock, connect: Callable[[str], Transport] | None = None) -> None:
        self.bench = bench
        self.ask: Callable[[str, str], str] = _no_operator
        """Given an instrument's name and a question, what the operator typed."""
        self.instruct: Callable[[str, str, float], str] = _no_operator
        """Given an instrument's name, an instruction and its set point, returns when the operator has set it."""
        self.interrupt: Callable[[], None] = lambda: None
        """Called while a link waits for a reply."""
        self.tap: Callable[[str, bytes], None] | None = None
        """Is shown the bytes of every link."""
        self._clock, self._connect = clock, connect
        self._links: dict[str, Link] = {}
        self._drivers: dict[str, Driver] = {}
        self._opened: set[str] = set()
        self._warned: set[str] = set()
        self._earlier: dict[str, Mapping[str, str]] = {}

    def _link(self, address: str) -> Link:
        if address not in self._links:
            sharing = [i for i in self.bench.instruments.values() if i.address == address and i.driver not in BY_HAND]
            timeout = max(i.timeout or driver_class(i.driver).default_timeout for i in sharing)
            serial = next((i for i in sharing if i.serial), sharing[0]).serial_settings()
            reach = partial(self._connect, address) if self._connect else opener(address, serial, timeout, self._clock)
            link = self._links[address] = Link(reach, self._clock, timeout, address)
            link.tap = self.tap
            link.interrupt = lambda: self.interrupt()
        return self._links[address]

    def _driver(self, name: str) -> Driver:
        if name not in self._drivers:
            instrument = self.bench.instruments[name]
            kind = driver_class(instrument.driver)
            settings: Any = kind.Settings.model_validate(instrument.settings)
            if issubclass(kind, Manual):
                self._drivers[name] = kind(
                    lambda question: self.ask(name, question), settings, lambda text, to: self.instruct(name, text, to)
                )
            else:
                self._drivers[name] = kind(self._link(instrument.address), settings)
            self._drivers[name].as_found.resume(self._earlier.get(name, {}))
        return self._drivers[name]

    def hold_to(self, name: str, details: Mapping[str, str]) -> None:
        """Before its first use: the instrument must have the settings that an earlier sitting recorded."""
        self._earlier[name] = details

    def call(self, name: str, method: str, *arguments: Any, **keywords: Any) -> Any:
        """Use a driver. Its errors come back as an `InstrumentFault`, which names the instrument."""
        driver = self._driver(name)
        try:
            if name not in self._opened:
                driver.open()
                self._opened.add(name)
            answer = getattr(driver, method)(*arguments, **keywords)
            return driver.vetted(answer) if method in ("read", "poll") else answer
        except InstrumentError as error:
            raise InstrumentFault(name, error) from error

    def glance(self, name: str) -> Glance:
        """A balance whose driver cannot give a moving value is asked for a stable one."""
        if hasattr(self._driver(name), "glance"):
            return cast(Glance, self.call(name, "glance"))
        return Glance(self.call(name, "read")[0].value, True)

    def identify(self, names: Iterable[str]) -> dict[str, Identity]:
        """Who answers. An instrument whose serial number is not the bench file's is an error."""
        found = {}
        for name in names:
            instrument = self.bench.instruments[name]
            if instrument.driver != "operator":
                found[name] = identity = cast(Identity, asdict(self.call(name, "identify")))
                identity["details"] = {**identity["details"], **self._driver(name).as_found.record()}
                if is_trace(instrument.address) and not self._connect:
                    if _PLAYED_BACK not in self._earlier.get(name, [_PLAYED_BACK]):
                        raise MeasurementError(f"{name}: the session began on an instrument, and no trace will do")
                    identity["details"][_PLAYED_BACK] = instrument.address
                expected, serial = instrument.serial_number, identity["serial"]
                if expected and serial and serial != expected and not self._connect and not self.bench.simulated:
                    raise MeasurementError(
                        f"{name}: serial number {serial!r} answers, but the bench file expects {expected!r}; "
                        "check the cable and the address"
                    )
        return found

    def sharing(self, name: str) -> list[str]:
        """This instrument and those in use on its link."""
        address = self.bench.instruments[name].address
        return [other for other in self._drivers if self.bench.instruments[other].address == address]

    def set_up_again(self, name: str) -> None:
        """After a fault the instrument may have lost its settings."""
        self._opened.difference_update(self.sharing(name))

    def put_back(self) -> None:
        """Give the instruments their own settings again."""
        self.interrupt = lambda: None
        for driver in reversed(self._drivers.values()):  # on a shared link, the first saw the owner's settings
            driver.as_found.put_back()

    def new_warnings(self) -> list[str]:
        """What the drivers have said of their instruments' settings since the last call."""
        said = [f"{name}: {text}" for name, driver in self._drivers.items() for text in driver.as_found.warnings]
        new = [text for text in said if text not in self._warned]
        self._warned.update(new)
        return new

    def close(self) -> None:
        self.put_back()
        for warning in self.new_warnings():
            _log.warning("Warning: %s", warning)
        for driver in self._drivers.values():
            with suppress(InstrumentError):
                driver.close()
        self._drivers.clear()
        self._opened.clear()
        for link in self._links.values():
            link.close()


class Role:
    """A driver as a procedure holds it: every call goes through the rig."""

    def __init__(self, rig: Rig, name: str) -> None:
        self._rig, self._name = rig, name

    def __getattr__(self, method: str) -> Callable[..., Any]:
        return partial(self._rig.call, self._name, method)


@contextmanager
def claim_bench(bench: Bench, file: Path | None, *, instruments: bool = True) -> Iterator[None]:
    """Keep other calbench processes off this bench file and, if `instruments`, off its addresses."""
    keys = {f"bench {path_key(file)}"} if file else set()
    if instruments:
        keys |= {f"address {i.address.casefold()}" for i in bench.instruments.values() if i.driver not in BY_HAND}
    refusal = (
        f"the bench {bench.name!r} is in use by another calbench process (daq serve, run or resume); stop that first"
    )
    with ExitStack() as claims:
        for key in sorted(keys):
            claims.callback(Claim(key, refusal).release)
        yield
