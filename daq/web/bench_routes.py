"""The routes that show and command the bench."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future

from fastapi import APIRouter, HTTPException
from starlette.responses import Response

from daq.daemon.daemon import Daemon, Sitting
from daq.daemon.errors import NotNow
from daq.daemon.plans import Plans
from daq.errors import InputError
from daq.evaluation.setup import Setup
from daq.sequencer.controls import Controls
from daq.sequencer.engine import Options
from daq.web import bodies
from daq.web.replies import Json
from daq.web.streams import EventStream, statuses

_PATIENCE = 30.0
_CALL = ("bench", "state", "session", "prompt", "view.played", "view.status", "view.headline", "view.failure")
_ANY_SESSION, _NO_REASON = bodies.Command(), bodies.Abort()


async def _taken(outcome: "Future[None]") -> None:
    try:
        await asyncio.wait_for(asyncio.wrap_future(outcome), _PATIENCE)
    except InputError as refusal:
        raise NotNow(str(refusal)) from None
    except TimeoutError:
        raise HTTPException(504, "the session has not taken the command yet, and still may; do not repeat it") from None


def named(sitting: Sitting) -> Json:
    return Json({"session": sitting.follower.name})


def bench_routes(daemon: Daemon) -> APIRouter:
    # Commands are coroutines, so that an abort never waits for a worker thread behind slow downloads.
    routes = APIRouter(tags=["bench"])

    async def command(body: bodies.Command, send: Callable[[Controls], "Future[None]"], *, ends: bool = False) -> Json:
        sitting = daemon.running(body.session)
        await _taken(send(sitting.sequencer.controls))
        if ends and not await asyncio.to_thread(sitting.over.wait, _PATIENCE):
            raise HTTPException(504, "the session is stopping, but the bench has not been made safe yet")
        return named(sitting)

    @routes.get("/status")
    def status() -> Response:
        """What the bench is doing. `result` is the result document of the session that runs, or ran last."""
        return Json(daemon.status())

    @routes.get("/stream", response_class=EventStream)
    async def stream() -> Response:
        """Server-sent events: `status` on each change, and a `heartbeat` every second."""
        return EventStream(statuses(daemon.board, whole=True))

    @routes.get("/page", response_class=EventStream)
    async def page_stream() -> Response:
        """For the page: as `stream`, but only what it shows, and of that only what has changed."""
        return EventStream(statuses(daemon.page_board, whole=False))

    @routes.get("/call")
    def call() -> Response:
        """For a page that is out of sight: whether the operator is wanted."""
        status = daemon.page_status()
        return Json({key: status.get(key) for key in _CALL})

    @routes.get("/plans")
    def plans() -> Response:
        """The plans for this bench. One that cannot be used has an `error`."""
        return Json({"plans": daemon.plans().listing()})

    @routes.post("/start")
    def start(body: bodies.Start) -> Response:
        """Identify the instruments and start a session."""

        def prepare(plans: Plans) -> tuple[Setup, Options]:
            setup = plans.load(body.plan).amended(item=body.item, operator=body.operator, customer=body.customer)
            return setup, body.options(daemon, body.seed)

        return named(daemon.start(prepare))

    @routes.post("/answer")
    async def answer(body: bodies.Answer) -> Response:
        """Answer the prompt that is waiting. A second answer to it is refused."""
        return await command(body, lambda controls: controls.answer(body.prompt, body.text))

    @routes.post("/pause")
    async def pause(body: bodies.Command = _ANY_SESSION) -> Response:
        """Make the bench safe and wait. The step under way is void."""
        return await command(body, Controls.pause)

    @routes.post("/resume")
    async def resume(body: bodies.Command = _ANY_SESSION) -> Response:
        """Go on after a pause."""
        return await command(body, Controls.unpause)

    @routes.post("/repeat")
    async def repeat(body: bodies.Repeat) -> Response:
        """Give up the step under way and do it again."""
        return await command(body, lambda controls: controls.repeat(body.reason))

    @routes.post("/reject")
    async def reject(body: bodies.Reject) -> Response:
        """Take a finished cycle out of the result. It stays in the record."""
        return await command(body, lambda controls: controls.reject(body.step, body.reason))

    @routes.post("/correct")
    async def correct(body: bodies.Correct) -> Response:
        """Put a typed reading right. The original stays in the record."""
        return await command(body, lambda controls: controls.correct(body.reading, body.text, body.reason))

    @routes.post("/note")
    async def note(body: bodies.Note) -> Response:
        """Add a note to the record."""
        return await command(body, lambda controls: controls.note(body.text))

    @routes.post("/close")
    async def close(body: bodies.Command = _ANY_SESSION) -> Response:
        """Close the session, to resume it later. Replies once the bench is free."""
        return await command(body, lambda controls: controls.stop("suspended", "closed by the operator"), ends=True)

    @routes.post("/abort")
    async def abort(body: bodies.Abort = _NO_REASON) -> Response:
        """End the session for good. Replies once the bench is free."""
        reason = body.reason.strip() or "aborted by the operator"
        return await command(body, lambda controls: controls.stop("aborted", reason), ends=True)

    return routes
