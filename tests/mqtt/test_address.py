import ssl
import traceback

import pytest
from cryptography.hazmat.primitives import serialization
from hypothesis import given
from hypothesis import strategies as st

from daq.errors import InputError
from daq.mqtt.address import parse_address
from tests.brokers import private_ca


@pytest.mark.parametrize(
    ("url", "shown", "user"),
    [
        ("mqtt://localhost", "localhost:1883", None),
        ("mqtts://mass%20lab@localhost/", "localhost:8883", "mass lab"),
        ("MQTT://[::1]:1884", "[::1]:1884", None),
    ],
)
def test_host_port_and_user(url, shown, user):
    address = parse_address(url)
    assert (str(address), address.user) == (shown, user)


@pytest.mark.parametrize(
    ("url", "cure"),
    [
        ("mqtt://me:hunter2@localhost", "CALBENCH_MQTT_PASSWORD"),
        ("mqtt://me:hunter2/x@localhost", "CALBENCH_MQTT_PASSWORD"),
        ("mqtt://me:hunter2#x@localhost", "CALBENCH_MQTT_PASSWORD"),
        ("mqtt://me@localhost?password=hunter2", "password_file=FILE"),
        ("mqtt://me:hunter2?x@localhost", "port from 1 to 65535"),
        ("mqtt://me:[hunter2@localhost", "mqtt://host:1883"),
        ("me:hunter2@localhost", "must begin with mqtt://"),
        ("http://localhost", "must begin with mqtt://"),
        ("mqtt://localhost:0", "port from 1 to 65535"),
        ("mqtt://localhost:70000", "port from 1 to 65535"),
        ("mqtt://:1883", "no valid host"),
        ("mqtt://a..b", "no valid host"),
        ("mqtt://localhost/hunter2", "no path"),
        ("mqtt://localhost?hunter2", "the options are ca, cert, key, password_file"),
        ("mqtt://localhost?ca=ca.pem", "write mqtts://"),
        ("mqtts://localhost?ca=", "as ca=FILE"),
        ("mqtts://localhost?ca=absent.pem", "ca=absent.pem cannot be read"),
        ("mqtts://localhost?key=client.key", "add cert=FILE"),
        ("mqtt://localhost?password_file=x", "user@host"),
        ("mqtt://me@localhost?password_file=hunter2", "password_file cannot be read"),
        ("mqtt://m%00e@localhost", "user name"),
    ],
)
def test_a_mistake_is_refused_with_its_cure_and_no_secret(url, cure):
    with pytest.raises(InputError) as refusal:
        parse_address(url)
    assert cure in str(refusal.value)
    assert "hunter2" not in "".join(traceback.format_exception(refusal.value))


@given(st.sampled_from(["", "mqtt://", "mqtt://u@h?", "mqtt://u@h?password_file=absent"]), st.text())
def test_any_text_is_an_address_or_a_refusal(start, rest):
    try:
        assert parse_address(start + rest).host
    except InputError as refusal:
        assert str(refusal).startswith("--mqtt: ")


def test_the_file_comes_before_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("CALBENCH_MQTT_PASSWORD", "from the environment")
    file = tmp_path / "a+b c"
    file.write_bytes("\ufeff from Notepad ü\r\n".encode())
    assert parse_address("mqtt://me@localhost").password == "from the environment"
    assert parse_address("mqtt://localhost").password is None
    address = parse_address(f"mqtt://me@localhost?password_file={file}")
    assert address.password == " from Notepad ü"
    assert "Notepad" not in repr(address)
    for content, cause in [(b"\n", "is empty"), ("x".encode("utf-16"), "not UTF-8"), (b"x" * 70000, "more than")]:
        file.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            parse_address(address.url)


def test_certificates_are_checked_before_a_session_begins(tmp_path, monkeypatch):
    monkeypatch.chdir(private_ca(tmp_path))
    context = parse_address("mqtts://localhost?ca=ca.pem&cert=client.pem&key=client.key").tls
    assert context.check_hostname and context.verify_mode == ssl.CERT_REQUIRED
    assert len(context.get_ca_certs()) == 1
    key = serialization.load_pem_private_key((tmp_path / "client.key").read_bytes(), None)
    locked = serialization.BestAvailableEncryption(b"passphrase")
    (tmp_path / "locked.key").write_bytes(
        key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, locked)
    )
    for query, cause in [
        ("ca=ca.key", "ca=ca.key is not valid"),
        ("cert=client.pem&key=broker.key", "its own private key"),
        ("cert=client.pem&key=locked.key", "locked.key is encrypted"),
    ]:
        with pytest.raises(InputError, match=cause):
            parse_address(f"mqtts://localhost?{query}")
