"""A real Mosquitto on a free loopback port, and a subscriber that records what it hears."""

import getpass
import ipaddress
import os
import shutil
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from urllib.parse import urlsplit

import paho.mqtt.client as paho
import pytest

from tests.support import strict_json

LOOPBACK = "127.0.0.1"
DEADLINE = 30.0


def eventually(condition, what="the condition"):
    """The first true value of `condition()`."""
    give_up = time.monotonic() + DEADLINE
    while not (value := condition()):
        assert time.monotonic() < give_up, f"waited in vain for {what}"
        time.sleep(0.01)
    return value


def free_port():
    with socket.create_server((LOOPBACK, 0)) as probe:
        return probe.getsockname()[1]


def _program(name):
    if found := shutil.which(name) or shutil.which(name, path="/usr/sbin"):
        return found
    give_up = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
    return give_up(f"{name} is not installed (Debian's package: mosquitto)")


def private_ca(folder):
    """Writes ca, broker (valid for 127.0.0.1 alone) and client, each as .pem and .key, into `folder`."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    def named(text):
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])

    folder.mkdir(exist_ok=True)
    authority, now, pem = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC), serialization.Encoding.PEM
    signs_certificates = x509.KeyUsage(*[False] * 5, True, True, False, False)
    for name, extensions in {
        "ca": [(x509.BasicConstraints(ca=True, path_length=0), True), (signs_certificates, True)],
        "broker": [(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(LOOPBACK))]), False)],
        "client": [],
    }.items():
        key = authority if name == "ca" else ec.generate_private_key(ec.SECP256R1())
        builder = x509.CertificateBuilder(
            named("ca"),
            named(name),
            key.public_key(),
            x509.random_serial_number(),
            now - timedelta(1),
            now + timedelta(1),
        )
        for extension, critical in [
            *extensions,
            (x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False),
            (x509.AuthorityKeyIdentifier.from_issuer_public_key(authority.public_key()), False),
        ]:
            builder = builder.add_extension(extension, critical)
        (folder / f"{name}.pem").write_bytes(builder.sign(authority, hashes.SHA256()).public_bytes(pem))
        plain = serialization.NoEncryption()
        (folder / f"{name}.key").write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain))
    return folder


class Mosquitto:
    """`url` is open to all. `guarded_port` leads to the same topics, behind the TLS and passwords asked for.

    Nothing is kept on disk, so a restart forgets what was retained.
    """

    def __init__(self, folder, tls, client_certificates, passwords, settings=()):
        self.folder, self.process = folder, None
        self._command = [_program("mosquitto"), "-c", str(folder / "mosquitto.conf")]
        self.port, self.guarded_port = free_port(), None
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        lines = ["per_listener_settings true", "set_tcp_nodelay true", "max_queued_messages 0", *settings]
        lines.append("max_inflight_messages 65535")  # so that no message is overtaken by the answer to `settle`
        if hasattr(os, "geteuid") and os.geteuid() == 0:  # it would become a user who cannot read this folder
            lines.append(f"user {getpass.getuser()}")
        if tls or passwords:
            self.guarded_port = eventually(lambda: (port := free_port()) != self.port and port)
            lines += [f"listener {self.guarded_port} {LOOPBACK}", f"allow_anonymous {str(not passwords).lower()}"]
        if tls:
            private_ca(folder)
            files = {"cafile": "ca.pem", "certfile": "broker.pem", "keyfile": "broker.key"}
            lines += [f"{key} {folder / name}" for key, name in files.items()]
            lines.append(f"require_certificate {str(client_certificates).lower()}")
        if passwords:
            file = folder / "passwords"
            file.touch(0o600)
            for user, password in passwords.items():
                subprocess.run([_program("mosquitto_passwd"), "-b", file, user, password], check=True)
            lines.append(f"password_file {file}")
        lines += [f"listener {self.port} {LOOPBACK}", "allow_anonymous true"]
        (folder / "mosquitto.conf").write_text("\n".join(lines) + "\n", encoding="utf-8")

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log)
        eventually(self._listening, "Mosquitto to listen")

    def _listening(self):
        assert self.process.poll() is None, (self.folder / "log").read_text(encoding="utf-8")
        with suppress(OSError), socket.create_connection((LOOPBACK, self.port), 1):
            return True
        return False

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        self.process = None

    def restart(self):
        self.stop()
        self.start()


@contextmanager
def mosquitto(*, tls=False, client_certificates=False, passwords=None, started=True, settings=()):
    """With `tls`, the files of `private_ca` are in the broker's `folder`. `passwords` maps users to theirs."""
    with TemporaryDirectory() as folder, ExitStack() as stack:
        broker = Mosquitto(Path(folder), tls, client_certificates, passwords, settings)
        stack.callback(broker.stop)
        if started:
            broker.start()
        yield broker


class Message(NamedTuple):
    topic: str
    text: bytes
    qos: int
    retained: bool
    arrived: float
    """By `time.perf_counter`."""

    @property
    def payload(self):
        return strict_json(self.text)


class Subscriber:
    """Subscribed on entry, with the retained messages in hand. It does not outlast a restart of the broker."""

    def __init__(self, url, topics="calbench/#"):
        self.messages = []
        self._address, self._topics, self._answered = urlsplit(url), topics, threading.Event()
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)

    def __enter__(self):
        client, messages, answered = self._client, self.messages, self._answered
        client.on_unsubscribe = lambda *_: answered.set()
        client.on_message = lambda _, __, heard: messages.append(
            Message(heard.topic, heard.payload, heard.qos, bool(heard.retain), time.perf_counter())
        )
        client.connect(self._address.hostname, self._address.port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe(self._topics, qos=1)
        client.loop_start()
        self.settle()
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
        del self._client  # paho closes its last sockets only when it is deleted

    def settle(self):
        """Returns once what Mosquitto has already sent is here."""
        self._answered.clear()
        self._client.unsubscribe("nothing")
        assert self._answered.wait(DEADLINE), "the broker does not answer"

    def on(self, kind):
        """The messages so far on `status`, `reading`, `estimate`, `event` or `result`, of any bench."""
        return [message for message in list(self.messages) if message.topic.split("/")[2] == kind]

    def payloads(self, kind):
        return [message.payload for message in self.on(kind)]

    def wait_for(self, topic, /, **expected):
        """The first payload of this kind of topic that has these values."""

        def found():
            return next((payload for payload in self.payloads(topic) if expected.items() <= payload.items()), None)

        return eventually(found, f"{topic} with {expected}")


def retained(url):
    """What a newcomer is told, by topic."""
    with Subscriber(url) as newcomer:
        return {message.topic: message.payload for message in newcomer.messages if message.retained}
