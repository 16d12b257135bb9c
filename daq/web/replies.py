"""Replies in JSON, and how each kind of error becomes one."""

from collections.abc import Mapping
from typing import TypeVar
from urllib.parse import quote

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, Response

from daq.daemon.board import to_json
from daq.daemon.errors import NotNow, Unknown
from daq.daemon.workshop import Refused
from daq.errors import InputError, MeasurementError
from daq.reports import FORMATS
from daq.session.journal import DamagedSession, StorageError

_STATUSES = {Unknown: 404, NotNow: 409, InputError: 422, DamagedSession: 422, StorageError: 507, MeasurementError: 503}
_Row = TypeVar("_Row", bound=Mapping[str, object])


class Json(JSONResponse):
    def render(self, content: object) -> bytes:
        return to_json(content).encode()


class Error(BaseModel):
    error: str


def attachment(content: bytes, name: str, format: str) -> Response:
    suffix, media_type = FORMATS[format]
    disposition = f"attachment; filename*=UTF-8''{quote(name + suffix, safe='')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})


def matching(rows: list[_Row], find: str) -> list[_Row]:
    """Those whose texts hold all the words."""
    if not (words := find.casefold().split()):
        return rows
    texts = (" ".join(part for part in row.values() if isinstance(part, str)).casefold() for row in rows)
    return [row for row, text in zip(rows, texts, strict=True) if all(word in text for word in words)]


def _mistake(error: RequestValidationError) -> str:
    first = error.errors()[0]
    if first["type"] == "json_invalid":
        return "the body is not valid JSON"
    if len(first["loc"]) < 2:
        return "the body must be a JSON object; /api/openapi.json lists its keys"
    cause = {"missing": "this key is missing", "extra_forbidden": "unknown key"}.get(first["type"], first["msg"])
    return f"{first['loc'][1]}: {cause[0].lower()}{cause[1:]}"


async def _reply(_: Request, error: Exception) -> Json:
    if isinstance(error, RequestValidationError):
        return Json({"error": _mistake(error)}, 422)
    if isinstance(error, HTTPException):
        return Json({"error": error.detail}, error.status_code, error.headers)
    if isinstance(error, Refused):
        return Json({"error": str(error), "problems": error.problems}, 422)
    for kind, status in _STATUSES.items():
        if isinstance(error, kind):
            return Json({"error": str(error)}, status)
    return Json({"error": "the daemon met an internal error; its log has the details"}, 500)


def reply_to_errors(app: FastAPI) -> None:
    for kind in (RequestValidationError, HTTPException, InputError, MeasurementError, Exception):
        app.add_exception_handler(kind, _reply)
