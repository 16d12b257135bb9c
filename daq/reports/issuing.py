"""Issues a session's certificate: examines it, gives it the register's next number, signs it, and enters it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from daq.archive.reach import unreached
from daq.archive.replaying import replay_session
from daq.archive.verifying import verify_session
from daq.config.fields import suggest
from daq.config.laboratory import UNKNOWN_COUNTRY, Laboratory
from daq.config.particulars import Particulars
from daq.errors import InputError, MeasurementError
from daq.evaluation.setup import BenchFile, parse_bench
from daq.evaluation.words import joined
from daq.reports import signing, statements
from daq.reports.certificate import Certificate, Issue
from daq.reports.changes import changes, stated
from daq.reports.dcc import write_dcc
from daq.reports.pdf import page_images, write_pdf
from daq.reports.register import Damaged, Listed, Particular, Register, opened
from daq.reports.seals import blank_seal, sealed, sealed_xml

DETAILS = ("item", "customer", *Particulars.model_fields)
"""What can be given at issue. The item can only be named if the session does not name it."""
_CORRECTED_BENCH = "corrected-bench.toml"
_LONGEST = 2000


@dataclass(frozen=True)
class Request:
    approver: str = ""
    accept: str = ""
    """Why the certificate is issued in spite of a failed diagnostic."""
    amends: str = ""
    reason: str = ""
    details: Mapping[str, str] = field(default_factory=dict)
    laboratory: Laboratory | None = None
    """In place of the session's own."""
    corrected: BenchFile | None = None
    """The readings are evaluated under this bench's calibration data."""
    signer: signing.Signer | None = None


class Findings(NamedTuple):
    missing: list[str]
    """What must be put right first."""
    objections: list[str]
    """The failed diagnostics, which the approver may accept."""
    warnings: list[str]
    """What else the approver should know."""


class Issued(Listed):
    warnings: list[str]


def _sound(session: Path) -> tuple[str, list[str]]:
    """The session's digest, and the checks that could not be made."""
    report = verify_session(session)
    for check in report["checks"]:
        if check["passed"] is False:
            raise MeasurementError(f"{session} fails verification, and is not issued: {check['text']}")
    return report["digest"], [f"Not verified: {each['text']}." for each in report["checks"] if each["passed"] is None]


class _Case:
    """A request, set against its session and the register as it is now."""

    def __init__(self, session: Path, register: Register, request: Request, checked: tuple[str, list[str]]) -> None:
        self.register, self.request, (digest, self.unchecked) = register, request, checked
        self.listed = register.listed()
        self.original = next((each for each in self.listed if each["number"] == request.amends.strip()), None)
        self.missing: list[str] = []
        evaluation = replay_session(session)
        if evaluation.last.hash != digest:
            raise InputError(f"{session} is still being written; issue it when it is complete")
        self.simulated = evaluation.simulated
        same = self.original if self.original and self.original["session"] == evaluation.id else None
        self.corrected = request.corrected or (self._bench_of(same) if same else None)
        if self.corrected:
            if (name := self.corrected.bench.name) != evaluation.setup.bench.name:
                raise InputError(f"{self.corrected.path} is of the bench {name!r}, not {evaluation.setup.bench.name!r}")
            original, evaluation = evaluation, replay_session(session, bench=self.corrected)
            for text in unreached(original, evaluation) if request.corrected else ():
                self.missing.append(f"--with cannot be applied: {text}")
        earlier = Laboratory.model_construct(None, **same["laboratory"]) if same and not request.corrected else None
        laboratory = request.laboratory or earlier or evaluation.setup.bench.laboratory
        self.details = {**(same["details"] if same else {}), **dict(self._details(evaluation.setup.common.item))}
        self.prefix = ("SIM-" if self.simulated else "") + laboratory.prefix
        self.certificate = Certificate(evaluation, laboratory, "", Issue(self.details, corrected=bool(self.corrected)))

    def _bench_of(self, original: Listed) -> BenchFile | None:
        """An amendment keeps the corrections of the certificate that it replaces."""
        if not original["corrected"]:
            return None
        for fault in self.register.changed_files(original):
            raise Damaged(fault)
        text = (self.register.folder / original["number"] / _CORRECTED_BENCH).read_bytes().decode()
        try:
            return parse_bench(text, Path(original["corrected"]))
        except InputError as error:
            cause = f"the corrected bench that {original['number']} keeps is no longer accepted"
            raise InputError(f"{cause}; evaluate under a mended one (--with)\n{error}") from None

    def _details(self, item: str) -> Iterator[tuple[str, str]]:
        for key, text in ((key, text.strip()) for key, text in self.request.details.items()):
            if key not in DETAILS:
                self.missing.append(f"{key!r} cannot be set at issue, as no measurement can; {suggest(key, DETAILS)}")
            elif key == "item" and item and text != item:
                self.missing.append(f"the item is {item!r} in the session and its history, and cannot be renamed")
            elif len(text) > _LONGEST:
                self.missing.append(f"{key} is longer than {_LONGEST} characters")
            elif key == "received" and text and not _is_date(text):
                self.missing.append(f"received = {text!r} is no date; write it like 2031-12-31")
            else:
                yield key, text

    def _of_register(self) -> Iterator[str]:
        request, original, certificate = self.request, self.original, self.certificate
        if self.register.simulated not in (None, self.simulated):
            kinds = ("simulated", "measured") if self.simulated else ("measured", "simulated")
            yield f"the session is {kinds[0]}, and {self.register.folder} holds {kinds[1]} ones; use another register"
        if request.amends.strip() and not original:
            last = f"its last is {self.listed[-1]['number']}" if self.listed else "it is empty"
            yield f"{self.register.folder} has no certificate {request.amends!r} to amend; {last}"
        elif original and original["amended_by"]:
            yield f"{original['number']} was replaced by {original['amended_by']}; amend the latest"
        elif original and original["item"] != certificate.item and original["customer"] != certificate.customer:
            yield f"{original['number']} is of {original['item']!r} for {original['customer']!r}: another job"
        elif own := [each for each in self.listed if each["session"] == certificate.evaluation.id]:
            line = [original] if original else []
            while line and line[-1]["amends"]:
                line.append(next(each for each in self.listed if each["number"] == line[-1]["amends"]))
            if own[-1] not in line:
                number = own[-1]["number"]
                yield f"the session was already issued, as {number}; to replace that, give --amends {number} --reason"
        if bool(request.amends.strip()) != bool(request.reason.strip()):
            yield "an amendment needs both the original's number (--amends) and the reason (--reason)"

    def _of_session(self) -> Iterator[str]:
        certificate, laboratory = self.certificate, self.certificate.laboratory
        if (status := certificate.evaluation.status) != "complete":
            yield f"the session is unfinished ({status}); " + ("measure again" if status == "aborted" else "resume it")
        elif not certificate.stated:
            yield "the session has no result"
        own = "under [laboratory] in the bench file, and give that file as --laboratory"
        wanted = {
            "the approver's name (--approver)": self.request.approver,
            "the item's name (--set item=NAME)": certificate.item,
            "the customer (--customer)": certificate.customer,
            "the customer's address (--customer-address)": certificate.job.customer_address,
            f"the laboratory's name: put `name` {own}": laboratory.name,
            f"the laboratory's address: put `address` {own}": laboratory.address,
            f"the laboratory's country: put `country` {own}": laboratory.country.replace(UNKNOWN_COUNTRY, ""),
        }
        yield from (f"missing: {what}" for what, text in wanted.items() if not text.strip())
        if simulated := certificate.evaluation.simulated_standards:
            yield (
                f"the session was measured, but the calibration of {', '.join(simulated)} was simulated; "
                "put a measured one into the bench file, and give that file as --with"
            )
        elif not statements.traceability(certificate):
            names = ", ".join(statements.uncertified(certificate)) or "any standard"
            yield f"missing: traceability, as the bench has no certificate for {names}; state `traceability` {own}"
        received = certificate.job.received
        if received and (received - certificate.began.date()).days > 1:  # a day's grace, as sessions are in UTC
            yield f"the date of receipt, {received}, is after the measurement (--set received=DATE)"
        if not certificate.dated:
            self.unchecked = [*self.unchecked, "The imported table has no dates, and the certificate says so."]

    def findings(self) -> Findings:
        missing = [*self._of_session(), *self.missing, *self._of_register()]
        objections = [each["text"] for each in self.certificate.document["diagnostics"] if each["matters"]]
        if self.original and self.original["signer"] and not self.request.signer:
            self.unchecked = [*self.unchecked, f"{self.original['number']} was signed, and its amendment is not."]
        others = [text for text in self.certificate.warnings() if text not in objections]
        return Findings(missing, objections, [*others, *self.unchecked])

    def numbered(self, *, draft: bool) -> Certificate:
        request, certificate = self.request, self.certificate
        certificate.number = "–" if draft else self.register.next_number(self.prefix)
        certificate.issue = replace(
            certificate.issue,
            approver=request.approver.strip(),
            when=None if draft else datetime.now().astimezone().replace(microsecond=0),
            accepted=request.accept.strip(),
            amends=request.amends.strip(),
            reason=request.reason.strip(),
            changes=changes(self.original["stated"], certificate) if self.original else (),
            signer=request.signer.name if request.signer and not draft else "",
            draft=draft,
        )
        return certificate


def _is_date(text: str) -> bool:
    try:
        return str(Particulars.model_validate({"received": text}).received) == text
    except ValidationError:
        return False


def examine(session: Path, register: Path, request: Request) -> Findings:
    """What `issue` would say. Raises MeasurementError if the session or the register is damaged."""
    return _Case(session, Register.read(register), request, _sound(session)).findings()


def preview(session: Path, register: Path, request: Request) -> bytes:
    """The PDF as it would be issued, whatever is missing, but marked as a draft and without a number."""
    return write_pdf(_Case(session, Register.read(register), request, _sound(session)).numbered(draft=True))


def preview_pages(session: Path, register: Path, request: Request) -> list[bytes]:
    """The preview as one PNG image for each page."""
    return page_images(_Case(session, Register.read(register), request, _sound(session)).numbered(draft=True))


def _refuse(session: Path, case: _Case) -> Findings:
    findings = case.findings()
    reasons = [*findings.missing]
    if findings.objections and not case.request.accept.strip():
        reasons += [f"a diagnostic failed: {text}" for text in findings.objections]
        reasons.append("to issue in spite of a failed diagnostic, give --accept REASON; the certificate states both")
    if reasons:
        raise InputError(joined([f"{session} cannot be issued:", *reasons], "\n  - "))
    return findings


def _files(certificate: Certificate, signer: signing.Signer | None) -> dict[str, bytes]:
    number = certificate.number
    pdf, dcc = sealed(write_pdf(certificate, keywords=blank_seal(number, bool(signer)))), write_dcc(certificate)
    if signer:
        pdf, dcc = signing.sign_pdf(pdf, signer), signing.sign_xml(dcc, signer)
    files = {f"{number}.pdf": pdf, f"{number}.xml": sealed_xml(dcc, number, bool(signer))}
    for content in files.values() if signer else ():
        signing.signature_of(content)
    return files


def issue(session: Path, register: Path, request: Request) -> Issued:
    """Raises InputError with all that stands in the way. A refusal or a failure uses no number."""
    checked = _sound(session)
    if not register.is_dir():  # a refusal leaves no folder behind
        _refuse(session, _Case(session, Register.read(register), request, checked))
    with opened(register) as now:
        case = _Case(session, now, request, checked)
        findings, certificate = _refuse(session, case), case.numbered(draft=False)
        files, given = _files(certificate, request.signer), certificate.issue
        if case.corrected:
            files[_CORRECTED_BENCH] = case.corrected.text.encode()
        particular: Particular = {
            "number": certificate.number,
            "issued": given.when.isoformat() if given.when else "",
            "session": certificate.evaluation.id,
            "session_digest": certificate.document["digest"],
            "procedure": certificate.plan.procedure,
            "item": certificate.item,
            "customer": certificate.customer,
            "simulated": case.simulated,
            "approver": given.approver,
            "signer": given.signer,
            "accepted": given.accepted,
            "objections": findings.objections,
            "amends": given.amends,
            "reason": given.reason,
            "details": case.details,
            "laboratory": certificate.laboratory.model_dump(),
            "corrected": str(Path(case.corrected.path or "").resolve()) if case.corrected else "",
            "stated": stated(certificate),
        }
        listed = now.add(case.prefix, particular, files)
    return {**listed, "warnings": [*findings.objections, *findings.warnings, *certificate.notices]}
