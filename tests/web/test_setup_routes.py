"""Who may edit, probe and issue; and HTTPS. Every server here listens on loopback alone."""

import asyncio
import ssl
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, Encoding, NoEncryption, PrivateFormat

from daq.errors import InputError
from daq.web.access import SETUP_LIMIT, Access
from daq.web.app import create_app
from daq.web.server import tls_context
from tests.daemon.support import laboratory, running
from tests.web.support import TOKEN, served


def test_another_computer_may_look_but_needs_the_option_to_edit_probe_or_issue(tmp_path):
    """In memory: no socket is opened."""

    async def statuses(daemon, remote_setup, client, **headers):
        transport = httpx.ASGITransport(create_app(daemon, Access("0.0.0.0", TOKEN, remote_setup)), client=(client, 1))
        headers = {"Authorization": f"Bearer {TOKEN}"} | headers
        async with httpx.AsyncClient(transport=transport, base_url="http://192.0.2.7", headers=headers) as http:
            paths = (await http.get("/api/openapi.json", headers={"Authorization": f"Bearer {TOKEN}"})).json()["paths"]
            writing = [path for path, methods in paths.items() if "post" in methods and "/setup" in path]
            assert {"/api/setup/probe", "/api/setup/{kind}/save", "/api/setup/issue/{name}"} <= set(writing)
            locked = (await http.get("/api/setup")).json().get("locked")
            return bool(locked), {(await http.post(path, json={"no": 1})).status_code for path in writing}

    with running(laboratory(tmp_path)) as daemon:
        for arguments, headers, expected in [
            ((False, "192.0.2.8"), {}, (True, {403})),
            ((False, "127.0.0.1"), {"X-Forwarded-For": "192.0.2.8"}, (True, {403})),
            ((True, "192.0.2.8"), {"Authorization": ""}, (False, {401})),
            ((True, "192.0.2.8"), {}, (False, {200, 422})),
            ((False, "127.0.0.1"), {}, (False, {200, 422})),
        ]:
            assert asyncio.run(statuses(daemon, *arguments, **headers)) == expected
    with pytest.raises(InputError, match="needs a token"):
        Access(remote_setup=True)


def test_an_upload_has_a_limit_and_a_bad_table_gets_its_problems(tmp_path):
    with served(tmp_path, laboratory(tmp_path)) as api:
        chunks = (bytes(100_000) for _ in range(SETUP_LIMIT // 100_000 + 1))
        assert (
            api.http.post("setup/logo", content=chunks, headers={"Content-Type": "application/json"}).status_code == 413
        )
        assert "Base64" in api.post("setup/logo", 422, content="é")
        deep = {}
        for _ in range(100):
            deep = {"a": deep}
        for table in (
            deep,
            {"name": None},
            {"name": 10**30, "instruments": [1]},
            {"instruments": {"a": {"address": 1}}},
        ):
            reply = api.http.post("setup/benches/save", json={"table": table})
            assert reply.status_code == 422 and reply.json()["problems"]


def pem_files(folder, passphrase=None):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=bench")
    now, names = datetime.now(UTC), x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    folder.mkdir()
    signed = builder.add_extension(names, critical=False).sign(key, hashes.SHA256())
    (folder / "certificate.pem").write_bytes(signed.public_bytes(Encoding.PEM))
    lock = BestAvailableEncryption(passphrase) if passphrase else NoEncryption()
    (folder / "key.pem").write_bytes(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, lock))
    return folder / "certificate.pem", folder / "key.pem"


def test_https_is_served_with_the_laboratorys_certificate(tmp_path):
    certificate, key = pem_files(tmp_path / "own")
    with served(tmp_path, tls=tls_context(certificate, key)) as api:
        assert api.url.startswith("https://127.0.0.1:")
        with httpx.Client(verify=ssl.create_default_context(cafile=certificate), trust_env=False) as client:
            assert client.get(f"{api.url}api/status", headers={"Origin": api.url[:-1]}).json()["bench"] == "mass"
            with pytest.raises(httpx.TransportError):
                client.get(api.url.replace("https", "http"))
    for files, cause in [
        ((certificate, pem_files(tmp_path / "other")[1]), "not this certificate's"),
        (pem_files(tmp_path / "locked", b"secret"), "passphrase"),
        ((certificate, None), "not a PEM certificate with its key"),
        ((certificate, tmp_path / "absent"), "no such file"),
        ((None, key), "needs its certificate"),
    ]:
        with pytest.raises(InputError, match=cause):
            tls_context(*files)
