"""`daq verify` of an issued PDF or DCC, and of a register."""

from hashlib import sha256
from pathlib import Path
from typing import NotRequired

from daq.archive.listing import is_session
from daq.archive.verifying import Check, Verification, checked, plain_digest
from daq.errors import InputError
from daq.reports.register import ENTRY, HEAD, Damaged, Listed, Register, is_register
from daq.reports.seals import Seal, read_seal
from daq.session.events import FORMAT
from daq.textfile import read_bytes

_LARGEST = 200_000_000
_LITTER = ("thumbs.db", "desktop.ini")


class Verified(Verification):
    """A register's `digest` is that of its last entry."""

    number: NotRequired[str]
    certificates: NotRequired[list[Listed]]


def is_issued_kind(path: Path) -> bool:
    """Whether `daq verify` is to take this for a certificate or a register, and not for a session."""
    if not path.is_file() or is_session(path):
        return path.is_dir()
    with path.open("rb") as file:
        return path.suffix.lower() in (".pdf", ".xml") or file.read(5) in (b"%PDF-", b"<?xml")


def _report(path: Path, checks: list[Check], warnings: list[str]) -> Verified:
    passed = all(check["passed"] is not False for check in checks)
    return {"format": FORMAT, "file": str(path), "passed": passed, "checks": checks, "warnings": warnings}


def _seal(content: bytes, seal: Seal | None) -> Check:
    if seal is None:
        return checked("seal", False, "it has no seal: daq issue did not write it, or it was changed or saved anew")
    if not seal.intact:
        return checked("seal", False, "the file was changed after it was issued")
    if len(content) > seal.length and not (seal.signed and content.startswith(b"%PDF")):
        return checked("seal", False, f"{len(content) - seal.length} byte(s) were appended after it was issued")
    return checked("seal", True, f"it is certificate {seal.number}, and its bytes give the digest that it carries")


def _signature(content: bytes, seal: Seal, trust: Path | None) -> list[Check]:
    if not seal.signed:
        return [checked("signature", False if trust else None, "it was issued without a digital signature")]
    from daq.reports import signing

    try:
        signed = signing.signature_of(content)
    except signing.BadSignature as error:
        return [checked("signature", False, str(error))]
    who = f"{signing.name_of(signed.certificate)} (SHA-256 {signing.fingerprint(signed.certificate)})"
    found = [checked("signature", True, f"it is unchanged since it was signed by {who}")]
    if trust is None:
        return [
            *found,
            checked("signer", None, "anyone can make a key with that name; give --trust with its certificate"),
        ]
    trusted = signed.rests_on(signing.load_trusted(trust))
    return [
        *found,
        checked("signer", trusted, f"the signer's certificate {'rests' if trusted else 'does not rest'} on {trust}"),
    ]


def _entered(content: bytes, number: str, folder: Path, warnings: list[str]) -> Check:
    try:
        listed = next((each for each in Register.read(folder).listed() if each["number"] == number), None)
    except Damaged as error:
        return checked("register", False, str(error))
    if listed is None or sha256(content).hexdigest() not in listed["digests"].values():
        return checked("register", False, f"{folder} has no such file under the number {number}")
    if listed["amended_by"]:
        warnings.append(f"Certificate {number} was replaced by {listed['amended_by']}.")
    return checked("register", True, f"it is the file that was issued on {listed['issued'][:10]}")


def verify_certificate(path: Path, register: Path | None = None, trust: Path | None = None) -> Verified:
    """A file that lies in a register is checked against that one."""
    content, warnings = read_bytes(path, _LARGEST), list[str]()
    seal, home = read_seal(content), path.resolve().parent
    checks = [_seal(content, seal)]
    if seal is None or not checks[0]["passed"]:
        return _report(path, checks, warnings)
    checks += _signature(content, seal, trust)
    if register and not is_register(register):
        raise InputError(f"{register} is no register")
    if register := register or (home.parent if (home / ENTRY).exists() and (home.parent / HEAD).exists() else None):
        checks.append(_entered(content, seal.number, register, warnings))
    elif not seal.signed:
        warnings.append("A seal has no secret. To show that this is the issued file, give --register.")
    simulated = seal.number.startswith("SIM-")
    return {**_report(path, checks, warnings), "number": seal.number, "simulated": simulated}


def _strays(register: Register) -> list[str]:
    own = {register.folder / HEAD, *(register.folder / entry["number"] for entry in register.entries)}
    own |= {register.folder / e["number"] / name for e in register.entries for name in (*e["digests"], ENTRY)}
    found = [
        *register.folder.iterdir(),
        *(path for e in register.entries for path in (register.folder / e["number"]).iterdir()),
    ]
    others = [path for path in found if path not in own and path.name[0] != "." and path.name.lower() not in _LITTER]
    return [f"{path} is no part of the register." for path in sorted(others)]


def verify_register(folder: Path, digest: str | None = None, trust: Path | None = None) -> Verified:
    """`digest` is that of an entry, kept elsewhere: it catches a rewritten chain and a cut tail."""
    if not is_register(folder):
        raise InputError(f"{folder} is a folder, and no register; name a session, an issued file or a register")
    wanted = None if digest is None else plain_digest(digest)
    try:
        register = Register.read(folder)
    except Damaged as error:
        return _report(folder, [checked("chain", False, str(error))], [])
    listed = register.listed()
    faults = [fault for entry in register.entries for fault in register.changed_files(entry)]
    checks = [
        checked("chain", True, f"{len(listed)} certificate(s) follow each other without a gap"),
        checked("files", not faults, "; ".join(faults) or "each file has the digest that was entered"),
    ]
    if wanted:
        number = next((each["number"] for each in listed if each["digest"] == wanted), "")
        text = f"it is that of {number}" if number else "no entry has this digest: the chain was rewritten or cut"
        checks.append(checked("digest", bool(number), text))
    if trust and not faults:
        files = [Path(file) for each in listed for file in each["files"]]
        others = [file.name for file in files if not _is_trusted(file.read_bytes(), trust)]
        text = f"not signed on the strength of {trust}: {', '.join(others)}" if others else f"each rests on {trust}"
        checks.append(checked("signer", not others, text))
    report = _report(folder, checks, _strays(register))
    report["certificates"], report["simulated"] = listed, bool(register.simulated)
    return {**report, "digest": listed[-1]["digest"]} if listed else report


def _is_trusted(content: bytes, trust: Path) -> bool:
    seal = read_seal(content)
    return seal is not None and all(check["passed"] for check in _signature(content, seal, trust))
