"""The table of Hong et al. The expected figures were recomputed from it apart from this program, or are as printed."""

import pytest

from daq.archive.importing import import_table
from daq.errors import InputError
from daq.evaluation.setup import load_plan
from daq.metrology.montecarlo import monte_carlo
from daq.tables import TableOptions
from tests.support import CONFIGS, daq_json, edited, simulated

PLAN, TABLE = "published/srg-calibration.toml", "published/srg-calibration.csv"
HEADER, *ROWS = (CONFIGS / TABLE).read_text(encoding="utf-8").splitlines()
# P, u(P), u_c, U; then u_c and U as printed.
POINTS = [
    (4.60089e-3, 1.7994e-5, 1.8040e-5, 3.8197e-5, 1.8007e-5, 3.8175e-5),
    (4.56836e-3, 1.7873e-5, 1.7919e-5, 3.7942e-5, 1.7887e-5, 3.7921e-5),
    (7.33659e-3, 2.8373e-5, 2.8448e-5, 6.0136e-5, 2.8396e-5, 6.0200e-5),
    (7.28355e-3, 2.8175e-5, 2.8250e-5, 5.9718e-5, 2.8197e-5, 5.9778e-5),
    (1.00986e-2, 3.8956e-5, 3.9060e-5, 8.2537e-5, 3.8986e-5, 8.2650e-5),
    (1.00201e-2, 3.8661e-5, 3.8764e-5, 8.1915e-5, 3.8691e-5, 8.2025e-5),
    (1.26165e-2, 4.8757e-5, 4.8887e-5, 1.0333e-4, 4.8794e-5, 1.0344e-4),
    (1.25171e-2, 4.8385e-5, 4.8514e-5, 1.0255e-4, 4.8422e-5, 1.0266e-4),
]


def imported(folder, *changes, lines=(HEADER, *ROWS)):
    table = folder / "table.csv"
    table.write_text("\n".join(lines), encoding="utf-8")
    return import_table(load_plan(edited(folder, PLAN, *changes)), table, folder, TableOptions())[1]


def test_the_command_gives_the_published_figures(tmp_path):
    document = daq_json("import", CONFIGS / PLAN, CONFIGS / TABLE, cwd=tmp_path)
    for point, (pressure, u, combined, expanded, *printed) in zip(document["points"], POINTS, strict=True):
        standard, comparison = point["standard_pressure"], point["comparison"]
        assert standard["value"] == pytest.approx(pressure, rel=5e-6)
        assert (standard["u"], comparison["u"], comparison["U"]) == pytest.approx((u, combined, expanded), rel=5e-5)
        assert [comparison["u"], comparison["U"]] == pytest.approx(printed, rel=3e-3)
    sigma = document["results"]["sigma"]
    assert sigma["value"] == pytest.approx(0.975581, abs=5e-7)
    assert sigma["u"] == pytest.approx(0.00378, abs=5e-6)
    assert (document["fit"]["u"], document["fit"]["dof"]) == (pytest.approx(2.647e-4, abs=5e-8), 7)
    assert (sigma["budget"][-1]["u"], sigma["budget"][-1]["dof"]) == (document["fit"]["u"], 7)
    assert ["does not fit N2" in warning for warning in document["warnings"]] == [True]


def test_independent_durations_average_down(tmp_path):
    document = imported(tmp_path, ("duration_shared = true", "duration_shared = false")).document()
    assert document["results"]["sigma"]["u"] == pytest.approx(0.00264, abs=5e-6)
    assert document["points"][0]["comparison"]["u"] == pytest.approx(1.8040e-5, rel=5e-5)


def test_the_conductances_fit_argon_and_follow_its_temperature(tmp_path):
    lines = [line.rsplit(",", 1)[0] for line in (HEADER, *ROWS)]
    document = imported(tmp_path, ('gas = "N2"', 'gas = "Ar"'), lines=lines).document()
    assert document["warnings"] == ["table.csv has no column conductance, so the bench's value for Ar is used"]
    found = [point["standard_pressure"]["value"] for point in document["points"]]
    assert found == pytest.approx([row[0] for row in POINTS], rel=8e-5)  # the table rounds C to four digits


def test_monte_carlo_takes_the_same_model(tmp_path):
    found = monte_carlo(imported(tmp_path).evaluator.model, 50_000, 1, 0.95)["sigma"]
    assert found["value"] == pytest.approx(0.975581, abs=1e-4)
    assert found["interval"] == pytest.approx([0.975581 - 0.0085, 0.975581 + 0.0085], abs=5e-4)


@pytest.mark.parametrize(("count", "warning"), [(1, "lacks repeatability"), (3, "agree exactly")])
def test_one_point_or_identical_ones_are_stated_honestly(tmp_path, count, warning):
    evaluation = imported(tmp_path, lines=[HEADER, *count * ROWS[:1]])
    document = evaluation.document()
    sigma = document["results"]["sigma"]
    assert sigma["value"] == pytest.approx(4.5e-3 / 4.60089e-3, rel=1e-5)
    assert sigma["u"] == pytest.approx(sigma["value"] * 1.7994e-5 / 4.60089e-3, rel=1e-3)
    assert sigma["text"].endswith("without repeatability") == (count == 1)
    assert any(warning in text for text in document["warnings"])
    assert evaluation.tables()
    assert len(evaluation.charts()) == 1


@pytest.mark.parametrize(
    ("changes", "lines", "message"),
    [
        ((), [HEADER, ROWS[0].replace("243.025", "0")], "row 2, column duration: 0 is no duration"),
        ((), [HEADER, ROWS[0].replace("295.99", "22.84")], "column chamber_temperature"),
        ((), [HEADER, ROWS[0].replace("9.816", "-9.816")], "column conductance"),
        ([('stroke = "6.02 mm"', "")], [HEADER, *ROWS], "no column stroke"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, changes, lines, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, *changes, lines=lines)


def test_a_plan_for_running_does_not_import_nor_the_reverse(tmp_path):
    with pytest.raises(InputError, match=r"no \[table\]"):
        import_table(load_plan(CONFIGS / "plans/srg.toml"), CONFIGS / TABLE, tmp_path, TableOptions())
    assert "serves only daq import" in simulated(CONFIGS / PLAN, tmp_path).run().reason
