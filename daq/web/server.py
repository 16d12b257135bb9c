"""Serves a daemon from a thread of its own, which leaves signals to the main thread."""

import asyncio
import errno
import os
import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn

from daq.daemon.daemon import Daemon
from daq.errors import InputError
from daq.textfile import MAX_TEXT_BYTES, read_bytes
from daq.web.access import Access, is_everywhere
from daq.web.app import create_app

_GRACE = 1.0
"""Seconds for replies under way to finish when the daemon stops."""


def listen(access: Access, port: int) -> socket.socket:
    """Port 0 is any free one."""
    family = socket.AF_INET6 if ":" in access.host else socket.AF_INET
    try:
        listener = socket.create_server((access.host, port), family=family, backlog=128)
    except (OSError, TypeError, UnicodeError) as error:
        code = getattr(error, "errno", None)
        if code == errno.EADDRINUSE:
            raise InputError(f"port {port} is in use; stop what uses it, or give --port (0 picks a free one)") from None
        cause = os.strerror(code) if code and code > 0 else "the name is not known"
        raise InputError(f"cannot listen on {access.host}, port {port} ({cause}); check --host and --port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # inherited; without it replies stall 40 ms
    return listener


def tls_context(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    """Both are PEM files. The key may be in the certificate's."""

    def refuse_passphrase() -> str:
        raise InputError(f"{key or certificate}: a daemon cannot ask for a passphrase; save the key without one")

    if certificate is None:
        if key:
            raise InputError("--tls-key needs its certificate; add --tls-certificate FILE")
        return None
    for path in filter(None, (certificate, key)):
        read_bytes(path, MAX_TEXT_BYTES)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(certificate, key, refuse_passphrase)
    except ssl.SSLError as error:
        mismatch = error.reason == "KEY_VALUES_MISMATCH"
        cause = "the key is not this certificate's" if mismatch else "it is not a PEM certificate with its key"
        raise InputError(f"{certificate}: {cause}; check --tls-certificate and --tls-key") from None
    return context


async def _serve(server: uvicorn.Server, listener: socket.socket, stopping: asyncio.Event) -> None:
    serving = asyncio.create_task(server.serve([listener]))
    await stopping.wait()
    server.should_exit = True
    await asyncio.wait([serving], timeout=_GRACE)
    for connection in list(server.server_state.connections):  # a stalled client would be waited for without end
        connection.transport.abort()
    await serving


@contextmanager
def serving(
    daemon: Daemon, access: Access, listener: socket.socket, tls: ssl.SSLContext | None = None
) -> Iterator[str]:
    """Gives the page's address. On leaving, the daemon is closed first, so that pages see its last status."""
    config = uvicorn.Config(
        create_app(daemon, access),
        http="h11",
        ws="none",
        lifespan="off",
        log_config=None,
        log_level="error",
        access_log=False,
        proxy_headers=False,
        server_header=False,
    )
    config.load()
    config.ssl = tls
    loop, stopping = asyncio.SelectorEventLoop(), asyncio.Event()

    def work() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(_serve(uvicorn.Server(config), listener, stopping))

    host = socket.gethostname() if is_everywhere(access.host) else access.host
    address = f"http{'s' if tls else ''}://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
    thread = threading.Thread(target=work, name="server", daemon=True)
    thread.start()
    try:
        yield address
    finally:
        daemon.close("the daemon was stopped")
        loop.call_soon_threadsafe(stopping.set)
        thread.join()
