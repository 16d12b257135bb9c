"""A daemon on a free loopback port, in this process or in its own, and a client for it."""

import re
import time
from contextlib import ExitStack, contextmanager

import httpx

from daq.daemon.daemon import Daemon
from daq.daemon.folder import Folder
from daq.daemon.shelf import Shelf
from daq.web.access import Access
from daq.web.server import listen, serving
from tests.brokers import eventually
from tests.support import CONFIGS, background, edited, read_until, strict_json

MASS = CONFIGS / "benches" / "mass.toml"
TOKEN = "a-token-that-is-long-enough"


class Api:
    def __init__(self, url, token=None):
        self.url, self.port = url, httpx.URL(url).port
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.http = httpx.Client(base_url=f"{url}api/", headers=headers, timeout=60, trust_env=False, verify=False)

    @staticmethod
    def _checked(reply, status):
        assert reply.status_code == status, reply.text
        found = strict_json(reply.text)
        return found if status == 200 else found["error"]

    def get(self, path, status=200, **query):
        """The reply, or for another status than 200 its message."""
        return self._checked(self.http.get(path, params=query), status)

    def post(self, path, status=200, **body):
        return self._checked(self.http.post(path, json=body), status)

    def until(self, condition):
        """The first status for which the condition holds."""
        return eventually(lambda: (condition(found := self.get("status")) and found) or time.sleep(0.02), "a status")

    def prompt(self):
        return self.until(lambda status: status["prompt"])["prompt"]

    def confirm(self, times=1):
        for _ in range(times):
            self.post("answer", prompt=self.prompt()["seq"])

    def idle(self):
        return self.until(lambda status: status["state"] == "idle")

    def run(self, plan, **body):
        """The result document of a whole session."""
        self.post("start", plan=plan, **body)
        return self.idle()["result"]

    def attend(self, plan, **body):
        """Starts a session whose prompts wait for an answer, and gives its name."""
        return self.post("start", plan=plan, seed=1, play_operator=False, **body)["session"]

    @contextmanager
    def stream(self, path, **headers):
        with self.http.stream("GET", path, headers=headers) as reply:
            assert reply.headers["content-type"].startswith("text/event-stream")
            yield _messages(reply.iter_lines())

    def events(self, session, **headers):
        with self.stream(f"sessions/{session}/events", **headers) as messages:
            return [message["data"] for message in messages if "id" in message]


def _messages(lines):
    fields = {}
    for line in lines:
        name, _, value = line.partition(": ")
        if value:
            fields[name] = strict_json(value) if name == "data" else value
        elif fields:
            yield fields
            fields = {}


@contextmanager
def served(folder, bench=MASS, *, simulate=True, token=None, port=0, plans=None, tls=None, **more):
    """An `Api`, with its `daemon`. `bench` is a file or a laboratory's folder. Sessions go into `folder`/sessions."""
    access, shelf = Access(token=token), Shelf(folder / "sessions")
    shelf.ready()
    daemon = Daemon(Folder.of(bench, plans), shelf, simulate=simulate, **more)
    with ExitStack() as stack:
        listener = stack.enter_context(listen(access, port))
        api = Api(stack.enter_context(serving(stack.enter_context(daemon), access, listener, tls)), token)
        stack.callback(api.http.close)
        api.daemon = daemon
        yield api


def own_bench(folder, *changes):
    """A copy of the mass bench and its plans, which no other test claims."""
    return edited(folder, "benches/mass.toml", *changes)


def two_point_srg(folder):
    """A copy of the vacuum bench, whose plan is cut short."""
    edited(folder, "plans/srg.toml", ('"4.6 mPa", "7.3 mPa", "7.3 mPa", "10 mPa", "10 mPa", "12.6 mPa", ', ""))
    return edited(folder, "benches/vacuum.toml")


@contextmanager
def launched(*arguments, cwd, token=None, **more):
    """The command in a process of its own: an `Api`, with its `process`."""
    with background(*arguments, cwd=cwd, **more) as process:
        api = Api(re.search(r"http://\S+", read_until(process.stderr, "http://")[-1])[0], token)
        api.process = process
        try:
            yield api
        finally:
            api.http.close()
