import pytest

from daq.evaluation.diagnostics import Subject
from daq.evaluation.verdicts import Requirement, judge
from daq.metrology.budget import Linearised
from daq.metrology.conformity import Limits
from daq.metrology.model import Estimate, Output


def verdict(value, u, limits, rule, failed=(), k=2.0, dof=float("inf"), objection=""):
    budget = Linearised()
    result = budget.quantity(Output(budget.one("y", Estimate(value, u, dof))), 0.95, k)
    return judge(Requirement("y", Limits(*limits), 0.0, "", objection=objection), result, rule, failed)


def test_a_2_kg_weight_of_class_e2():
    """DKD's refType database, acceptanceLimitLower."""
    found = verdict(2.0000002, 0.265e-6, (2 - 3e-6, 2 + 3e-6), "R111")
    assert found["verdict"] == "pass"
    assert found["acceptance"] == pytest.approx([1.99999753, 2.00000247], abs=1e-12)


def test_the_viscosity_of_an_oil_counts_both_tails():
    """JCGM 106, 7.4, from a public transcription."""
    found = verdict(13.6, 1.8, (12.5, 16.3), "simple")
    assert (found["verdict"], round(found["probability"], 2)) == ("pass", 0.66)


def test_nickel_in_steel():
    """Eurachem/CITAC's guide to compliance, annex B, example 1, from a public transcription."""
    found = verdict(16.1, 0.1, (16, 18), "guard-band", k=1.645)
    assert (found["verdict"], [round(limit, 1) for limit in found["acceptance"]]) == ("fail", [16.2, 17.8])
    assert verdict(16.1, 0.1, (16, 18), "non-binary")["verdict"] == "conditional pass"


@pytest.mark.parametrize(
    ("value", "simple", "guarded", "non_binary", "r111"),
    [
        (0.75, "pass", "pass", "pass", "pass"),
        (-0.875, "pass", "fail", "conditional pass", "inconclusive"),
        (1.0, "pass", "fail", "conditional pass", "inconclusive"),
        (1.25, "fail", "fail", "conditional fail", "inconclusive"),
        (1.5, "fail", "fail", "fail", "fail"),
    ],
)
def test_a_value_on_a_limit_takes_the_better_verdict(value, simple, guarded, non_binary, r111):
    found = [verdict(value, 0.125, (-1, 1), rule)["verdict"] for rule in ("simple", "guard-band", "non-binary", "R111")]
    assert found == [simple, guarded, non_binary, r111]


def test_few_degrees_of_freedom_leave_more_risk():
    found = verdict(8.0, 1.0, (-float("inf"), 10), "guard-band", dof=4)
    assert (found["limits"], found["mpe"]) == ([None, 10], None)
    assert 1 - found["probability"] == pytest.approx(0.058, abs=5e-4)


def test_it_says_when_nothing_could_pass():
    assert "nothing could pass" in verdict(0, 0.6, (-1, 1), "guard-band")["reason"]
    assert "a third of the MPE" in verdict(0, 0.2, (-1, 1), "R111")["reason"]


@pytest.mark.parametrize(
    ("value", "effect", "results", "expected"),
    [
        (0.0, 0.1, (), "pass"),
        (0.7, 0.1, (), "inconclusive"),
        (0.7, 0.1, ("other",), "pass"),
        (0.0, float("inf"), ("y",), "inconclusive"),
        (3.0, 0.1, (), "fail"),
        (3.0, 4.0, (), "inconclusive"),
    ],
)
def test_a_failed_diagnostic_withholds_only_a_verdict_that_it_could_overturn(value, effect, results, expected):
    failure = Subject("Stage 1", "1", 0.1, results).diagnostic("trend", False, "it falls", effect)
    found = verdict(value, 0.1, (-1, 1), "guard-band", [failure])
    assert found["verdict"] == expected
    assert ("trend (Stage 1)" in found["reason"]) == (expected == "inconclusive")


def test_an_objection_withholds_a_pass_and_leaves_a_fail():
    assert [verdict(y, 0.1, (-1, 1), "R111", objection="Too light.")["verdict"] for y in (0, 2)] == [
        "inconclusive",
        "fail",
    ]
