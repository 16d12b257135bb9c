"""A CDG and two PRTs are calibrated, serve in an SRG calibration, and are found again from their references."""

import tomllib

import pytest
import tomlkit
from pytest import approx

import daq
from daq.archive.impact import archive_tables, reevaluate_archive
from daq.evaluation.setup import load_bench
from daq.procedures.comparison.standard import interpolation_errors
from simulators.physics.probe import resistance
from simulators.physics.vacuum import VacuumBench
from tests.procedures.comparison.benches import ONE_GAUGE, UP, from_table, gauge_plan
from tests.procedures.srg import benches
from tests.support import edited, holds_truth, simulated

SAME_PLACE = ('height = "0.15 m"', "")


def calibrations(session):
    daq.report(session, "calibration", output := session.with_suffix(".toml"))
    found = tomllib.loads(output.read_text(encoding="utf-8"))["instruments"]
    return {name: table["calibration"] for name, table in found.items()}


def fit_out(bench, tables):
    document = tomllib.loads(bench.read_text(encoding="utf-8"))
    for name, table in tables.items():
        document["instruments"][name]["calibration"] = table
    bench.write_text(tomlkit.dumps(document), encoding="utf-8")


class Moved:
    """An instrument of the comparison, with its hidden errors, on the SRG's bench."""

    def __init__(self, sample):
        self.sample = sample


def move_to_the_srg(patch, gauge, thermometers):

    made = VacuumBench.make_source

    def make_source(world, name):
        if name == "cdg":
            return Moved(lambda _: gauge.response(world._in_fill_gauge(), 0) + 0.4)
        if prt := thermometers.get(name):
            kelvin = world._chamber_temperature if name == "chamber prt" else world._flowmeter_temperature
            heating = 0.0 if prt.probe["self_heating"] else prt.self_heating
            return Moved(lambda _: resistance(kelvin(world.clock.now()) + heating, {"cvd": prt.coefficients}))
        return made(world, name)

    patch.setattr(VacuumBench, "make_source", make_source)


@pytest.fixture(scope="module")
def laboratory(tmp_path_factory):
    """The folder, and the SRG's results with the new calibrations and with the example's."""
    folder = tmp_path_factory.mktemp("laboratory")
    (sessions := folder / "sessions").mkdir()
    gauges = simulated(gauge_plan(folder, [ONE_GAUGE]), sessions / "cdg.daq", seed=7)  # a gauge that is 0.5 % off
    baths = simulated("prt-comparison", sessions / "prt.daq", seed=3)
    tables = {**calibrations(gauges.run() and gauges.path), **calibrations(baths.run() and baths.path)}
    plan = benches.short_plan(folder, [benches.ORDINARY], benches.EXACT)
    thermometers = {name: baths.laboratory.world.source(name) for name in tables if name != "cdg"}
    with pytest.MonkeyPatch.context() as patch:
        move_to_the_srg(patch, gauges.laboratory.world.source("cdg"), thermometers)
        uncalibrated = simulated(plan, folder / "before.daq").run().document()
        fit_out(folder / "configs/benches/vacuum.toml", tables)
        return folder, simulated(plan, sessions / "srg.daq").run().document(), uncalibrated


def test_the_own_calibrations_find_the_hidden_sigma(laboratory):
    _, document, uncalibrated = laboratory
    sigma = document["results"]["sigma"]
    assert holds_truth(document, "sigma")
    assert sigma["U"] < 0.002  # what the bought certificate of the example's CDG alone would give
    assert abs(uncalibrated["results"]["sigma"]["value"] - document["truth"]["sigma"]) > 2 * sigma["U"]
    assert {"fill gauge", "chamber thermometer: R0"} <= {line["name"] for line in sigma["budget"]}


def test_the_table_has_its_origin_its_range_and_its_uncertainty(laboratory):
    folder = laboratory[0]
    document = daq.replay(folder / "sessions/cdg.daq")
    cdg = load_bench(folder / "configs/benches/vacuum.toml").bench.instruments["cdg"].calibration
    assert (cdg.session, str(cdg.date)) == (document["session"], document["started"][:10])
    assert cdg.pressure.range == approx((10, 1e4), rel=0.01)
    for error in document["results"].values():
        assert cdg.pressure.corrected(error["at"] + error["value"]) == approx(error["at"], rel=1e-8)
        assert cdg.pressure.uncertainty.about(error["at"]).u == approx(error["u"], rel=1e-3)


def test_between_its_points_a_curve_allows_for_its_bend():
    x = [0.0, 1.0, 3.0]
    assert interpolation_errors(x, [each**2 for each in x]) == approx([0.25, 1.0])


def corrected(folder, tmp_path, bench, *changes):
    return reevaluate_archive(folder, load_bench(edited(tmp_path, f"benches/{bench}.toml", *changes)), 0.1, True)


LOW = ('range = ["10 Pa"', 'curve = [["0 Pa", "0 Pa"], ["20 kPa", "20.04 kPa"]]\nrange = ["10 Pa"')
"""The reference turns out to have read 0.2 % low."""


def test_a_corrected_reference_is_followed_to_sigma(laboratory, tmp_path):
    found = corrected(laboratory[0] / "sessions", tmp_path, "gauges", LOW)
    (sigma,) = [change for change in found["affected"] if change["result"] == "sigma"]
    assert sigma["shift"] / sigma["original"]["value"] == approx(1 / 1.002 - 1, rel=0.01)
    assert [(link["standard"], link["file"]) for link in sigma["through"]] == [("cdg", "cdg.daq")]
    assert (found["failed"], found["passed_over"]["other_benches"]) == ([], 1)
    assert archive_tables(found)[1].rows == [["srg.daq", "vacuum", "cdg", "cdg.daq"]]


def test_each_thermometer_is_followed_and_an_unchanged_reference_reaches_nothing(laboratory, tmp_path):
    """Both PRTs were 0.25 K colder than was thought. Sigma goes as the flowmeter's temperature over the chamber's."""
    sessions = laboratory[0] / "sessions"
    assert len(corrected(sessions, tmp_path, "thermometers")["sessions"]) == 1
    found = corrected(sessions, tmp_path, "thermometers", ("100.0213 ohm", "100.1129 ohm"))
    (srg,) = [session for session in found["sessions"] if session["file"] == "srg.daq"]
    assert {link["standard"] for link in srg["through"]} == {"chamber prt", "flowmeter prt"}
    assert 0 < abs(srg["changes"][0]["shift"]) < 1e-3


def test_the_chain_is_followed_through_any_depth_and_under_other_names(tmp_path):
    """Each gauge reads 1 Pa above the one before, and serves as the next bench's reference."""
    tables, points = (
        {},
        [ONE_GAUGE, UP, SAME_PLACE, ('["10 Pa", "100 Pa", "1 kPa", "3 kPa", "6 kPa", "10 kPa"]', '["1 kPa", "2 kPa"]')],
    )
    for depth in range(3):
        folder = tmp_path / "all" / str(depth)
        plan = gauge_plan(folder, points, [('name = "gauges"', f'name = "gauges {depth}"')] if depth else [])
        fit_out(folder / "configs/benches/gauges.toml", tables)
        rows = [f"{level + depth},{level + depth + 1}" for level in (1000, 2000)]
        from_table(folder, plan, "reference (Pa),cdg (Pa)", *rows)
        tables = {"reference cdg": calibrations(folder / "imported.daq")["cdg"] | {"due": "2035-01-01"}}
    bench = load_bench(edited(tmp_path, "benches/gauges.toml", LOW))
    found = reevaluate_archive(tmp_path / "all", bench, 0.1, nested=True)
    shifts = {(change["file"][0], change["result"]): change["shift"] for change in found["affected"]}
    assert shifts == {(str(d), f"error_{n}"): approx(-2.0 * n, rel=1e-3) for d in range(3) for n in (1, 2)}

    (tmp_path / "all/1/imported.daq").unlink()
    found = reevaluate_archive(tmp_path / "all", bench, 0.1, nested=True)
    assert found["warnings"][0].startswith("Not followed: reference cdg comes from the session")
