import json
import tomllib
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from daq.cli import app
from daq.cli.reading_views import as_displayed
from daq.config.bench import Instrument
from daq.errors import InputError, MeasurementError
from daq.sequencer.probing import bench_lines
from drivers.clock import RealClock
from drivers.probing import Found
from drivers.registry import driver_names
from drivers.roles import Identity, Reading
from simulators.links.servers import TcpServer
from tests.drivers.contract import Rig, every_case
from tests.support import edited

CASES = every_case()


def daq(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_ports_are_listed_in_order_with_their_usb_descriptions(monkeypatch):
    plain = {"description": "n/a", "manufacturer": None, "vid": None, "pid": None, "serial_number": None}
    usb = {"description": "FT232R [b]", "manufacturer": "FTDI", "vid": 0x403, "pid": 0x6001, "serial_number": "A1"}
    found = [SimpleNamespace(device=name, name=name, **keys) for name, keys in (("COM10", usb), ("COM2", plain))]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: found)
    assert [port["address"] for port in json.loads(daq("ports", "--json"))["ports"]] == ["COM2", "COM10"]
    assert daq("ports").splitlines()[-1].split() == ["COM10", "FT232R", "[b]", "FTDI", "0403:6001", "A1", "–"]
    found.clear()
    assert "no serial port" in daq("ports")


def test_probe_prints_lines_that_a_bench_file_takes(monkeypatch):
    monkeypatch.setattr("drivers.probing._LISTEN", 0.1)
    monkeypatch.setattr("drivers.probing.driver_names", lambda: ["radwag"])
    with TcpServer(Rig(CASES["Radwag"], RealClock()).device) as server:
        table = tomllib.loads(daq("probe", "--address", server.address))["instruments"]["radwag"]
    assert table == {"driver": "radwag", "address": server.address, "serial_number": "SIM-it"}
    assert Instrument.model_validate(table).quantities() == {"mass"}


def test_what_an_instrument_says_stays_text_in_the_lines():
    serial = '1"\n[laboratory]\x1b'
    found = Found("mks-670", r"\\.\COM12", {"baud_rate": 1200}, "1200 8N1", {}, ("unit",), Identity("", serial))
    table = {"driver": "mks-670", "address": r"\\.\COM12", "serial": {"baud_rate": 1200}, "serial_number": serial}
    assert tomllib.loads(bench_lines(found)) == {"instruments": {"mks-670": table}}
    assert "# unit = " in bench_lines(found)


def test_probe_names_a_bad_address_and_an_absent_port(tmp_path):
    with pytest.raises(InputError, match="not an address"):
        daq("probe", "--address", "COM 3")
    with pytest.raises(MeasurementError, match="cannot open"):
        daq("probe", "--address", "./no-such-port")


def test_a_trace_is_saved_played_back_and_never_overwritten(tmp_path):
    rig, trace = Rig(CASES["MtSics"], RealClock()), tmp_path / "it.trace"
    rig.device.inject("junk", after=3, seed=1)
    with TcpServer(rig.device) as server, pytest.raises(MeasurementError) as live:
        daq("read", "--driver", "mt-sics", "--address", server.address, "--count", 3, "--trace", trace)
    saved = trace.read_bytes()
    assert daq("read", "--address", f"trace://{trace}", "--count", 2).splitlines() == ["mass: 0.1 kg"] * 2
    with pytest.raises(MeasurementError) as played:
        daq("read", "--address", f"trace://{trace}")
    assert str(played.value) == str(live.value) == json.loads(saved.splitlines()[-1])["error"]
    with pytest.raises(InputError, match="never overwrites"):
        daq("read", "--address", f"trace://{trace}", "--trace", trace)
    assert trace.read_bytes() == saved
    with pytest.raises(InputError, match="cannot read the trace"):
        daq("read", "--address", f"trace://{tmp_path / 'none'}")


def test_the_starter_bench_is_small_and_serves_the_first_plan(tmp_path):
    assert "starter.toml" in daq("init", tmp_path).splitlines()[-1]
    bench, plan = tmp_path / "benches/starter.toml", tmp_path / "plans/weight.toml"
    assert sum(line[:1] not in "#" for line in bench.read_text(encoding="utf-8").splitlines()) <= 20
    run = daq("run", plan, "--bench", bench, "--simulate", "--seed", 1, "--session", tmp_path, "--json")
    assert json.loads(run)["status"] == "complete"


@pytest.mark.parametrize("bench", ["mass", "vacuum"])
def test_any_instrument_can_be_simulated_on_a_bench_that_has_no_use_for_it(tmp_path, bench):
    tables = {name: {"driver": case.driver, **case.settings} for name, case in CASES.items()}
    tables["Voltmeter"] = {"driver": "line", "quantity": "voltage", "query": "V?", "unit": "V"}
    tables["Scale"] = {"driver": "line", "quantity": "mass", "query": "W?", "unit": "g"}
    assert {table["driver"] for table in tables.values()} == set(driver_names()) - {"manual"}
    file = edited(tmp_path, f"benches/{bench}.toml")
    with file.open("a", encoding="utf-8") as stream:
        for number, (name, table) in enumerate(tables.items(), 100):
            lines = [f"{key} = {json.dumps(value)}" for key, value in table.items()]
            print(f"\n[instruments.{name}]", f'address = "COM{number}"', *lines, sep="\n", file=stream)
    found = json.loads(daq("check", file, "--simulate", "--json"))["instruments"]
    assert not [name for name in tables if "error" in found[name]]


@pytest.mark.parametrize(
    ("reading", "shown"),
    [
        (Reading("mass", -3e-08, b"S S   -0.00003 g", resolution=1e-8), "-0.00003 g"),
        (Reading("mass", 5e-04, b"S S   500.00 mg", resolution=1e-8), "500.00 mg"),
        (Reading("temperature", 293.15, b"68.0", {"unit": "degF"}), "68 °F"),
        (Reading("temperature", 294.27, b"\x01\x03"), "21.12 °C"),
        (Reading("humidity", 0.4125, b""), "41.25 %"),
        (Reading("pressure", 12.5, b"12.5 Pa"), ""),
    ],
)
def test_a_reading_is_also_shown_as_on_the_display(reading, shown):
    assert as_displayed(reading) == shown


def test_read_names_the_option_that_gives_a_missing_key(tmp_path):
    with pytest.raises(InputError, match="--set lowest="):
        daq("read", "--driver", "julabo", "--address", tmp_path / "port")
