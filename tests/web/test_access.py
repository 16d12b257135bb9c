"""No one gets in uninvited. Every server here listens on loopback alone."""

import asyncio
import re
import socket

import httpx
import pytest

from daq.errors import InputError
from daq.web.access import BODY_LIMIT, Access, Guard
from tests.support import simulated
from tests.web.support import MASS, TOKEN, served

JSON = {"Content-Type": "application/json"}


@pytest.fixture
def api(idle_api):
    return idle_api


def api_routes(api):
    described = api.get("openapi.json")["paths"]
    routes = [(method, re.sub(r"{\w+}", "x", path)) for path, methods in described.items() for method in methods]
    return [*routes, ("get", "/api/openapi.json")]


def ask(api, method, path, headers):
    return api.http.request(method, api.url + path[1:], headers=JSON | headers)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "bench.invalid"},
        {"Host": "127.0.0.1.invalid"},
        {"Host": "localhost@bench.invalid"},
        {"Host": "bench.invalid", "X-Forwarded-Host": "localhost"},
        {"Origin": "http://bench.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused_on_every_route(api, headers):
    for method, path in [*api_routes(api), ("get", "/"), ("get", "/static/main.js"), ("options", "/api/start")]:
        reply = ask(api, method, path, headers)
        assert (reply.status_code, list(reply.json())) == (403, ["error"]), path
        assert "access-control-allow-origin" not in reply.headers


def test_its_own_page_and_a_tunnel_to_another_port_are_admitted(api):
    for host in (f"127.0.0.1:{api.port}", "localhost:9000", "[::1]:9000"):
        assert ask(api, "get", "/api/status", {"Host": host, "Origin": f"http://{host}"}).status_code == 200


def test_another_site_may_link_to_the_page_but_not_into_the_api(api):
    linked = {"Sec-Fetch-Site": "cross-site"}
    assert [ask(api, "get", path, linked).status_code for path in ("/", "/api/status")] == [200, 403]


def test_a_token_guards_every_route_of_the_api(tmp_path):
    with served(tmp_path, token=TOKEN) as api:
        routes = api_routes(api)
        del api.http.headers["Authorization"]
        for offered in (None, f"Bearer {TOKEN}x", f"Bearer {TOKEN[:-1]}", f"Basic {TOKEN}", "Bearer é".encode()):
            for method, path in routes:
                reply = ask(api, method, f"{path}?token={TOKEN}", {"Authorization": offered} if offered else {})
                assert reply.status_code == 401, path
        page = ask(api, "get", "/", {})
        assert page.status_code == 200 and TOKEN not in page.text
        right = {"Authorization": f"Bearer {TOKEN}"}
        assert ask(api, "get", "/api/status", right | {"Host": "bench.invalid"}).status_code == 403


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7", "bench.invalid", ""])
def test_any_other_address_needs_a_token(host):
    with pytest.raises(InputError, match="a token is required"):
        Access(host)
    assert TOKEN not in repr(Access(host, TOKEN))


@pytest.mark.parametrize("token", ["", "short", "sixteen or more, with spaces"])
def test_a_weak_token_is_refused(token):
    with pytest.raises(InputError, match="16 to 512"):
        Access(token=token)


def test_on_every_interface_the_host_must_be_this_computer():
    """In memory: no socket is opened."""

    async def admitted(_, __, send):
        await send({"type": "http.response.start", "status": 200, "headers": []})
        await send({"type": "http.response.body"})

    async def status(host):
        transport = httpx.ASGITransport(Guard(admitted, Access("0.0.0.0", TOKEN)))
        async with httpx.AsyncClient(transport=transport) as client:
            headers = {"Host": host, "Authorization": f"Bearer {TOKEN}"}
            return (await client.get("http://192.0.2.7:8750/api/status", headers=headers)).status_code

    hosts = ("192.0.2.7:8750", socket.gethostname(), "192.0.2.8:8750", "bench.invalid")
    assert [asyncio.run(status(host)) for host in hosts] == [200, 200, 403, 403]


@pytest.mark.parametrize("kind", [None, "text/plain", "application/x-www-form-urlencoded"])
def test_a_command_must_be_json(api, kind):
    reply = api.http.post("start", content='{"plan": "weight"}', headers={"Content-Type": kind} if kind else {})
    assert reply.status_code == 415
    assert api.get("sessions")["sessions"] == []


@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_has_a_stated_limit(api, chunked):
    def send(size):
        body = b"{}".ljust(size)
        return api.http.post("replay/stop", content=iter([body[:9000], body[9000:]]) if chunked else body, headers=JSON)

    assert send(BODY_LIMIT).status_code == 200
    refused = send(BODY_LIMIT + 1)
    assert (refused.status_code, refused.json()["error"].split()[-2]) == (413, str(BODY_LIMIT))


def test_a_request_names_a_plan_or_a_session_and_never_a_path(api, tmp_path):
    simulated("weight", tmp_path / "outside.calbench").run()
    for plan in ("../plans/weight", "../plans/weight.toml", str(MASS.parent.parent / "plans" / "weight.toml")):
        api.post("start", 404, plan=plan)
    for name in ("..%2Foutside", "..%5Coutside", "%2E%2E", "%00", str(tmp_path / "outside").replace("/", "%2F")):
        api.get(f"sessions/{name}", 404)
        api.post(f"sessions/{name}/replay", 404)
    assert api.http.get(f"{api.url}static/..%2Faccess.py").status_code == 404


def test_the_page_may_load_only_from_the_daemon(api):
    policy = api.http.get(api.url).headers["content-security-policy"]
    assert "default-src 'self';" in policy and "frame-ancestors 'none'" in policy and "unsafe-eval" not in policy
