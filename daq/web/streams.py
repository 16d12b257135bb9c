"""Server-sent events. Neither stream has a queue: one reads the board, and the other the journal."""

import asyncio
import time
from collections.abc import AsyncIterator
from itertools import islice
from pathlib import Path

from starlette.responses import StreamingResponse

from daq.daemon.board import BLANK, Board, joined, to_json
from daq.daemon.daemon import Daemon
from daq.errors import InputError, MeasurementError
from daq.session.journal import read_events

HEARTBEAT = 1.0
_PAGE = 5000


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


def _message(kind: str, data: str) -> str:
    return f"event: {kind}\ndata: {data}\n\n"


async def statuses(board: Board, *, whole: bool) -> AsyncIterator[str]:
    """Unless `whole`, a message has only the keys that differ from what this client was last sent."""
    seen, beat_due = BLANK, 0.0
    with board.reading():
        while True:
            closed = board.closed
            if time.monotonic() >= beat_due:
                beat_due = time.monotonic() + HEARTBEAT
                yield _message("heartbeat", to_json({"time": time.time()}))
            if board.posting is not seen:
                before, seen = seen, board.posting
                if seen:
                    yield _message("status", joined(seen, BLANK if whole else before))
            if closed:
                return
            await board.changed(seen, beat_due - time.monotonic())


def _page(path: Path, after: int) -> list[str]:
    events = islice(read_events(path, after), _PAGE)
    return [f"id: {event.seq}\ndata: {to_json(event._asdict())}\n\n" for event in events]


async def journal_events(daemon: Daemon, path: Path, after: int) -> AsyncIterator[str]:
    """Follows a running session until it closes."""
    board = daemon.page_board
    with board.reading():
        while True:
            seen, live = board.posting, daemon.is_running(path)
            try:
                page = await asyncio.to_thread(_page, path, after)
            except (InputError, MeasurementError) as error:
                yield _message("error", to_json({"error": str(error)}))
                return
            after += len(page)
            yield "".join(page) or ":\n\n"
            if len(page) == _PAGE:
                continue
            if not live:
                yield _message("end", to_json({"seq": after}))
                return
            await board.changed(seen, HEARTBEAT)
