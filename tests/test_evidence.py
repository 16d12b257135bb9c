"""Small, seeded versions of the studies in benchmarks/."""

import pytest

from benchmarks import coverage, faults
from drivers.registry import driver_names
from simulators.faults import FAULTS

CASES = {case.name: case for case in coverage.CASES}


def finding(name, sessions):
    return coverage.judge(coverage.errors(CASES[name], range(sessions)))


@pytest.mark.parametrize(
    ("name", "sessions"),
    [
        ("gas fill, type A dominant", 300),
        ("gas fill on target, type A dominant", 300),
        ("weight, ABBA", 300),
        ("weight on target, type A dominant", 300),
        ("SRG", 100),
    ],
)
def test_intervals_hold_the_truth_without_bias(name, sessions):
    found = finding(name, sessions)
    assert found.least <= found.covered <= 0.98
    assert abs(found.bias) < 3


def test_the_study_can_fail():
    assert finding("control: `independent` under drift", 200).covered > 0.98
    assert finding("control: sigma with the fit's scatter alone", 30).covered < 0.8


def test_the_campaign_leaves_out_no_driver_that_has_a_wire():
    assert {*faults.TARGETS, *faults.CONTROLLERS, "manual"} == set(driver_names())


@pytest.mark.parametrize("driver", [*faults.TARGETS, *faults.CONTROLLERS])
def test_a_fault_of_each_kind_gives_a_right_result_or_a_clear_failure(driver):
    outcomes = faults.campaign(driver, len(FAULTS))  # the contract holds each driver to a damaged byte
    assert outcomes["repeated a step"] >= 1
    assert outcomes["wrong"] == outcomes["unsafe"] == 0
