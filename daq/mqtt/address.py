"""A broker's URL, with the certificates and the password that it points to.

A mistyped URL may hold a password anywhere, so no refusal quotes it.
"""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import SplitResult, unquote, urlsplit

from daq.errors import InputError

PASSWORD_VARIABLE = "CALBENCH_MQTT_PASSWORD"
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_TLS_KEYS = ("ca", "cert", "key")
_KEYS = (*_TLS_KEYS, "password_file")
_LONGEST = 65535
"""Bytes of a user name or a password, in MQTT."""
_FORM = "write it like mqtt://host:1883 or mqtts://user@host:8883?ca=FILE"
_NO_PASSWORD = (
    "must not hold a password, which others could read in the list of processes; "
    f"put it in the environment variable {PASSWORD_VARIABLE}, or in a file named by ?password_file=FILE"
)


@dataclass(frozen=True)
class Address:
    url: str
    host: str
    port: int
    user: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _refusal(cause: str) -> InputError:
    return InputError(f"--mqtt: the broker's URL {cause}")


def parse_address(url: str) -> Address:
    url = url.strip()
    try:
        parts = urlsplit(url)
    except ValueError:
        raise _refusal(f"cannot be read; {_FORM}") from None
    if parts.scheme not in _PORTS or not parts.netloc:
        raise _refusal(f"must begin with mqtt:// or mqtts:// and a host; {_FORM}")
    if parts.password is not None or "@" in parts.path + parts.fragment:
        raise _refusal(_NO_PASSWORD)
    host, port = _host_and_port(parts)
    if parts.path not in ("", "/") or parts.fragment:
        raise _refusal(f"takes no path and no #, as the topics are fixed; {_FORM}")
    files = _files(parts.query)
    if parts.scheme == "mqtt" and files.keys() & _TLS_KEYS:
        raise _refusal("names certificates, but mqtt:// is not encrypted; write mqtts://")
    user = unquote(parts.username) if parts.username else None
    if user and not (user.isprintable() and len(user.encode()) <= _LONGEST):
        raise _refusal(f"has a user name that MQTT cannot carry; {_FORM}")
    password = _password(user, files.get("password_file"))
    return Address(url, host, port, user, password, _tls(files) if parts.scheme == "mqtts" else None)


def _host_and_port(parts: SplitResult) -> tuple[str, int]:
    try:
        port = _PORTS[parts.scheme] if parts.port is None else parts.port
    except ValueError:
        port = 0
    if not port:
        raise _refusal(f"needs a port from 1 to 65535; {_FORM}")
    host = parts.hostname or ""
    try:
        host.encode("idna")
    except UnicodeError:
        host = ""
    if not host or " " in host or not host.isprintable():
        raise _refusal(f"names no valid host; {_FORM}")
    return host, port


def _files(query: str) -> dict[str, Path]:
    files = {}
    for pair in filter(None, query.split("&")):
        key, _, value = pair.partition("=")  # not parse_qs, which would read a + in a path as a space
        if key.lower() in ("password", "passwd", "pass", "pwd"):
            raise _refusal(_NO_PASSWORD)
        if key not in _KEYS:
            raise _refusal(f"has an unknown option; the options are {', '.join(_KEYS)}")
        if key in files or not value:
            raise _refusal(f"must give {key} once, as {key}=FILE")
        files[key] = Path(os.path.expanduser(unquote(value)))  # noqa: PTH111 (Path's raises for an unknown user)
    return files


def _password(user: str | None, file: Path | None) -> str | None:
    if not user:
        if file:
            raise _refusal("has a password_file but no user; write user@host")
        return None
    source, password = PASSWORD_VARIABLE, os.environ.get(PASSWORD_VARIABLE)
    try:
        if file:
            source = "the password_file"
            with file.open(encoding="utf-8-sig") as lines:
                password = lines.readline(_LONGEST + 2).rstrip("\n")
            if not password:
                raise InputError(f"--mqtt: {source} is empty; put the password on its first line")
        if password and len(password.encode()) > _LONGEST:
            raise InputError(f"--mqtt: {source} holds more than a password; give the password alone")
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"--mqtt: {source} cannot be read ({error.strerror}); check its path") from None
    except ValueError:
        raise InputError(f"--mqtt: {source} is not UTF-8 text; save it as UTF-8") from None
    return password or None


class _TidySocket(ssl.SSLSocket):
    """paho leaves the socket of a failed handshake open."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def _tls(files: dict[str, Path]) -> ssl.SSLContext:
    """Certificates and host names are always verified: against `ca` alone, or else the system's authorities."""
    ca, cert, key = (files.get(name) for name in _TLS_KEYS)
    if key and not cert:
        raise _refusal("has a key but no certificate; add cert=FILE")

    def no_passphrase() -> str:  # OpenSSL would ask for one at the terminal, which a service does not have
        raise InputError(f"--mqtt: the key in {key or cert} is encrypted; give one without a passphrase")

    what, cure = f"ca={ca}", "give the PEM file of the authority that signed the broker's certificate"
    try:
        context = ssl.create_default_context(cafile=ca)
        if cert:
            what, cure = f"cert={cert} with key={key or cert}", "give a PEM certificate and its own private key"
            context.load_cert_chain(cert, key, no_passphrase)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = "is not valid" if isinstance(error, ssl.SSLError | ValueError) else f"cannot be read ({error.strerror})"
        raise InputError(f"--mqtt: {what} {cause}; {cure}") from None
    context.sslsocket_class = _TidySocket
    return context
