"""The publisher's thread: connects, carries the backlog to the broker, and connects again."""

import asyncio
import json
import logging
import math
import random
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import cast

import aiomqtt

from daq.errors import InputError, MeasurementError
from daq.evaluation.document import Document
from daq.evaluation.fold import Evaluation
from daq.mqtt.address import Address
from daq.mqtt.backlog import Backlog, Item
from daq.mqtt.client import TIMEOUT, WINDOW, Client, Echoes, HungUp, explain
from daq.mqtt.limits import BrokerLimits, Parcel
from daq.mqtt.messages import DELIVERY, Origin, event_payload, idle_status, topic
from daq.mqtt.outbox import Outbox
from daq.session.events import Event, Record, encode
from daq.session.journal import read_events

_log = logging.getLogger(__name__)

_FIRST_DELAY, _LONGEST_DELAY = 0.1, 5.0
_MOST_BREAKS = 4
"""In a row, that are put down to one message before the broker itself is reported."""
PATIENCE_AT_EXIT = 3.0
"""Seconds without progress after which what is left is given up."""


class Courier:
    def __init__(
        self,
        address: Address,
        bench: str,
        backlog: Backlog,
        outbox: Outbox | None,
        report: Callable[[str], None],
        refused: Callable[[Origin, str], None],
        live: bool,
    ) -> None:
        self.connected = False
        self.error = ""
        """Why there is no connection."""
        self.finished = False
        """Whether the broker had everything when the thread ended."""
        self.unpublishable = 0
        self._address, self._bench, self._backlog, self._outbox = address, bench, backlog, outbox
        self._report, self._refused, self._live = report, refused, live
        self._limits = BrokerLimits()
        self._alone: tuple[Item, Parcel] | None = None
        """What is being sent alone, to see whether the broker takes it."""
        self._breaks = 0
        self._plain_will = False
        self._echoes = Echoes()
        # The same on each connection, so that the broker ends a half-dead one. 23 characters suit every broker.
        self._identifier = f"calbench{secrets.token_hex(7)}"
        self._status_topic = topic(bench, "status")
        self._bench_busy = False
        """Whether a session is under way at the bench, whose retained estimate a replay must leave alone."""
        self._closing = threading.Event()
        self._progress = 0.0
        self._nudge: Callable[[], object] = lambda: None
        self._client: Client | None = None
        self.thread = threading.Thread(target=self._work, name="mqtt", daemon=True)

    def close(self) -> None:
        self._progress = time.monotonic()
        self._closing.set()
        self._nudge()
        while self.thread.is_alive():
            self.thread.join(0.2)  # Windows delivers Ctrl-C only between waits

    def _work(self) -> None:
        if self._outbox:
            self._backlog.add_earlier_results(self._outbox.finished())
        delay = _FIRST_DELAY
        while True:
            last_try, began = self._closing.is_set(), time.monotonic()
            try:
                self._connect_once()
            except Exception as error:
                if self._blame():
                    self._backlog.disconnected()
                    self._closing.wait(_FIRST_DELAY)
                    continue
                self._failed(explain(error))
                last_try = last_try and not self._plain_will
            if self.finished or last_try or self._out_of_patience():
                return
            delay = _FIRST_DELAY if time.monotonic() - began > 2 * TIMEOUT else min(2 * delay, _LONGEST_DELAY)
            self._closing.wait(delay * random.uniform(0.5, 1.0))  # so that benches do not all come back at once

    def _connect_once(self) -> None:
        """On a loop of its own, so that no task or callback of a broken connection outlives it."""
        try:
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.get_loop().set_exception_handler(lambda _, context: _log.debug("%s", context["message"]))
                runner.run(self._connection())
        finally:
            self.connected = False
            if self._client:
                self._client.discard()
            self._client = None

    def _blame(self) -> bool:
        """Whether the connection broke over one message, which is then soon given up."""
        alone, self._alone = self._alone, None
        if alone and self._limits.broke(alone[1]):
            self._give_up(*alone, "hangs up on")
        self._breaks += 1
        return bool(alone) and self._breaks <= _MOST_BREAKS

    def _give_up(self, item: Item, parcel: Parcel, how: str) -> None:
        self._backlog.give_up(item)
        self._breaks = 0
        self.unpublishable += 1
        cause = f"the broker {self._address} {how} a message of {parcel.size / 1000:.0f} kB"
        cure = "its size is the likely cause, so raise the broker's max_packet_size and message_size_limit"
        if item.kind == "result" and item.origin:
            self._refused(item.origin, f"is not published, as {cause}: {cure}")
        else:
            session = f" of session {item.origin.session}" if item.origin else ""
            self._report(f"{cause}, the {item.kind}{session}, and any as large are left out: {cure}.")

    def _failed(self, cause: str) -> None:
        self._backlog.disconnected()
        if cause != self.error and not self.finished:
            more = "" if self._closing.is_set() else " Trying again in the background."
            self.error = cause
            self._report(f"cannot publish to the broker {self._address}: {cause}.{more}")

    def _out_of_patience(self) -> bool:
        return self._closing.is_set() and time.monotonic() - self._progress > PATIENCE_AT_EXIT

    async def _connection(self) -> None:
        lost = encode(idle_status(self._bench, "Connection lost", online=False))
        retained = self._limits.retains is not False and not self._plain_will
        will = aiomqtt.Will(self._status_topic, lost, DELIVERY["status"][0], retained) if self._live else None
        client = self._client = Client(self._address, self._identifier, will)
        async with asyncio.TaskGroup() as tasks:
            watchdog = tasks.create_task(self._watch_exit())
            self._plain_will = False
            try:
                await client.connect()
            except HungUp:  # as one that retains nothing does, at the sight of a retained will
                self._plain_will = self._live and retained and not self._limits.retains
                raise
            listener = tasks.create_task(self._listen(client))
            await client.subscribe([(topic(self._bench, kind), 0) for kind in ("status", "summary", "result")])
            if not self._live:
                await self._round_trip(client)
            self._backlog.connected()
            self.connected, self._progress = True, time.monotonic()
            if self.error:
                self.error = ""
                self._report(f"the broker {self._address} is back, and publishing goes on.")
            await self._carry(client, retained or not self._live)
            listener.cancel()
            if self._live:
                stopped = encode(idle_status(self._bench, "Stopped", online=False))
                await client.publish(self._status_topic, stopped, DELIVERY["status"][0], bool(self._limits.retains))
            else:
                await self._round_trip(client)
            self.finished = True
            await client.__aexit__(None, None, None)
            watchdog.cancel()

    async def _round_trip(self, client: Client) -> None:
        """Once this is answered, the broker has dealt with all that came before."""
        await client.unsubscribe(topic(self._bench, "event"))

    async def _watch_exit(self) -> None:
        while not self._out_of_patience():
            await asyncio.sleep(0.5)
        raise TimeoutError

    async def _listen(self, client: Client) -> None:
        """Follows the bench's status, and raises when the connection ends."""
        async for message in client.messages:
            if message.topic.value != self._status_topic:
                self._echoes.hear(message)
                continue
            with suppress(ValueError, KeyError, TypeError, RecursionError):
                status = json.loads(message.payload)
                if not self._live:
                    self._bench_busy = bool(status["online"] and status["session"])
                elif status["online"] is False and not message.retain:
                    self._backlog.repeat("status")  # the last word of another process, or of one before this
                    self._nudge()

    async def _carry(self, client: Client, will_retained: bool) -> None:
        """Returns when the publisher is closing and everything has been sent."""
        loop, arrived, window = asyncio.get_running_loop(), asyncio.Event(), asyncio.Semaphore(WINDOW)

        def wake() -> None:
            with suppress(RuntimeError):  # the connection has just ended, and its loop with it
                loop.call_soon_threadsafe(arrived.set)

        self._nudge = wake
        async with asyncio.TaskGroup() as sending:
            while True:
                arrived.clear()
                closing = self._closing.is_set()
                if item := self._backlog.take(wake):
                    text = await self._text(item)
                    parcel = Parcel(len(text), self._retains(item))
                    if not text:
                        continue
                    if parcel.size >= self._limits.too_large and item.kind != "result":
                        self._backlog.give_up(item)
                    elif self._limits.doubtful(parcel) or (item.kind == "result" and item.origin):
                        await self._try_alone(client, item, text, parcel, window)
                        if self._limits.retains and not will_retained:
                            raise aiomqtt.MqttError("the connection was lost")  # connect again, with a retained will
                    else:
                        await window.acquire()
                        sending.create_task(self._send(client, item, text, parcel, window))
                elif (seconds := self._backlog.due_in()) is not None:
                    timer = loop.call_later(seconds, arrived.set)
                    await arrived.wait()
                    timer.cancel()
                elif closing:
                    return
                else:
                    await arrived.wait()

    async def _text(self, item: Item) -> str:
        """The payload. Without one the item is given up, so that it cannot hold back the rest."""
        try:
            if isinstance(item.content, Path):
                return self._encode(item._replace(content=await self._rebuild(item.content)))
            if item.origin and isinstance(item.content, Record):
                return encode(event_payload(cast(Event, item.content), item.origin))
            return self._encode(item)
        except (InputError, MeasurementError, ValueError, TypeError, KeyError) as error:
            self.unpublishable += 1
            self._backlog.done(item)
            self._report(f"a message for the topic {item.kind} cannot be published: {error}")
            return ""

    def _encode(self, item: Item) -> str:
        text = encode(item.content)
        if item.kind == "status":
            self._bench_busy = item.content["session"] is not None
        if self._retains(item):
            self._backlog.note_retained(item)
        return text

    def _retains(self, item: Item) -> bool:
        intrudes = item.slot[1] and (item.kind == "summary" or (item.kind == "estimate" and self._bench_busy))
        return DELIVERY[item.kind][1] and not intrudes

    async def _rebuild(self, journal: Path) -> Document:
        events = read_events(journal)
        evaluation = Evaluation(next(events))
        for event in events:
            evaluation.feed(event)
            if event.seq % 500 == 0:  # a long session must not starve the connection
                self._progress = time.monotonic()
                await asyncio.sleep(0)
        return evaluation.document()

    async def _publish(self, client: Client, item: Item, text: str, parcel: Parcel) -> None:
        where, quality = topic(self._bench, item.kind, *item.levels), DELIVERY[item.kind][0]
        async with asyncio.timeout(TIMEOUT):
            await client.publish(where, text, quality, self._limits.retain(parcel), timeout=math.inf)

    async def _send(self, client: Client, item: Item, text: str, parcel: Parcel, window: asyncio.Semaphore) -> None:
        await self._publish(client, item, text, parcel)
        self._delivered(item)
        window.release()

    async def _try_alone(
        self, client: Client, item: Item, text: str, parcel: Parcel, window: asyncio.Semaphore
    ) -> None:
        for _ in range(WINDOW):
            await window.acquire()
        await self._round_trip(client)
        self._alone, retained_before = (item, parcel), self._limits.retains
        self._echoes.expect(text)
        await self._publish(client, item, text, parcel)
        await self._round_trip(client)
        self._alone, self._breaks = None, 0
        if item.kind == "result" and await self._echoes.missing():
            self._give_up(item, parcel, "acknowledged and discarded")
        else:
            self._limits.passed(parcel)
            self._delivered(item)
        if retained_before is None and self._limits.retains is False:
            self._report(
                f"the broker {self._address} refuses retained messages, so none is retained: "
                "a dashboard that connects later sees only what comes then."
            )
        for _ in range(WINDOW):
            window.release()

    def _delivered(self, item: Item) -> None:
        origin = item.origin
        if item.kind == "result" and self._outbox and origin and origin.session and not origin.replayed:
            self._outbox.clear(origin.session)
        self._backlog.done(item)
        self._progress = time.monotonic()
