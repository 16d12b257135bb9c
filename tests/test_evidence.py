"""Small, seeded versions of the studies in benchmarks/."""

import pytest

from benchmarks import faults
from benchmarks.coverage import bad_days, good_days
from drivers.registry import driver_names
from simulators.faults import FAULTS

CASES = {case.name: case for case in good_days.CASES}
DAYS = {day.name: day for day in bad_days.DAYS}


def finding(name, sessions):
    return good_days.judge(good_days.errors(CASES[name], range(sessions)))


def test_intervals_hold_the_truth_without_bias():
    assert finding("weight, ABBA, type A dominant", 300).honest


@pytest.mark.parametrize("name", ["gas fill on target, type A dominant", "weight on target, type A dominant", "SRG"])
def test_the_costly_studies_run_and_show_no_gross_fault(name):
    """So few sessions cannot show an interval that is too long. The benchmark does."""
    found = finding(name, 25)
    assert found.covered >= found.least
    assert abs(found.bias) < 3


@pytest.mark.parametrize(
    "name",
    [
        "weight, settling 10σ, 10",
        "weight, curved drift 2σ, ABBA only, 10",
        "3-1 design, day to day 3σ, 2",
        "gas fill, settling 10σ, 10",
        "gas fill, day to day 3σ, 5",
        "SRG table, relative noise, 8",
    ],
)
def test_a_bad_day_that_fooled_the_first_release_is_seldom_missed_in_silence(name):
    now, released = bad_days.rates(DAYS[name], range(40))
    assert now.silent <= 0.15  # three standard errors above 5 %
    assert released.silent > 0.4


def test_the_study_can_fail():
    assert finding("control: `independent` under drift", 100).covered > 0.98
    assert finding("control: sigma with the fit's scatter alone", 15).covered < 0.8


def test_the_campaign_leaves_out_no_driver_that_has_a_wire():
    assert {*faults.TARGETS, *faults.CONTROLLERS, "manual"} == set(driver_names())


@pytest.mark.parametrize(
    "driver", ["mt-sics", "mettler-ax", "vaisala-ptu300", "tmcl", "mks-srg3", "scpi-relay", *faults.CONTROLLERS]
)
def test_a_fault_of_each_kind_gives_a_right_result_or_a_clear_failure(driver):
    """All that moves something, and a sensor of each bench. The benchmark takes every driver."""
    outcomes = faults.campaign(driver, len(FAULTS))  # the contract holds each driver to a damaged byte
    assert outcomes["repeated a step"] >= 1
    assert outcomes["wrong"] == outcomes["unsafe"] == 0
