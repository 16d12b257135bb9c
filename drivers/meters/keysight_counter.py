"""Keysight 53220A and 53230A counters: pulses on input 1 in a timed gate, or the interval from input 1 to input 2.

Replies are bare numbers, `+1.00000000000000E+003`. A measurement that times out gives 9.91E37. Configuring turns
auto-level on, which fails on slow pulses, so DC coupling and a fixed level are set after it.
"""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Annotated, Any, Literal

from pydantic import Field

from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading, Refused, Restarted
from drivers.links import scpi
from drivers.links.width import Width
from drivers.meters import queries
from drivers.roles import Reading
from drivers.signature import Signature
from drivers.units import NUMBER, Seconds, to_si, with_unit

_NUMBER = re.compile(NUMBER)
_SHORTEST_GATE, _LONGEST_GATE = 1e-3, 1000.0
_GATE_STEP = 1e-5
_SHORTEST_TIMEOUT, _LONGEST_TIMEOUT = 0.01, 2000.0
_TIME_BASE = "SENS:ROSC:SOUR"
_GRACE = 1.0
"""The counter gives up this much before we do, so that it can say so."""


class KeysightCounter(scpi.ScpiInstrument):
    class Settings(Driver.Settings):
        function: Literal["interval", "count"] = Field(default="interval", title="Measures")
        """What is read outside a procedure: the time from input 1 to input 2, or a count."""
        gate: Seconds = Field(default=1.0, ge=_SHORTEST_GATE, le=_LONGEST_GATE, title="Gate")
        """For how long pulses are counted outside a procedure."""
        level: Annotated[float, with_unit("voltage")] = Field(default=1.5, title="Trigger level")
        """A pulse counts when it rises through this voltage."""

    settings: Settings
    default_timeout = 10.0
    signatures = (Signature(b"*IDN?\n", rb", *532[23]0A,"),)
    _names_time_base = False
    _counting: tuple[float, float] | None = None
    """The gate of the count under way, and the clock time at which it closes."""

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({"time" if settings.function == "interval" else "count"})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        number = _number(raw)
        try:
            value = to_si(scpi.measured(number), "s" if quantity == "time" else "1", quantity)
        except InvalidReading:
            raise InvalidReading(
                f"the counter timed out with no result ({number}); check the signal, the key level and the timeout"
            ) from None
        if quantity == "count" and not (value >= 0 and value.is_integer()):
            raise BadReply("the reply is not a count", raw)
        return value

    def open(self) -> None:
        """The timeout outlasts a reset and the power, so the next user would meet ours."""
        if (timeout := queries.setting_if_offered(self.link, "SYST:TIM")) is not None:
            seconds = to_si(timeout, "s", "time")
            found = "INF" if seconds > _LONGEST_TIMEOUT else f"{seconds:g}"
            self.as_found.keep("measurement timeout", found, partial(queries.write, self.link, "SYST:TIM"))
        self._names_time_base = self._names_time_base or bool(queries.setting_if_offered(self.link, _TIME_BASE))
        self._watch_time_base()

    def read(self) -> Sequence[Reading]:
        with self.link.exchange(scpi.SCPI):
            if self.settings.function == "count":
                allowed = self._configure_count(self.settings.gate)
                return [self._ask("count", b"READ?\n", allowed + _GRACE)]
            allowed = self._configure("CONF:TINT (@1),(@2)", (1, 2), self.link.timeout)
            return [self._ask("time", b"READ?\n", allowed + _GRACE)]

    def start_count(self, gate: float) -> None:
        self._counting = None
        if not _SHORTEST_GATE <= gate <= _LONGEST_GATE:
            raise Refused(
                f"the counter cannot count for {gate:g} s: its gate is {_SHORTEST_GATE} to {_LONGEST_GATE:g} s"
            )
        with self.link.exchange(scpi.SCPI) as link:
            self._configure_count(gate)
            scpi.command(link, "INIT")
        self._counting = gate, self.link.clock.now() + gate

    def finish_count(self) -> tuple[Reading, Reading]:
        """Waits for the gate to close. After a failure it may be called again, for the same count."""
        if self._counting is None:
            raise Refused("no count is under way: whatever result the counter holds is an old one")
        gate, closes = self._counting
        self.link.sleep(closes - self.link.clock.now())
        with self.link.exchange(scpi.SCPI):
            time = self._ask("time", b"SENS:TOT:GATE:TIME?\n")
            if abs(time.value - gate) > _GATE_STEP:
                self._counting = None
                raise Restarted(f"the counter's gate is {time.value:g} s, not {gate:g} s: it was restarted or reset")
            count = self._ask("count", b"FETC?\n")
        self._counting = None
        return count, time

    def cancel_count(self) -> None:
        self._counting = None
        with self.link.exchange(scpi.SCPI) as link:
            scpi.command(link, "ABOR")

    def _configure_count(self, gate: float) -> float:
        return self._configure(f"CONF:TOT:TIM {gate:.6f},(@1)", (1,), gate + self.link.timeout)

    def _configure(self, function: str, inputs: Sequence[int], timeout: float) -> float:
        """Returns the time after which the counter will give up."""
        self._counting = None
        timeout = min(max(timeout, _SHORTEST_TIMEOUT), _LONGEST_TIMEOUT)
        edge = ("COUP DC", f"LEV {self.settings.level:g}", "SLOP POS")
        edges = [f"INP{number}:{setting}" for number in inputs for setting in edge]
        scpi.command(self.link, "ABOR", function, *edges, f"SYST:TIM {timeout:.3f}")
        return timeout

    def _ask(self, quantity: str, query: bytes, timeout: float | None = None) -> Reading:
        raw = self._width.whole(lambda: self.link.query(query, timeout), _number)
        reading = Reading(quantity, self.decode(quantity, raw, {}), raw)
        self._watch_time_base()
        return reading

    @cached_property
    def _width(self) -> Width:
        return Width(layout=r"^[+-][0-9]\.[0-9]{14}E[+-][0-9]{3}")

    def _watch_time_base(self) -> None:
        """A counter that loses its external reference may go on with its own, which its certificate does not cover."""
        if self._names_time_base:
            self.as_found.watch("time base", queries.setting(self.link, _TIME_BASE))


def _number(raw: bytes) -> str:
    if not _NUMBER.fullmatch(number := scpi.text(raw)):
        raise BadReply("the reply is not one number", raw)
    return number
