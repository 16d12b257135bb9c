"""A bad day: its physics by itself, and its way into a session."""

import math
from random import Random
from statistics import correlation, stdev

import pytest

from daq.errors import InputError
from daq.evaluation.setup import load_plan
from daq.sequencer.engine import Options
from daq.sequencer.sessions import resume_session, start_session
from simulators.physics.trouble import TROUBLES, Trouble
from simulators.physics.world import Chance
from tests.support import CONFIGS, simulated


def trouble(**tweaks):
    return Trouble({name.replace("_", "-"): size for name, size in tweaks.items()}, Random(1), Random(2))


def test_a_good_day_has_none():
    day = trouble()
    assert not any([day.day, day.settling(0), day.wander(9), day.warm_up(9), day.lag(9), *map(day.outlier, range(9))])


def test_each_has_the_size_that_it_states():
    day = trouble(settling=5, wander=3, curved_drift=2, outlier=6)
    assert day.settling(1200) == pytest.approx(5 / math.e)
    a, b, c, d = (day.warm_up(time) for time in (-150, -50, 50, 150))
    assert abs(a + d - b - c) / 2 == pytest.approx(2, rel=0.01)
    assert sorted(abs(day.outlier(occasion)) for occasion in range(20)) == [*19 * [0], 6]
    path = [day.wander(400.0 * cycle) for cycle in range(3000)]
    assert stdev(path) == pytest.approx(3, rel=0.12)
    assert correlation(path[1:], path[:-1]) == pytest.approx(math.exp(-400 / 1800), abs=0.04)


def test_a_lagging_body_obeys_newtons_law_of_cooling():
    day, body, behind = trouble(thermal_lag=1), 0.0, []
    for time in range(20_000):
        body += (day.swing(time) - body) / 1200
        behind.append(day.swing(time) - body)
    assert correlation(behind[12_000:], [day.lag(time) for time in range(12_000, 20_000)]) > 0.9999


@pytest.mark.parametrize("distribution", ["trapezoidal", "curvilinear-trapezoidal"])
def test_an_error_from_a_trapezoid_has_its_stated_size(distribution):
    stated = {"u": 2.0, "distribution": distribution, "beta": 0.5}
    assert stdev(Chance(seed, 1).error("x", stated) for seed in range(2000)) == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(("plan", "result"), [("weight", "conventional_mass"), ("gas-fill", "added_mass")])
def test_each_moves_the_result_and_not_the_truth(tmp_path, plan, result):
    documents = [simulated(plan, tmp_path, trouble=names).run().document() for names in ([], *zip(TROUBLES))]
    assert all(document["status"] == "complete" for document in documents)
    assert len({document["results"][result]["value"] for document in documents}) == len(documents)
    assert len({document["truth"][result] for document in documents}) == 1


def test_a_resumed_session_keeps_its_trouble(tmp_path):
    first = simulated("gas-fill", tmp_path / "s", one_stage=True, trouble=["settling", "settling"]).run()
    assert (first.status, first.opened.data["trouble"]) == ("suspended", ["settling"])
    document = resume_session(tmp_path / "s", Options()).run().document()
    assert document["warnings"][0].startswith("Stage 'filled': the differences have a trend: they rise")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (Options(simulate=True, trouble=["setling"]), "no trouble 'setling'; choose from: settling, wander"),
        (Options(simulate=True, trouble="wander"), "a list of names"),
        (Options(trouble=["wander"]), "add --simulate"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_opened(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        start_session(load_plan(CONFIGS / "plans/weight.toml"), tmp_path, options)
    assert not list(tmp_path.iterdir())
