"""aiomqtt's client for one connection, with the cases that it leaves open closed."""

import logging
import re
import socket
from contextlib import suppress
from typing import Any

import aiomqtt

from daq.mqtt.address import PASSWORD_VARIABLE, Address

WINDOW = 64
"""Messages under way at once."""
TIMEOUT = 10.0
_KEEPALIVE = 10

# paho would log each fault that the publisher reports in its own words.
_SILENT = logging.Logger(__name__, logging.CRITICAL)


class Client(aiomqtt.Client):
    def __init__(self, address: Address, identifier: str, will: aiomqtt.Will | None) -> None:
        super().__init__(
            address.host,
            address.port,
            username=address.user,
            password=address.password,
            tls_context=address.tls,
            identifier=identifier,
            will=will,
            keepalive=_KEEPALIVE,
            timeout=TIMEOUT,
            max_inflight_messages=WINDOW,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_SILENT,
        )
        self._secure = address.tls is not None

    def _on_disconnect(self, *arguments: Any, **keywords: Any) -> None:
        """aiomqtt would wait out its timeout when the broker hangs up in place of answering."""
        if not self._connected.done():
            hint = "a client certificate that it trusts (cert and key)" if self._secure else "mqtts://"
            self._connected.set_exception(aiomqtt.MqttError(f"it closed the connection; it may want {hint}"))
        elif not self._connected.cancelled():
            super()._on_disconnect(*arguments, **keywords)

    def discard(self) -> None:
        """aiomqtt leaves the socket open after a timeout. With no farewell, the broker publishes the last will."""
        with suppress(RuntimeError):  # from the closed loop; the socket is closed regardless
            self._client._sock_close()


def explain(error: BaseException) -> str:
    """Why a connection failed, for the user."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    text = str(error)
    if isinstance(error, aiomqtt.exceptions.MqttConnectError):
        refused = f"it refused the connection: {str(error.rc).lower()}"
        if error.rc in (134, 135):  # a bad user name or password; not authorised
            return f"{refused}; check the user, and the password in {PASSWORD_VARIABLE} or the password_file"
        return refused
    if "certificate verify failed: " in text:
        cause = text.partition("certificate verify failed: ")[2].partition(" (_ssl")[0].rstrip(".")
        return f"its certificate is not trusted: {cause}; check ca=FILE and the host's name"
    if isinstance(error, TimeoutError) or "timed out" in text:
        return "it does not answer"
    if isinstance(error, aiomqtt.MqttCodeError) or text.startswith("Disconnected"):
        return "the connection was lost"
    if isinstance(error, aiomqtt.MqttError | OSError):
        return re.sub(r"^\[.*?\] | \(_ssl.*", "", text).rstrip(".")
    return f"an internal error: {type(error).__name__}"
