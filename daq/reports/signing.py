"""PAdES for the PDF and XAdES for the DCC, offline. Nothing here puts a key or a passphrase into any text."""

import io
import logging
import re
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, pkcs12
from cryptography.utils import CryptographyDeprecationWarning

from daq.errors import InputError, MeasurementError, broken_library
from daq.textfile import read_bytes

if TYPE_CHECKING:
    from pyhanko.sign.validation import EmbeddedPdfSignature

_LARGEST_KEY_FILE = 1_000_000
_FORMS = "give a PKCS #12 file (.p12, .pfx), or a PEM file with both the private key and its certificate"
T = TypeVar("T")

for _library in ("pyhanko", "pyhanko_certvalidator", "signxml"):  # they log whole documents and tracebacks
    logging.getLogger(_library).propagate = False
    logging.getLogger(_library).addHandler(logging.NullHandler())


class NeedsPassphrase(InputError):
    pass


class BadSignature(MeasurementError):
    pass


def name_of(certificate: x509.Certificate) -> str:
    names = certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
    return str(names[0].value) if names else certificate.subject.rfc4514_string()


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


@dataclass(frozen=True)
class Signer:
    key: rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey = field(repr=False)
    certificate: x509.Certificate
    chain: Sequence[x509.Certificate] = ()

    @property
    def name(self) -> str:
        return name_of(self.certificate)


def _unlocked(path: Path, passphrase: bytes | None) -> tuple[object, list[x509.Certificate]]:
    content = read_bytes(path, _LARGEST_KEY_FILE)
    locked = NeedsPassphrase(
        f"{path} needs its passphrase" if passphrase is None else f"{path}: the passphrase is wrong"
    )
    if b"-----BEGIN" in content:
        if b"PRIVATE KEY-----" not in content or b"CERTIFICATE-----" not in content:
            raise InputError(f"{path} lacks the private key or the certificate; {_FORMS}")
        encrypted = b"ENCRYPTED" in content
        try:
            certificates = x509.load_pem_x509_certificates(content)
            return serialization.load_pem_private_key(content, passphrase if encrypted else None), certificates
        except (TypeError, ValueError, UnsupportedAlgorithm):
            raise (locked if encrypted else InputError(f"{path} is damaged; {_FORMS}")) from None
    for attempt in dict.fromkeys([passphrase, None]):
        try:
            key, own, others = pkcs12.load_key_and_certificates(content, attempt)
            return key, [*([own] if own else []), *others]
        except (ValueError, UnsupportedAlgorithm):
            continue
    is_pkcs12 = re.match(rb"\x30(\x80|\x82..|\x83...)\x02\x01\x03", content, re.DOTALL)
    raise locked if is_pkcs12 else InputError(f"{path} is no signing key; {_FORMS}")


def load_signer(path: Path, passphrase: str | None = None) -> Signer:
    """Raises NeedsPassphrase if the file is locked and `passphrase` does not open it."""
    key, certificates = _unlocked(path, passphrase.encode("utf-8", "surrogateescape") if passphrase else None)
    if not isinstance(key, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey):
        raise InputError(f"{path} has no RSA or elliptic-curve (ECDSA) private key; {_FORMS}")
    own = next((each for each in certificates if each.public_key() == key.public_key()), None)
    if own is None:
        raise InputError(f"{path}: the private key does not belong to any certificate there")
    begins, ends = own.not_valid_before_utc, own.not_valid_after_utc
    if not begins <= datetime.now(UTC) <= ends:
        raise InputError(f"{path}: the signer's certificate holds from {begins:%Y-%m-%d} to {ends:%Y-%m-%d}, not today")
    return Signer(key, own, [each for each in certificates if each != own])


def _apart(work: Callable[[], T]) -> T:
    """pyHanko starts an event loop, which it cannot do in a thread that runs one."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


@cache
def _load_pyhanko() -> None:
    with warnings.catch_warnings():  # it imports the deprecated DSA, which we never use
        warnings.simplefilter("ignore", CryptographyDeprecationWarning)
        import_module("pyhanko.sign.validation")


def sign_pdf(content: bytes, signer: Signer) -> bytes:
    _load_pyhanko()
    from asn1crypto import keys
    from asn1crypto.x509 import Certificate
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.sign import fields, signers
    from pyhanko_certvalidator.registry import SimpleCertificateStore

    own, *chain = (Certificate.load(each.public_bytes(Encoding.DER)) for each in (signer.certificate, *signer.chain))
    key = signer.key.private_bytes(Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    store = SimpleCertificateStore()  # type: ignore[no-untyped-call]
    store.register_multiple(chain)
    holder = signers.SimpleSigner(own, keys.PrivateKeyInfo.load(key), store)
    # A PDF's signature does not cover the certificates beside it, so the signed part names them.
    about = signers.PdfSignatureMetadata(
        _field_name([signer.certificate, *signer.chain]), md_algorithm="sha256", subfilter=fields.SigSeedSubFilter.PADES
    )
    signed = io.BytesIO()
    _apart(lambda: signers.sign_pdf(IncrementalPdfFileWriter(io.BytesIO(content)), about, holder, output=signed))
    return signed.getvalue()


def _field_name(certificates: Sequence[x509.Certificate]) -> str:
    return f"Approval-{sha256(''.join(sorted(set(map(fingerprint, certificates)))).encode()).hexdigest()[:16]}"


def sign_xml(content: bytes, signer: Signer) -> bytes:
    from lxml import etree
    from signxml.algorithms import SignatureMethod
    from signxml.xades.xades import XAdESDataObjectFormat, XAdESSigner

    method = SignatureMethod.RSA_SHA256 if isinstance(signer.key, rsa.RSAPrivateKey) else SignatureMethod.ECDSA_SHA256
    about = XAdESDataObjectFormat(Description="Digital Calibration Certificate", MimeType="text/xml")
    maker = XAdESSigner(signature_algorithm=method, data_object_format=about)
    root = maker.sign(etree.fromstring(content), key=signer.key, cert=[signer.certificate, *signer.chain])
    signed: bytes = etree.tostring(root, encoding="utf-8", xml_declaration=True)
    return signed


class Signed(NamedTuple):
    certificate: x509.Certificate
    chain: Sequence[x509.Certificate]

    def rests_on(self, trusted: Sequence[x509.Certificate]) -> bool:
        """Whether it is one of these, or was issued by one, directly or through the authorities of its chain."""
        reached, left = self.certificate, [each for each in self.chain if _is_authority(each)]
        anchors = [each for each in trusted if _is_authority(each)]
        while reached not in trusted and not any(_issued(reached, anchor) for anchor in anchors):
            if not (issuer := next((each for each in left if _issued(reached, each)), None)):
                return False
            left.remove(reached := issuer)
        return True


def _is_authority(certificate: x509.Certificate) -> bool:
    return any(isinstance(each.value, x509.BasicConstraints) and each.value.ca for each in certificate.extensions)


def _issued(certificate: x509.Certificate, issuer: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
    except (ValueError, TypeError, InvalidSignature):
        return False
    return True


def load_trusted(path: Path) -> list[x509.Certificate]:
    content = read_bytes(path, _LARGEST_KEY_FILE)
    try:
        return (
            x509.load_pem_x509_certificates(content)
            if b"-----BEGIN" in content
            else [x509.load_der_x509_certificate(content)]
        )
    except ValueError:
        raise InputError(f"{path} holds no X.509 certificate; give one as PEM or DER") from None


def _as_written(signature: "EmbeddedPdfSignature", hole: bytes) -> bool:
    """The signature stands in a hole of the signed bytes. Whether all that it leaves free there is as we write it."""
    from asn1crypto import cms

    whole = cms.ContentInfo.load(signature.pkcs7_content)
    data, (signer,) = whole["content"], whole["content"]["signer_infos"]
    digest = cms.DigestAlgorithm({"algorithm": "sha256"}).dump()
    mechanism = cms.SignedDigestAlgorithm({"algorithm": signer["signature_algorithm"]["algorithm"].native}).dump()
    return all(
        [
            hole == b"<" + whole.dump(force=True).hex().upper().encode().ljust(len(hole) - 2, b"0") + b">",
            data["version"].native == signer["version"].native == "v1",
            [each.dump() for each in (*data["digest_algorithms"], signer["digest_algorithm"])] == [digest] * 2,
            data["encap_content_info"].native == {"content_type": "data", "content": None},
            signer["sid"].chosen["issuer"].dump() == signature.signer_cert.issuer.dump(),
            signer["signature_algorithm"].dump() == mechanism,
            signer["signature_algorithm"]["algorithm"].native in ("sha256_rsa", "sha256_ecdsa"),
        ]
    )


def _pdf_signature(content: bytes) -> Signed:
    _load_pyhanko()
    from pyhanko.pdf_utils.reader import PdfFileReader
    from pyhanko.sign.validation import validate_pdf_signature
    from pyhanko.sign.validation.status import SignatureCoverageLevel
    from pyhanko_certvalidator import ValidationContext

    signature, *_ = PdfFileReader(io.BytesIO(content)).embedded_signatures
    context = ValidationContext(trust_roots=[signature.signer_cert], allow_fetching=False)
    status = validate_pdf_signature(signature, context, skip_diff=True)
    if not (status.intact and status.valid):
        raise BadSignature("the file was changed after it was signed")
    if status.coverage != SignatureCoverageLevel.ENTIRE_FILE:
        raise BadSignature("something was appended after the signature")
    own, *chain = (
        x509.load_der_x509_certificate(each.dump()) for each in (signature.signer_cert, *signature.other_embedded_certs)
    )
    _, start, end, _ = signature.byte_range
    if signature.field_name != _field_name([own, *chain]) or not _as_written(signature, content[start:end]):
        raise BadSignature("the signature itself was changed")
    return Signed(own, chain)


def _xml_signature(content: bytes) -> Signed:
    from base64 import b64decode

    from lxml import etree
    from signxml.xades.xades import XAdESSignatureConfiguration, XAdESVerifier

    root = etree.fromstring(content, etree.XMLParser(resolve_entities=False, no_network=True))
    texts = (each.text or "" for each in root.iter("{http://www.w3.org/2000/09/xmldsig#}X509Certificate"))
    own, *chain = (x509.load_der_x509_certificate(b64decode(text)) for text in texts)
    # A certificate stays good after the signer's has run out.
    config = XAdESSignatureConfiguration(location="./", verification_time=own.not_valid_before_utc)
    parts = XAdESVerifier().verify(content, x509_cert=own, expect_config=config)
    if not any(part.signed_xml is not None and part.signed_xml.tag == root.tag for part in parts):
        raise BadSignature("the signature does not cover the certificate")
    return Signed(own, chain)


def signature_of(content: bytes) -> Signed:
    """Who signed a PDF or an XML file. Raises BadSignature unless the signature holds for all of it."""
    try:
        return _apart(lambda: _pdf_signature(content)) if content.startswith(b"%PDF") else _xml_signature(content)
    except BadSignature:
        raise
    except Exception as error:  # a changed byte can trip these libraries anywhere
        if broken := broken_library(error):
            raise broken from error
        raise BadSignature("the signature is missing or damaged, or the file was changed after it was signed") from None
