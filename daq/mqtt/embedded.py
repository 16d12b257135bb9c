"""A broker inside this process, for the demo and for tests. A laboratory runs Mosquitto or its like."""

import asyncio
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress

_CONFIG = {
    # An "external" listener opens no port: ours is bound to loopback, at a port that the system chooses.
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


async def _serve(started: "Future[int]", stop: "Future[None]") -> None:
    from amqtt.broker import Broker

    broker = Broker(dict(_CONFIG))
    await broker.start()
    writers: set[asyncio.StreamWriter] = set()

    async def attend(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writers.add(writer)
        try:
            await broker.stream_connected(reader, writer, "default")
        finally:
            writers.discard(writer)
            writer.close()

    server = await asyncio.start_server(attend, "127.0.0.1", 0)
    started.set_result(server.sockets[0].getsockname()[1])
    await asyncio.wrap_future(stop)
    server.close()
    for writer in list(writers):
        writer.transport.abort()
    with suppress(Exception):  # whatever is left is cancelled with the loop
        await asyncio.wait_for(broker.shutdown(), 1.0)


def _work(started: "Future[int]", stop: "Future[None]") -> None:
    try:
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.get_loop().set_exception_handler(lambda *_: None)  # amqtt's tasks raise when a client vanishes
            runner.run(_serve(started, stop))
    except Exception as error:
        if not started.done():
            started.set_exception(error)


@contextmanager
def embedded_broker() -> Iterator[str]:
    """The URL of a broker on a free loopback port."""
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    started: Future[int] = Future()
    stop: Future[None] = Future()
    thread = threading.Thread(target=_work, args=(started, stop), name="broker", daemon=True)
    thread.start()
    try:
        yield f"mqtt://127.0.0.1:{started.result()}"
    finally:
        stop.set_result(None)
        thread.join()
