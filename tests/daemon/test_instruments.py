"""A daemon that does not simulate, with its instruments behind loopback sockets."""

import threading
from contextlib import ExitStack

import psutil
import pytest

from daq.daemon import ambient
from daq.evaluation.setup import load_bench, load_plan
from daq.sequencer.clocks import WallClock
from daq.sequencer.rig import Rig
from daq.sequencer.sessions import simulated_bench
from simulators.links.servers import TcpServer
from tests.brokers import eventually
from tests.support import CONFIGS, edited, on_event, simulated
from tests.web.support import own_bench, served

ADDRESSES = {"balance": "COM3", "ambient": "COM5"}


class Wired:
    """The balance and the ambient sensor, which can be unplugged. A test leaves the other ports alone."""

    def __init__(self, folder):
        setup = load_plan(edited(folder, "plans/gas-fill.toml", ('"90 s"', '"0 s"')))
        self._laboratory, self._lock = simulated_bench(setup.bench, setup, 1, WallClock()), threading.RLock()
        self._folder, self.servers, self._addresses = folder, {}, dict(ADDRESSES)
        for name in ADDRESSES:
            self.plug(name)

    def plug(self, name, port=0):
        self.servers[name] = server = TcpServer(self._laboratory.device(name), port, self._lock)
        self.bench = own_bench(self._folder, (f'"{self._addresses[name]}"', f'"{server.address}"'))
        self._addresses[name] = server.address

    def unplug(self, name):
        server = self.servers.pop(name)
        server.close()
        return server.port

    def links(self, name):
        port = self.servers[name].port
        return {c.laddr.port for c in psutil.Process().net_connections() if c.raddr and c.raddr.port == port}


@pytest.fixture
def wired(tmp_path, monkeypatch):
    monkeypatch.setattr(ambient, "INTERVAL", 0.05)
    wired = Wired(tmp_path)
    yield wired
    with ExitStack() as stack:
        for server in wired.servers.values():
            stack.enter_context(server)


def health(api, name, wanted):
    def find(status):
        return next(
            (found for found in status["instruments"] if (found["name"], found["health"]) == (name, wanted)), None
        )

    return find(api.until(find))


def test_only_ambient_channels_are_watched():
    assert ambient.ambient_instruments(load_bench(CONFIGS / "benches" / "mass.toml").bench) == ["ambient"]
    vacuum = ambient.ambient_instruments(load_bench(CONFIGS / "benches" / "vacuum.toml").bench)
    assert {"cdg", "chamber prt"} <= set(vacuum) and not {"motor", "counter", "srg", "inlet"} & set(vacuum)


def test_the_room_is_read_while_idle_and_its_link_is_given_up_for_a_session(wired, tmp_path):
    with served(tmp_path, wired.bench, simulate=False) as api:
        readings = {found["quantity"]: found for found in health(api, "ambient", "good")["readings"]}
        assert readings["temperature"]["text"] == f"{readings['temperature']['value'] - 273.15:.3f} °C"
        assert readings["humidity"]["text"] == f"{readings['humidity']['value'] * 100:.1f} %"
        assert not wired.links("balance")
        assert api.get("status")["simulated"]  # the bench file does not say so, but the instrument does
        idle_link = wired.links("ambient")
        assert "only to a daemon with --simulate" in api.post("start", 422, plan="gas-fill", seed=1)
        api.post("start", plan="gas-fill")
        assert len(idle_link) == len(wired.links("ambient")) == 1 and wired.links("ambient") != idle_link
        api.post("close")
        health(api, "ambient", "good")
    assert not wired.links("ambient")


def test_a_dead_channel_is_shown_without_a_value_and_tried_less_often(wired, tmp_path, monkeypatch):
    attempts, identify = [], Rig.identify
    with served(tmp_path, wired.bench, simulate=False) as api:
        health(api, "ambient", "good")
        clock = WallClock()
        monkeypatch.setattr(Rig, "identify", lambda *given: attempts.append(clock.now()) or identify(*given))
        port = wired.unplug("ambient")
        assert health(api, "ambient", "fault")["readings"] == []
        eventually(lambda: len(attempts) >= 4)
        assert attempts[3] - attempts[2] >= 8 * ambient.INTERVAL
        assert "ambient" in api.post("start", 503, plan="gas-fill")
        assert api.get("sessions")["sessions"] == []
        wired.plug("ambient", port)
        health(api, "ambient", "good")


def test_a_session_says_why_it_waits_for_an_unplugged_balance(wired, tmp_path):
    with served(tmp_path, wired.bench, simulate=False) as api:
        api.post("start", plan="gas-fill")
        api.prompt()
        port = wired.unplug("balance")
        api.confirm()
        assert health(api, "balance", "fault")["fault"]
        api.until(lambda status: status["view"]["activity"].startswith("Waiting for balance"))
        wired.plug("balance", port)
        assert api.prompt()["text"].startswith("Load A")


def test_real_and_simulated_sessions_are_never_resumed_as_each_other(wired, tmp_path):
    sequencer = simulated("weight", tmp_path / "sessions" / "seeded.calbench")
    sequencer.run([on_event("end", lambda _: sequencer.controls.stop("suspended", "for the night"))])
    with served(tmp_path, wired.bench, simulate=False) as api:
        assert "it is simulated" in api.post("sessions/seeded/resume", 409)
        name = api.post("start", plan="gas-fill")["session"]
    with served(tmp_path, wired.bench) as api:
        assert "this daemon simulates" in api.post(f"sessions/{name}/resume", 409)
        assert [row["name"] for row in api.get("status")["unfinished"]] == ["seeded"]


def test_a_resumed_session_follows_an_instrument_to_its_new_address(wired, tmp_path):
    with served(tmp_path, wired.bench, simulate=False) as api:
        name = api.post("start", plan="gas-fill")["session"]
    with wired.servers["balance"]:  # still open, so that the new port differs
        wired.plug("balance")
    with served(tmp_path, wired.bench, simulate=False) as api:
        api.post(f"sessions/{name}/resume")
        api.prompt()
        assert wired.links("balance")
