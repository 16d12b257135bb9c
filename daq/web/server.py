"""Serves a daemon from a thread of its own, which leaves signals to the main thread."""

import asyncio
import errno
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from daq.daemon.daemon import Daemon
from daq.errors import InputError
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


async def _serve(server: uvicorn.Server, listener: socket.socket, stopping: asyncio.Event) -> None:
    serving = asyncio.create_task(server.serve([listener]))
    await stopping.wait()
    server.should_exit = True
    await asyncio.wait([serving], timeout=_GRACE)
    for connection in list(server.server_state.connections):  # a stalled client would be waited for without end
        connection.transport.abort()
    await serving


@contextmanager
def serving(daemon: Daemon, access: Access, listener: socket.socket) -> Iterator[str]:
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
    loop, stopping = asyncio.SelectorEventLoop(), asyncio.Event()

    def work() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(_serve(uvicorn.Server(config), listener, stopping))

    host = socket.gethostname() if is_everywhere(access.host) else access.host
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
    thread = threading.Thread(target=work, name="server", daemon=True)
    thread.start()
    try:
        yield address
    finally:
        daemon.close("the daemon was stopped")
        loop.call_soon_threadsafe(stopping.set)
        thread.join()
