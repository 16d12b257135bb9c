"""The routes that serve the page's set-up. They may change with the page."""

from base64 import b64decode
from binascii import Error as NotBase64
from datetime import UTC, datetime

from fastapi import APIRouter, Request
from starlette.responses import Response

from daq.daemon.daemon import Daemon
from daq.daemon.due import falling_due
from daq.daemon.pasting import Field, pasted
from daq.daemon.trials import Trials
from daq.daemon.workshop import Kind, Workshop, schema
from daq.errors import InputError
from daq.web import bodies
from daq.web.access import SETUP, Access
from daq.web.replies import Json
from drivers.links.ports import serial_ports


def setup_routes(daemon: Daemon, access: Access) -> APIRouter:
    routes, workshop, trials = APIRouter(prefix=SETUP, tags=["set-up"]), Workshop(daemon), Trials(daemon)

    @routes.get("")
    def overview(request: Request) -> Response:
        """The folder's benches, the plans of the present one, and whether this caller may change them."""
        try:
            plans = workshop.plans().listing()
        except InputError:
            plans = []
        benches = list(daemon.folder.benches())
        locked = access.why_no_setup(request.scope)
        return Json({"benches": benches, "one_bench": bool(daemon.folder.only), "plans": plans, "locked": locked})

    @routes.get("/due")
    def due() -> Response:
        """Every standard and certified instrument, the soonest due first, with its drift."""
        today = datetime.now(UTC).date()
        return Json({"due": falling_due(daemon.folder, daemon.shelf, today, daemon.station.simulated)})

    @routes.get("/ports")
    def ports() -> Response:
        """This computer's serial ports."""
        return Json({"ports": serial_ports()})

    @routes.post("/probe")
    def probe(body: bodies.Probe) -> Response:
        """Find the driver and the serial settings of the instrument at an address."""
        return Json(trials.probe(body.address))

    @routes.get("/probe")
    async def probe_progress() -> Response:
        """How far the probe under way has come."""
        return Json(dict(zip(("done", "total", "trying"), trials.progress, strict=True)))

    @routes.post("/stop")
    async def stop_trial() -> Response:
        """Stop the probe or the reading under way."""
        trials.stop()
        return Json({})

    @routes.post("/read")
    def try_instrument(body: bodies.Trial) -> Response:
        """Identify and read an instrument that need not be in a bench file."""
        return Json(trials.read(body.table))

    @routes.post("/paste")
    def paste(body: bodies.Paste) -> Response:
        """Turn cells from a spreadsheet into entries of a list."""
        return Json(pasted(body.text, [Field(**dict(found)) for found in body.fields])._asdict())

    @routes.post("/logo")
    def add_logo(body: bodies.Logo) -> Response:
        """Put a PNG or JPEG picture beside a bench file."""
        try:
            content = b64decode(body.content, validate=True)
        except (NotBase64, ValueError):
            raise InputError("content: this is not Base64") from None
        return Json({"name": workshop.add_logo(body.bench, content)})

    @routes.post("/use")
    def use(body: bodies.Named) -> Response:
        """Go over to another bench of the folder."""
        daemon.use(body.name)
        return Json({"bench": body.name})

    @routes.post("/plans/remove")
    def remove_plan(body: bodies.Removal) -> Response:
        """The plan stays among the earlier versions."""
        workshop.remove_plan(body.name, body.version)
        return Json({})

    @routes.get("/schemas/{kind}")
    def form_schema(kind: Kind) -> Response:
        """The JSON Schema from which the forms are made."""
        return Json(schema(kind))

    @routes.get("/{kind}/{name}")
    def read_file(kind: Kind, name: str) -> Response:
        """The table of a bench or a plan, with its `version` and its `problems`."""
        return Json(workshop.read(kind, name))

    @routes.post("/{kind}/check")
    def check_file(kind: Kind, body: bodies.Edit) -> Response:
        """The `problems` for which this edit would be refused. Nothing is written."""
        return Json({"problems": workshop.check(kind, body.name, body.version, body.table)})

    @routes.post("/{kind}/save")
    def save_file(kind: Kind, body: bodies.Edit) -> Response:
        """Make the file hold this table. Refused if the file is no longer that `version`."""
        return Json(workshop.save(kind, body.name, body.version, body.table))

    return routes
