import asyncio
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import daq
from daq.errors import InputError, MeasurementError
from daq.reports.issuing import Request, issue
from daq.reports.seals import read_seal
from daq.reports.signing import NeedsPassphrase, load_signer
from tests.reports.keys import p12, pair, pem
from tests.reports.reading import valid_dcc


@pytest.fixture(scope="module", params=["rsa", "ec", "unsigned"])
def issued(request, sessions, tmp_path_factory):
    """The two files' contents by name, and the folder with the register and the authority's certificate."""
    folder, signer = tmp_path_factory.mktemp("signed"), None
    authority = pair("Authority", authority=True)
    pem(folder / "authority.pem", None, authority[1])
    if request.param != "unsigned":
        own = pair("실험실", kind=request.param, issuer=authority)
        signer = load_signer(p12(folder / "key.p12", *own, authority[1], passphrase="sesame"), "sesame")

    async def as_a_daemon_would():
        return issue(sessions[0], folder / "register", Request("A", signer=signer))

    files = map(Path, asyncio.run(as_a_daemon_would())["files"])
    return {file.name: file.read_bytes() for file in files}, folder, bool(signer)


def test_a_copy_verifies_and_a_changed_or_appended_byte_does_not(issued, tmp_path):
    files, folder, signed = issued
    for name, content in files.items():
        (copy := tmp_path / name).write_bytes(content)
        checks = daq.verify(copy, register=folder / "register", trust=folder / "authority.pem" if signed else None)
        assert [check["passed"] for check in checks["checks"]] == ([True] * 4 if signed else [True, None, True])
        hole = re.search(rb"ByteRange ?\[0 (\d+) (\d+)", content)
        places = [0, 4000, read_seal(content).length - 9, len(content) - 3, len(content) - 1]
        places += [int(hole[1]) + 52, int(hole[1]) + 700, int(hole[2]) - 5] if hole else []
        changes = [content[:i] + bytes([content[i] ^ 1]) + content[i + 1 :] for i in places]
        for changed in (
            *changes,
            content + b"\n",
            content + b"<!-- -->",
            content[:-1],
            content.replace(b"\n", b"\r\n"),
        ):
            copy.write_bytes(changed)
            with pytest.raises(MeasurementError, match="fails verification"):
                daq.verify(copy)
    valid_dcc(files["SIM-0001.xml"])


def test_a_signature_cannot_be_cut_off_or_stand_for_another_signer(issued, tmp_path):
    files, folder, signed = issued
    (copy := tmp_path / "copy.pdf").write_bytes(content := files["SIM-0001.pdf"])
    stranger = pem(tmp_path / "other.pem", None, pair("Authority", authority=True)[1])
    for path in (copy, folder / "register"):
        with pytest.raises(MeasurementError, match=r"does not rest|without a digital signature|not signed"):
            daq.verify(path, trust=stranger)
    if signed:
        copy.write_bytes(content[: read_seal(content).length])
        with pytest.raises(MeasurementError, match="signature is missing"):
            daq.verify(copy)


@pytest.mark.skipif(not shutil.which("pdfsig"), reason="poppler is not installed")
def test_poppler_accepts_the_signature(issued):
    _, folder, signed = issued
    command = ["pdfsig", "-nocert", folder / "register/SIM-0001/SIM-0001.pdf"]
    said = subprocess.run(command, capture_output=True, encoding="utf-8", check=False).stdout
    assert all(words in said for words in ("ETSI.CAdES.detached", "Total document signed", "is Valid")) == signed


def test_no_report_replaces_an_issued_file_and_no_secret_is_kept(issued, sessions, tmp_path):
    files, folder, _ = issued
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
        with pytest.raises(InputError, match="never overwritten"):
            daq.report(sessions[0], output=tmp_path / name)
    kept = b"".join(path.read_bytes() for path in (folder / "register").rglob("*") if path.is_file())
    assert not re.search(rb"sesame|PRIVATE KEY|key\.p12", kept)


def test_a_key_that_cannot_sign_is_refused_with_the_cause(tmp_path):
    (key, certificate), file = pair("Us"), tmp_path / "key"
    for write in (pem, p12):
        assert load_signer(write(file, key, certificate), "unneeded").name == "Us"
        write(file, key, certificate, passphrase="sesame")
        assert load_signer(file, "sesame").name == "Us"
        for passphrase, cause in ((None, "needs its passphrase"), ("barley", "passphrase is wrong$")):
            with pytest.raises(NeedsPassphrase, match=cause):
                load_signer(file, passphrase)
    for parts, cause in [
        ((key,), "lacks the private key or the certificate"),
        ((key, pair("Them")[1]), "does not belong"),
        (pair("Old", days=-1), "not today"),
    ]:
        with pytest.raises(InputError, match=cause):
            load_signer(pem(file, *parts))
    file.write_bytes(b"a shopping list")
    with pytest.raises(InputError, match="is no signing key"):
        load_signer(file)
