"""The routes for stored sessions: listing, resuming, replaying, downloads and history."""

from typing import Annotated

from fastapi import APIRouter, Header, Query
from starlette.responses import Response

from daq.archive.history import item_history
from daq.archive.replaying import replay_session
from daq.daemon.daemon import Daemon
from daq.daemon.errors import Unknown
from daq.reports import FORMATS, render
from daq.web import bodies
from daq.web.bench_routes import named
from daq.web.replies import Json, attachment, matching
from daq.web.streams import EventStream, journal_events

_LAST_SEQ = 2**62
_AS_BEFORE, _AT_ONCE = bodies.Resume(), bodies.StartReplay()


def session_routes(daemon: Daemon) -> APIRouter:
    routes, shelf = APIRouter(tags=["sessions"]), daemon.shelf

    @routes.get("/sessions")
    def sessions(
        find: Annotated[str, Query(description="Words that each must hold.")] = "",
        limit: Annotated[int | None, Query(ge=1)] = None,
    ) -> Response:
        """The newest first. A file that cannot be read has an `error`."""
        rows = matching(daemon.sessions(), find)
        return Json({"sessions": rows[:limit], "count": len(rows)})

    @routes.get("/sessions/{name}")
    def result(name: str) -> Response:
        """The result document, computed again from the journal."""
        return Json(daemon.snapshot(name).document)

    @routes.get("/sessions/{name}/view")
    def view(name: str) -> Response:
        """For the page: the session in rounded figures, tables and charts."""
        return Json(daemon.snapshot(name).view)

    @routes.get("/sessions/{name}/budget")
    def budget(name: str, key: str, replayed: bool = False) -> Response:
        """For the page: the budget of one result."""
        return Json(daemon.snapshot(name, replayed=replayed).budget(key))

    @routes.get("/sessions/{name}/events", response_class=EventStream)
    def events(
        name: str,
        after: Annotated[int, Query(ge=0, le=_LAST_SEQ, description="The last seq that you have.")] = 0,
        last_event_id: Annotated[int | None, Header(ge=0, le=_LAST_SEQ)] = None,
    ) -> Response:
        """Server-sent events: the journal's, each with its seq as id, and then `end`."""
        return EventStream(journal_events(daemon, shelf.path(name), last_event_id or after))

    @routes.get("/sessions/{name}/report/{format}", response_class=Response)
    def report(
        name: str,
        format: str,
        draft: Annotated[bool, Query(description="Mark a certificate as one that was not issued.")] = False,
    ) -> Response:
        """A certificate or an export: pdf, dcc, csv or xlsx."""
        if format not in FORMATS:
            raise Unknown(f"there is no format {format!r}; choose from: {', '.join(FORMATS)}")
        return attachment(render(replay_session(shelf.path(name), trace=True), format, draft=draft), name, format)

    @routes.post("/sessions/{name}/resume")
    def resume_session(name: str, body: bodies.Resume = _AS_BEFORE) -> Response:
        """Carry on with a session that was closed for later, failed, or was cut off by a crash."""
        return named(daemon.resume(name, lambda: body.options(daemon)))

    @routes.post("/sessions/{name}/replay")
    def replay(name: str, body: bodies.StartReplay = _AT_ONCE) -> Response:
        """Play the session under `replay` in the status, in place of any other replay."""
        daemon.player.play(name, None if body.speed == "max" else body.speed)
        return Json({"replay": name})

    @routes.post("/replay/stop")
    def stop_replay() -> Response:
        """Stop the replay, and take it out of the status."""
        daemon.player.stop()
        return Json({"replay": None})

    @routes.get("/history")
    def history(item: Annotated[str, Query(min_length=1)], simulated: bool = False) -> Response:
        """An item's or a check standard's results over time."""
        return Json(item_history(shelf.folder, item, simulated, known=shelf.known))

    return routes
