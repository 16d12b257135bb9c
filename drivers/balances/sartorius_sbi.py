"""Sartorius balances in SBI mode.

`ESC P` prints a line of 16 characters, `+   1255.7 g  `, or of 22 with an ID code in front. The sign is detached,
and an unstable weight has no unit. By its menu, a balance answers at once or only when stable; both work.
A balance that prints by itself is only listened to, since `ESC P` would stop that. Nothing marks a restart, and no
setting of the balance is changed.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from drivers.balances.balance import OVERLOAD, UNDERLOAD, Balance, NotStable, text_of, whole_lines
from drivers.errors import BadReply, InvalidReading, NoReply, Restarted, show
from drivers.links.link import Dialect, Link, terminated
from drivers.links.width import Width
from drivers.links.wire import SerialSettings
from drivers.roles import Glance, Identity, Reading
from drivers.signature import Signature

_PRINT = b"\x1bP\r\n"
_WEIGHT = re.compile(
    r"(?:(?P<code>N1?|G#?) +)?(?P<sign>[+-]?)(?P<gap> *)"
    r"(?P<number>[0-9]+(?:[.,][0-9]*)?(?:\[[0-9]\])?)(?:(?:(?<=\])| +)(?P<unit>[^ 0-9.,+-]\S*))? *"
)
_TARE_OR_DATE = re.compile(r"T[12]? .*|.*\b[0-9]{1,2}:[0-9]{2}\b.*| *[0-9]{1,4}([-./])\w{1,3}\1[0-9]{1,4} *|")
_FAULT = re.compile(r"(?i:err) *[0-9]+|(APP|DIS|PRT)\.ERR")
_WIDTH = 14
_BLOCK_PAUSE = 0.1
_IDENTITY_TIMEOUT = 2.0
_PRINT_INTERVAL = 1.5
"""The longest pause of automatic printing that is noticed."""
_LISTENING = Dialect(terminated(b"\n"), filler=b"\r\n\x00\x11\x13")
_ASKING = Dialect(_LISTENING.framing, _PRINT, filler=_LISTENING.filler)


class SartoriusSbi(Balance):
    serial_defaults = SerialSettings(parity="odd")
    usual_serial = (SerialSettings(baud_rate=1200, data_bits=7, parity="odd"),)
    signatures = (
        Signature(b"\x1bx2_\r\n", rb"SerNo\.? +[!-~]+ *\r\n|(?<![ -~]) *[0-9]{8,10} *\r\n"),
        Signature(b"", rb"\n(?:(?:[NG][#1]? +)?[+-] *|(?=.{14}\r) +)[0-9]+[.,][0-9]+ +(?:[a-z]{1,2} *)?\r\n"),
    )
    dialect = _LISTENING
    request = _PRINT
    """Empty while the balance prints by itself."""
    widths = (_WIDTH, _WIDTH + 6)

    def __init__(self, link: Link, settings: Any) -> None:
        super().__init__(link, settings)
        self._basis = self._unit = ""
        self._may_be_printing = True
        self._widest = 0

    @classmethod
    def weight(cls, raw: bytes) -> tuple[str, str]:
        line = text_of(raw)
        if match := _weight_line(line):
            if not match["unit"]:
                raise NotStable("the weight is not stable")
            return match["sign"] + re.sub(r"[][]", "", match["number"]).replace(",", "."), match["unit"]
        status = line.removeprefix("Stat").strip()
        if status in ("H", "High"):
            raise InvalidReading(OVERLOAD)
        if status in ("L", "Low"):
            raise InvalidReading(UNDERLOAD)
        if status in ("", "--"):
            raise NotStable("the balance shows no value")
        if status in ("C", "Cal.Ext.", "Cal.Int."):
            raise InvalidReading("the balance is adjusting itself; wait until it has finished")
        if status == "OFF":
            raise InvalidReading("the balance's display is off; switch it on")
        if _FAULT.fullmatch(status):
            raise InvalidReading(f"the balance reports a fault: {status}")
        if status in ("HH", "LL") or line.startswith(("Diff ", "Nom. ", "Qnt ", "Prc ")):
            raise InvalidReading(f"the balance sends {status!r} and no weight; leave its application program")
        raise BadReply("the reply is not an SBI weight", raw)

    @classmethod
    def is_aside(cls, raw: bytes) -> bool:
        return _TARE_OR_DATE.fullmatch(text_of(raw)) is not None

    def open(self) -> None:
        self._width, self._widest = Width(*self.widths), 0  # the menu may have been changed
        super().open()

    def identify(self) -> Identity:
        """Older balances ignore these questions."""
        answers: list[str] = []
        with self.link.exchange(self.dialect) as link:
            while len(answers) < 3 and (answer := self._ask(b"\x1bx%d_\r\n" % (len(answers) + 1))):
                answers.append(re.sub(r"^(Model|SerNo\.?) +", "", answer))
            if not answers:  # make sure that a balance is there
                self._listen()
                link.query(self.request)
        model, serial, firmware = [*answers, "", "", ""][:3]
        return Identity(model, serial, firmware)

    def read(self) -> Sequence[Reading]:
        with self.link.exchange(self.dialect):
            if self._may_be_printing and self.request:
                self._listen()
            try:
                readings = super().read()
            except NoReply:
                if not self.request:
                    self.request, self._may_be_printing = _PRINT, True
                raise
        self._may_be_printing = False
        return readings

    def glance(self) -> Glance:
        """One that answers only when stable is silent meanwhile. A tare is left for the next reading to find."""
        basis, has_weighed, self._has_weighed = self._basis, self._has_weighed, False
        try:
            with self.link.exchange(self.dialect):
                if self._may_be_printing and self.request:
                    self._listen()
                return super().glance()
        except NoReply:
            return Glance(None)
        finally:
            self._basis, self._has_weighed = basis, has_weighed

    def _as_if_stable(self, raw: bytes) -> bytes:
        """A moving weight has no unit, so it takes that of the last stable one."""
        if match := _weight_line(line := text_of(raw)):
            self._unit = match["unit"] or self._unit
            if self._unit and not match["unit"]:
                return f"{line.rstrip()} {self._unit}".ljust(len(line)).encode() + b"\r\n"
        return raw

    def _listen(self) -> None:
        """One line or block may be the print key's. A second shows that the balance prints by itself."""
        printing = False
        if self.link.overhear(_PRINT_INTERVAL):
            self.link.drain(_BLOCK_PAUSE, 0.5)
            printing = bool(self.link.overhear(_PRINT_INTERVAL))
        self.request, self.dialect = (b"", _LISTENING) if printing else (_PRINT, _ASKING)
        self._may_be_printing = False

    def _watch(self, data: bytes) -> None:
        self._may_be_printing = True

    def _ask(self, command: bytes) -> str:
        link = self.link
        link.send(command)
        deadline = link.clock.now() + min(_IDENTITY_TIMEOUT, link.timeout)
        while raw := link.overhear(deadline - link.clock.now()):
            if not self._is_printed(raw):
                return text_of(raw).strip()
            link.discard(raw)
        return ""

    def _is_printed(self, raw: bytes) -> bool:
        if weight := _weight_line(line := text_of(raw)):
            return _is_marked(weight)
        try:
            with suppress(BadReply):
                self.weight(raw)
        except InvalidReading:
            return True
        return line.startswith(("Stat ", "T ", "T1 ", "T2 "))

    def _check_width(self, raw: bytes) -> None:
        if (width := len(text_of(raw))) < self._widest:
            raise BadReply(f"the line {show(raw)} is shorter than this balance's earlier ones, so it has lost a byte")
        super()._check_width(raw)
        self._widest = width

    def _receive(self) -> bytes:
        """The net weight if the balance prints a block of lines, else its only weight."""
        first = super()._receive()
        if (match := _weight_line(text_of(first))) and not match["code"]:
            return first
        block = [first, *whole_lines(self.link.drain(_BLOCK_PAUSE, 1.0))]
        weights = [((match["code"] or "-")[0], raw) for raw in block if (match := _weight_line(text_of(raw)))]
        if not weights:
            return first
        basis, raw = next((weight for weight in weights if weight[0] == "N"), weights[0])
        before, self._basis = self._basis, basis
        if self._has_weighed and before not in ("", basis):
            raise Restarted("the balance changed between gross and net, so its zero moved; repeat the cycle")
        return raw


def _is_marked(weight: re.Match[str]) -> bool:
    """Whether it is more than a bare number, which a serial number can be too."""
    return bool(weight["code"] or weight["sign"] or weight["unit"] or not weight["number"].isdigit())


def _weight_line(line: str) -> re.Match[str] | None:
    """At any but the standard width, only a line whose start shows that none of it is lost or left over."""
    match = _WEIGHT.fullmatch(line)
    if match is None or match["code"] or match["sign"] == "+":
        return match
    if match["sign"] == "-":
        return match if len(line) <= _WIDTH or len(match["gap"]) <= 1 else None
    return match if len(line) == _WIDTH and match["gap"] else None
