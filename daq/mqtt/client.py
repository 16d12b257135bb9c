"""aiomqtt's client for one connection, with the cases that it leaves open closed."""

import asyncio
import logging
import re
import socket
from typing import Any

import aiomqtt

from daq.mqtt.address import PASSWORD_VARIABLE, Address

WINDOW = 64
"""Messages under way at once."""
TIMEOUT = 10.0
_KEEPALIVE = 10
_ECHO = 2.0

# paho would log each fault that the publisher reports in its own words.
_SILENT = logging.Logger(__name__, logging.CRITICAL)


class HungUp(aiomqtt.MqttError):
    """The broker closed the connection in place of answering it."""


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
        self._paho = self._client  # the one private member that is used: aiomqtt offers no way to its paho client

    async def connect(self) -> None:
        """aiomqtt would wait out its timeout when the broker hangs up in place of answering."""
        paho, hung_up = self._paho, asyncio.Event()
        on_connect, on_disconnect = paho.on_connect, paho.on_disconnect

        def answered(*arguments: Any) -> None:
            paho.on_disconnect = on_disconnect
            if on_connect:
                on_connect(*arguments)

        paho.on_connect, paho.on_disconnect = answered, lambda *_: hung_up.set()
        # Not `async with`: after a fault, its polite disconnection would cancel the last will.
        entering, ending = asyncio.create_task(self.__aenter__()), asyncio.create_task(hung_up.wait())
        await asyncio.wait((entering, ending), return_when=asyncio.FIRST_COMPLETED)
        ending.cancel()
        if not entering.done():
            hint = "a client certificate that it trusts (cert and key)" if self._secure else "mqtts://"
            raise HungUp(f"it closed the connection; it may want {hint}, or refuse retained messages")
        entering.result()

    def discard(self) -> None:
        """aiomqtt leaves the socket open after a timeout. With no farewell, the broker publishes the last will."""
        self._paho.on_socket_close = self._paho.on_socket_unregister_write = None  # their loop is closed
        if left_open := self._paho.socket():
            left_open.close()


class Echoes:
    """A bench hears its own messages, which shows whether the broker passed on one that it acknowledged."""

    def __init__(self) -> None:
        self._hears = self._heard = False
        self._expected = b""

    def expect(self, text: str) -> None:
        self._expected, self._heard = text.encode(), False

    def hear(self, message: aiomqtt.Message) -> None:
        self._hears = True
        self._heard = self._heard or message.payload == self._expected

    async def missing(self) -> bool:
        """Never where the broker's access rules let the bench hear nothing."""
        for _ in range(200):
            await asyncio.sleep(0)
            if self._heard or not self._hears:
                return False
            await asyncio.sleep(_ECHO / 200)
        return True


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
