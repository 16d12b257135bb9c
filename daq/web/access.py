"""Who may use the daemon. Every request passes here first."""

import hmac
import re
import socket
from dataclasses import dataclass, field
from ipaddress import ip_address

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daq.errors import InputError

BODY_LIMIT = 16_384
"""Bytes."""
SETUP = "/api/setup"
"""Whatever writes the laboratory's files or opens a port lies under this path."""
SETUP_LIMIT = 1_500_000
"""Bytes, of a body there."""

_TOKEN = re.compile(r"[!-~]{16,512}")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?")
_HEADERS = {
    # Plotly writes style elements and attributes of its own.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "object-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def is_everywhere(host: str) -> bool:
    return host in ("0.0.0.0", "::")


@dataclass(frozen=True)
class Access:
    host: str = "127.0.0.1"
    token: str | None = field(default=None, repr=False)
    remote_setup: bool = False
    """Whether another computer may edit, probe and issue."""

    def __post_init__(self) -> None:
        if self.token is None and not is_loopback(self.host):
            raise InputError(
                f"--host {self.host} lets other computers reach this bench, so a token is required; "
                "give --token-file FILE, or set CALBENCH_TOKEN"
            )
        if self.token is not None and not _TOKEN.fullmatch(self.token):
            raise InputError(
                "the token must be 16 to 512 ASCII characters without spaces; make one with: "
                'python -c "import secrets; print(secrets.token_urlsafe())"'
            )
        if self.remote_setup and self.token is None:
            raise InputError("--remote-setup needs a token; give --token-file FILE, or set CALBENCH_TOKEN")

    def why_no_setup(self, scope: Scope) -> str:
        """Empty for a caller who may. One that a proxy on this computer has passed on is not on this computer."""
        relayed = any(name in Headers(scope=scope) for name in ("forwarded", "x-forwarded-for", "x-real-ip"))
        if self.remote_setup or (is_loopback((scope.get("client") or [""])[0]) and not relayed):
            return ""
        return "only the bench's own computer may edit, probe and issue, unless daq serve is given --remote-setup"

    def names(self) -> set[str]:
        """What this computer may be called in a Host header, beside the address that a request came to."""
        if is_everywhere(self.host):
            name = socket.gethostname().lower()
            return {name, f"{name}.local"}
        return {self.host.lower()}


class _Refusal(Exception):
    def __init__(self, status: int, message: str) -> None:
        self.status, self.message = status, message


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access, self._token, self._names = app, access, access.token, access.names()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        headers = Headers(scope=scope)
        try:
            self._check_origin(scope, headers)
            if scope["path"].startswith("/api"):
                self._check_caller(headers)
            if scope["method"] not in ("GET", "HEAD") and _media_type(headers) != "application/json":
                raise _Refusal(415, "a command needs the header Content-Type: application/json")
            setup = scope["path"].startswith(f"{SETUP}/")
            if setup and scope["method"] not in ("GET", "HEAD") and (cause := self._access.why_no_setup(scope)):
                raise _Refusal(403, cause)
            body = await _read_body(headers, receive, SETUP_LIMIT if setup else BODY_LIMIT)
        except _Refusal as refusal:
            extra = {"Connection": "close"} | ({"WWW-Authenticate": "Bearer"} if refusal.status == 401 else {})
            await JSONResponse({"error": refusal.message}, refusal.status, extra)(scope, receive, send_guarded)
            return
        unread = [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, receive_again, send_guarded)

    def _check_origin(self, scope: Scope, headers: Headers) -> None:
        host = ",".join(headers.getlist("host")).lower()
        match = _HOST.fullmatch(host)
        name = (match[1] or match[2]) if match else ""
        if not (is_loopback(name) or name in self._names or name == scope["server"][0]):
            raise _Refusal(403, "this daemon does not answer to that Host; use the address that it printed")
        if any(origin.lower() not in (f"http://{host}", f"https://{host}") for origin in headers.getlist("origin")):
            raise _Refusal(403, "a page from another Origin may not use this daemon")

    def _check_caller(self, headers: Headers) -> None:
        if headers.get("sec-fetch-site") in ("cross-site", "same-site"):  # an image or a link sends no Origin
            raise _Refusal(403, "a page from another Origin may not use this daemon")
        if self._token is not None:
            scheme, _, offered = headers.get("authorization", "").partition(" ")
            if not hmac.compare_digest(offered.strip().encode(), self._token.encode()) or scheme.lower() != "bearer":
                raise _Refusal(401, "this daemon needs its token, in the header Authorization: Bearer TOKEN")


def _media_type(headers: Headers) -> str:
    return headers.get("content-type", "").partition(";")[0].strip().lower()


async def _read_body(headers: Headers, receive: Receive, limit: int) -> bytes:
    too_large = _Refusal(413, f"a request's body may hold at most {limit} bytes")
    if int(headers.get("content-length", 0)) > limit:
        raise too_large
    body = b""
    while True:
        message = await receive()
        if message["type"] != "http.request":
            raise _Refusal(400, "the request was cut short")
        body += bytes(message.get("body", b""))
        if len(body) > limit:
            raise too_large
        if not message.get("more_body"):
            return body
