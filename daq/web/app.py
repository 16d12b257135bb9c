"""The web application: the API under /api, and the page's files."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, FastAPI, HTTPException
from starlette.responses import FileResponse, Response
from starlette.types import ASGIApp

from daq.daemon.daemon import Daemon
from daq.daemon.office import Office
from daq.version import __version__
from daq.web.access import BODY_LIMIT, Access, Guard
from daq.web.bench_routes import bench_routes
from daq.web.certificate_routes import certificate_routes
from daq.web.replies import Error, Json, reply_to_errors
from daq.web.session_routes import session_routes
from daq.web.setup_routes import setup_routes

# Not from `mimetypes`: on Windows that asks the registry, where a script is often plain text.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def _page_routes() -> APIRouter:
    routes = APIRouter(include_in_schema=False)
    files = {file.name: file for file in (Path(__file__).parent / "static").iterdir() if file.suffix in _MEDIA_TYPES}
    plotly = find_spec("plotly")  # finding it is quick, and importing it is not
    if plotly and plotly.origin:
        files["plotly.min.js"] = Path(plotly.origin).parent / "package_data" / "plotly.min.js"

    @routes.get("/static/{name}")
    async def static(name: str) -> Response:
        if name not in files:
            raise HTTPException(404, "the page has no such file")
        kept = {"Cache-Control": "max-age=86400"} if name == "plotly.min.js" else None
        return FileResponse(files[name], media_type=_MEDIA_TYPES[files[name].suffix], headers=kept)

    @routes.get("/")
    async def page() -> Response:
        return await static("index.html")

    return routes


def create_app(daemon: Daemon, access: Access) -> ASGIApp:
    app = FastAPI(
        title="calbench",
        version=__version__,
        description=f"A command is a POST with Content-Type: application/json and at most {BODY_LIMIT} bytes. "
        "A daemon with a token needs Authorization: Bearer TOKEN on every route.",
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        default_response_class=Json,
        generate_unique_id_function=lambda route: route.name,
        responses={"4XX": {"model": Error, "description": "Refused, with the cause."}},
    )
    app.include_router(bench_routes(daemon), prefix="/api")
    app.include_router(session_routes(daemon), prefix="/api")
    app.include_router(setup_routes(daemon, access))
    app.include_router(certificate_routes(Office(daemon.folder, daemon.shelf, daemon.signing_key)))
    app.include_router(_page_routes())
    reply_to_errors(app)
    return Guard(app, access)
