"""Mettler-Toledo balances that speak MT-SICS.

`S` asks for the next stable weight: `S S     100.00 g`, and `SI` for the present one.
Every reply starts with its command's id, an unknown
command gets `ES`, and `I4 A "<serial>"` comes unasked after a restart. No setting of the balance is changed:
`@` is never sent, since it may clear the tare and its reply looks like a restart.
"""

import re

from drivers.balances.balance import METTLER, OVERLOAD, UNDERLOAD, Balance, NotStable, mettler_text
from drivers.errors import BadReply, InvalidReading, Refused
from drivers.links.wire import SerialSettings
from drivers.roles import Identity
from drivers.signature import Signature

_WEIGHT = re.compile(r"S +S +([+-]?[0-9]+(?:\.[0-9]+)?) +(\S+)")
_FAULT = re.compile(r"S +[SD] +Error +([0-9]{1,3})([bt])")
_ASIDE = re.compile(r"(?!S )[A-Z][A-Z0-9]{0,4} [A-Z+-]( .*)?|ready|")
_QUOTED = re.compile(r'I[0-9] A +"((?:[^"\\]|\\.)*)"')
_CAPACITY = re.compile(r"(.*?) +([0-9]+(?:\.[0-9]+)? +[a-z]+)")
_FAULTS = {
    "1": "boot",
    "2": "brand",
    "3": "checksum",
    "9": "option",
    "10": "EEPROM",
    "11": "device mismatch",
    "12": "hot unplug",
    "14": "module and electronics do not match",
    "15": "adjustment required",
}


class MtSics(Balance):
    dialect = METTLER
    request = b"S\r\n"
    request_at_once = b"SI\r\n"
    widths = (16, 17)
    greeting = re.compile(rb"I4 A")
    signatures = (
        Signature(b"I4\r\n", rb'I4 (?:A "[ -~]*"|I)\r\n'),
        Signature(b"", rb"\nS [SD] +-?[0-9.]+ +[a-z]+\r\n"),
    )
    usual_serial = (SerialSettings(baud_rate=2400, data_bits=7, parity="even"),)

    @classmethod
    def weight(cls, raw: bytes) -> tuple[str, str]:
        line = mettler_text(raw)
        if match := _WEIGHT.fullmatch(line):
            return match[1], match[2]
        if fault := _FAULT.fullmatch(line):
            part = "weighing electronics" if fault[2] == "b" else "terminal"
            raise InvalidReading(
                f"the balance reports a fault in its {part}: Error {fault[1]}{fault[2]}"
                f" ({_FAULTS.get(fault[1], 'see its manual')})"
            )
        match line.split():
            case ["S", "D", _, _]:
                raise NotStable("the weight is not stable")
            case ["S", "I"]:
                raise NotStable("the balance is busy or not stable (S I)")
            case ["S", "+"]:
                raise InvalidReading(OVERLOAD)
            case ["S", "-"]:
                raise InvalidReading(UNDERLOAD)
            case ["S", "L"]:
                raise Refused("the balance refused the request for a weight (S L)")
        raise BadReply("the reply is not an MT-SICS weight in kg, g, mg or ug", raw)

    @classmethod
    def is_aside(cls, raw: bytes) -> bool:
        return not raw.startswith(b"S ") and _ASIDE.fullmatch(mettler_text(raw)) is not None

    def _as_if_stable(self, raw: bytes) -> bytes:
        return re.sub(rb"S +D ", b"S S ", raw, count=1)

    def identify(self) -> Identity:
        model, firmware, serial = self._ask("I2"), self._ask("I3"), self._ask("I4")
        if match := _CAPACITY.fullmatch(model):
            return Identity(match[1], serial, firmware, {"capacity": match[2]})
        return Identity(model, serial, firmware)

    def _ask(self, command: str) -> str:
        """The quoted text in the reply; nothing if the balance will not say."""
        with self.link.exchange(METTLER) as link:
            raw = link.query(f"{command}\r\n".encode())
            try:
                while not (line := mettler_text(raw)).startswith(f"{command} "):
                    link.discard(raw)
                    if not (line.startswith("S ") or self.is_aside(raw)):
                        raise BadReply(f"the reply is not one to {command}", raw)
                    raw = link.receive()
            except Refused:
                if raw.strip() == b"ET":
                    raise
                return ""
            if line == f"{command} I":
                return ""
            if not (match := _QUOTED.fullmatch(line)):
                raise BadReply(f"the reply to {command} cannot be read", raw)
            return re.sub(r"\\(.)", r"\1", match[1]).strip()
