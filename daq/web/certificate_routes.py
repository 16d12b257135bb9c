"""The routes by which the page issues and finds certificates. They may change with the page."""

from base64 import b64encode
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from starlette.responses import Response

from daq.daemon.office import Office
from daq.reports import FORMATS
from daq.web import bodies
from daq.web.access import SETUP
from daq.web.replies import Json, attachment, matching


def certificate_routes(office: Office) -> APIRouter:
    # The libraries that typeset and sign are slow to load, so each route imports what it uses.
    routes = APIRouter(tags=["certificates"])

    @routes.get("/api/certificates")
    def certificates(find: str = "", limit: Annotated[int | None, Query(ge=1)] = None) -> Response:
        """Those that were issued, the newest first."""
        rows = matching(office.listing(), find)
        return Json({"certificates": rows[:limit], "count": len(rows)})

    @routes.get("/api/certificates/{number}/{format}", response_class=Response)
    def issued_file(number: str, format: Literal["pdf", "dcc"]) -> Response:
        """The file as it was issued."""
        return attachment(office.file(number, FORMATS[format].suffix).read_bytes(), number, format)

    @routes.get("/api/sessions/{name}/certificates")
    def standing(name: str) -> Response:
        """The session's certificates, and what the next would say of the job."""
        return Json(office.standing(name))

    @routes.post(SETUP + "/issue/{name}/examine")
    def examine(name: str, body: bodies.Issue) -> Response:
        """What is `missing`, the `objections` that need a reason, and `warnings`."""
        from daq.reports.issuing import examine

        return Json(examine(*office.case(name, body.application()))._asdict())

    @routes.post(SETUP + "/issue/{name}/preview")
    def preview(name: str, body: bodies.Issue) -> Response:
        """The pages of the draft, as PNG in Base64."""
        from daq.reports.issuing import preview_pages

        return Json(
            {"pages": [b64encode(page).decode() for page in preview_pages(*office.case(name, body.application()))]}
        )

    @routes.post(SETUP + "/issue/{name}")
    def issue(name: str, body: bodies.Issue) -> Response:
        """Give the next number, and enter the certificate in the register."""
        from daq.reports.issuing import issue

        issued = issue(*office.case(name, body.application(), signed=True))
        return Json({"number": issued["number"], "warnings": issued["warnings"]})

    return routes
