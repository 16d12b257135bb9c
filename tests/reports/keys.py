"""Signing keys, made for the test that needs one."""

from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, pkcs12


def pair(name, *, kind="ec", issuer=None, authority=False, days=30):
    """A key and its certificate. `issuer` is another such pair."""
    key = rsa.generate_private_key(65537, 2048) if kind == "rsa" else ec.generate_private_key(ec.SECP256R1())
    subject, now = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)]), datetime.now(UTC)
    builder = x509.CertificateBuilder(
        issuer[1].subject if issuer else subject,
        subject,
        key.public_key(),
        x509.random_serial_number(),
        now - timedelta(days=10),
        now + timedelta(days=days),
    ).add_extension(x509.BasicConstraints(authority, None), critical=True)
    return key, builder.sign(issuer[0] if issuer else key, hashes.SHA256())


def _locked(passphrase):
    return serialization.BestAvailableEncryption(passphrase.encode()) if passphrase else serialization.NoEncryption()


def pem(path, key, *certificates, passphrase=""):
    private = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, _locked(passphrase)) if key else b""
    path.write_bytes(private + b"".join(each.public_bytes(Encoding.PEM) for each in certificates))
    return path


def p12(path, key, certificate, *chain, passphrase=""):
    path.write_bytes(pkcs12.serialize_key_and_certificates(b"key", key, certificate, chain, _locked(passphrase)))
    return path
