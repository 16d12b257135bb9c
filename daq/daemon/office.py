"""The laboratory's certificates: examined, previewed, issued, amended and found again."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypedDict

from daq.daemon.errors import NotNow, Unknown
from daq.daemon.folder import Folder
from daq.daemon.shelf import Shelf
from daq.errors import InputError
from daq.evaluation.setup import BenchFile, load_bench
from daq.reports.register import Damaged, Listed, Register, certificates
from daq.session.journal import first_event

if TYPE_CHECKING:
    from daq.reports.issuing import Request


class Application(NamedTuple):
    """What the approver fills in."""

    approver: str
    details: Mapping[str, str]
    accept: str
    amends: str
    reason: str
    recalibrated: bool
    """Evaluate the readings under the bench's calibrations as they are now."""
    passphrase: str


class CertificateRow(TypedDict):
    number: str
    issued: str
    item: str
    customer: str
    order: str
    serial_number: str
    approver: str
    signer: str
    simulated: bool
    amends: str
    amended_by: str
    reason: str
    session: str
    """Its name on the shelf; empty if it is no longer there."""


class Standing(TypedDict):
    item: str
    simulated: bool
    details: dict[str, str]
    """From the plan, and over that from the last certificate."""
    certificates: list[CertificateRow]
    signs: bool


class Office:
    """Simulated sessions have a register of their own. `key` is the file with which certificates are signed."""

    def __init__(self, folder: Folder, shelf: Shelf, key: Path | None = None) -> None:
        self._folder, self._shelf, self._key = folder, shelf, key

    def _register(self, simulated: bool) -> Path:
        return self._folder.inside(self._folder.root / ("certificates-simulated" if simulated else "certificates"))

    def _rows(self, listed: list[Listed]) -> list[CertificateRow]:
        names = {row["session"]: row["name"] for row in self._shelf.listing() if row["status"] == "complete"}
        return [
            {
                "number": found["number"],
                "issued": found["issued"],
                "item": found["item"],
                "customer": found["customer"],
                "order": found["details"].get("order", ""),
                "serial_number": found["details"].get("serial_number", ""),
                "approver": found["approver"],
                "signer": found["signer"],
                "simulated": found["simulated"],
                "amends": found["amends"],
                "amended_by": found["amended_by"],
                "reason": found["reason"],
                "session": names.get(found["session"], ""),
            }
            for found in reversed(listed)
        ]

    def listing(self) -> list[CertificateRow]:
        """The newest first, and the simulated ones last."""
        return self._rows([*certificates(self._register(True)), *certificates(self._register(False))])

    def file(self, number: str, suffix: str) -> Path:
        """Never one that differs from what was issued."""
        for simulated in (False, True):
            register = Register.read(self._register(simulated))
            for found in (found for found in register.listed() if found["number"] == number):
                for fault in register.changed_files(found):
                    raise Damaged(fault)
                for path in (Path(file) for file in found["files"] if file.endswith(suffix)):
                    return self._folder.inside(path)
        raise Unknown(f"there is no certificate {number!r}")

    def standing(self, name: str) -> Standing:
        opened = first_event(self._shelf.path(name)).data
        own = [
            found
            for found in certificates(self._register(opened["simulated"]))
            if found["session"] == opened["session"]
        ]
        plan: Mapping[str, object] = opened["plan"]
        planned = stated if isinstance(stated := plan.get("certificate"), dict) else {}
        details = {"customer": plan["customer"], **planned, **(own[-1]["details"] if own else {})}
        return {
            "item": opened["plan"]["item"],
            "simulated": opened["simulated"],
            "details": {key: text for key, text in details.items() if text and isinstance(text, str)},
            "certificates": self._rows(own),
            "signs": self._key is not None,
        }

    def _bench_now(self, name: str) -> BenchFile | None:
        for path in self._folder.benches().values():
            with suppress(InputError):
                if (file := load_bench(path)).bench.name == name:
                    return file
        return None

    def case(self, name: str, form: Application, *, signed: bool = False) -> "tuple[Path, Path, Request]":
        """The session, its register and the request, as `daq.reports.issuing` takes them."""
        from daq.reports.issuing import Request
        from daq.reports.signing import load_signer

        path = self._shelf.path(name)
        opened = first_event(path).data
        now = self._bench_now(opened["bench"]["name"])
        if form.recalibrated and now is None:
            raise NotNow(f"this folder has no sound bench {opened['bench']['name']!r} to take the calibrations from")
        request = Request(
            approver=form.approver,
            accept=form.accept,
            amends=form.amends,
            reason=form.reason,
            details=form.details,
            laboratory=now.bench.laboratory if now else None,
            corrected=now if form.recalibrated else None,
            signer=load_signer(self._key, form.passphrase or None) if signed and self._key else None,
        )
        return path, self._register(opened["simulated"]), request
