"""Rows of different meaning, tables that start again, and advice that is safe to follow."""

import re

import pytest

from daq.analysis.from_tables import Axis, fit_of_table, stats_of_table
from daq.errors import InputError
from daq.tables import TableOptions


@pytest.fixture
def stats(tmp_path):
    def stats(content, column=None, **options):
        (tmp_path / "t.csv").write_text(content, "utf-8")
        return stats_of_table(tmp_path / "t.csv", TableOptions(**options), column, 0.95, None)

    return stats


@pytest.fixture
def fit(tmp_path):
    def fit(content, at, u=None):
        (tmp_path / "t.csv").write_text(content, "utf-8")
        x, y = (heading.split(" (")[0] for heading in content.split("\n")[0].split(",")[:2])
        axes = Axis("x", x, None, None, [at]), Axis("y", y, u, None, [])
        return fit_of_table(tmp_path / "t.csv", TableOptions(), *axes, "line", 0.95, None)

    return fit


def mean(document):
    return pytest.approx(document["results"]["mean"]["value"], rel=1e-12)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Kanal;Wert (V)\n3;1,5\n4;1,6\n3;2,5\n4;2,4\n", 2),
        ("Sensor,U (V)\nleft,1.5\nright,1.6\nleft,2.5\nright,2.4\n", 2),
        ("Brutto  7.5 kg\nTara    6.0 kg\nNetto   1.5 kg\nBrutto  8.5 kg\nTara    6.0 kg\nNetto   2.5 kg\n", 2),
        ("No,U\n1,1.5 VDC\n2,1.7 VAC\n3,2500.0 mVDC\n", 2),
    ],
)
def test_rows_of_several_kinds_are_refused_and_the_advice_chooses_one(stats, content, expected):
    with pytest.raises(InputError, match="different kinds") as refusal:
        stats(content)
    column, label = re.search(r'--only "(.+?)=(.+?)"', str(refusal.value)).groups()
    assert mean(stats(content, only={column: label})) == expected


def test_distant_groups_under_an_unknown_label_get_a_warning(stats):
    document = stats("Teil,m (kg)\nlid,1.5\npot,41.5\nlid,2.5\npot,41.7\n")
    assert document["n"] == 4 and any('--only "Teil=lid"' in warning for warning in document["warnings"])


def test_labels_that_sort_nothing_are_pooled(stats):
    assert stats("Operator,m\nN,1.5\nT,1.7\nN,1.6\nT,1.9\n")["n"] == 4
    assert stats("Channel,U\n1,1.5\n2,1.7\n3,1.9\n")["n"] == 3
    assert stats("Channel,U\n1,1.5\n2,1.7\n1,1.9\n", roles={"Channel": "remark"})["n"] == 3
    with pytest.raises(InputError, match=r"no row has '9'.*'1', '2'"):
        stats("Channel,U\n1,1.5\n2,1.7\n", only={"Channel": "9"})


@pytest.mark.parametrize(
    "content",
    [
        "Nr;m (kg)\nSollwert;9\n1;1,5\n2;2,5\n",
        "Item,m (kg)\nTare,0.1\nfirst,1.5\nsecond,2.5\n",
        "No,m (kg)\n1,1.5\n2,2.5\nx,2.0\nn,2\nSpan,1.0\n",
    ],
)
def test_a_row_that_is_labelled_as_no_reading_is_left_out(stats, content):
    document = stats(content, "m")
    assert (document["n"], mean(document)) == (2, 2) and "left out" in document["understood"]


@pytest.mark.parametrize(
    ("content", "skip"),
    [
        ("t,U (V)\n1,1.5\n2,1.7\nt,U (mV)\n1,2300\nt,U (V)\n1,2.5\n", [4]),
        ("t,U\ns,V\n1,1.5\n2,1.7\nt,U\ns,mV\n1,2300\n2,2500\n", [5, 6]),
        ("Gain:,10\nMode:,fast\nt,U (V)\n1,1.5\n2,1.7\nGain:,20\nMode:,slow\nt,U (V)\n1,2.3\n2,2.5\n", [7]),
    ],
)
def test_a_later_header_counts_whether_or_not_it_is_skipped(stats, content, skip):
    assert mean(stats(content, "U")) == 2 and mean(stats(content, "U", skip_rows=skip)) == 2


def test_another_table_below_is_refused_with_a_cure_for_each(stats):
    content = "t,a,b\n1,1.5,7.5\n2,2.5,7.7\nt,b,a\n1,7.6,3.5\n2,7.8,4.5\n"
    for skip in ((), [4]):
        with pytest.raises(InputError, match=r"another table.*--skip-row 4-6.*--header-row 4"):
            stats(content, "a", skip_rows=skip)
    assert mean(stats(content, "a", skip_rows=[4, 5, 6])) == 2 and mean(stats(content, "a", header_row=4)) == 4


@pytest.mark.parametrize("content", ["No,m\n1,0.5\n2,(0.25)\n3,0.7\n", "No,m (g)\n1,5,25\n2,5,75\n", "m\n1.5x\n"])
def test_skipping_is_not_advised_where_it_would_bias_or_leave_nothing(stats, content):
    with pytest.raises(InputError) as refusal:
        stats(content, "m")
    assert "--skip-row" not in str(refusal.value)


def test_spellings_of_balances_and_ledgers(readings):
    assert readings("m\n2.50-\n1.25\n3.50+\n")[0] == [-2.5, 1.25, 3.5]
    assert readings("m\n2.50[7] g\n2.51[0] g\n")[0] == [2.507, 2.51]
    assert readings("mbar Pression\n998.5\n", "Pression", "Pa")[0] == [99850]


def test_a_correction_in_degrees_is_a_difference(stats, fit):
    assert mean(stats("Error (°F)\n0.9\n2.7\n")) == 1
    assert mean(stats("T after correction (°C)\n1.5\n2.5\n")) == 275.15
    assert mean(stats("offset (°C)\n1.5\n2.5\n", units={"offset": "degC"})) == 275.15
    (found,) = fit("T (°C),Abweichung (°C)\n10,0.1\n20,0.3\n30,0.2\n", "20")["predictions"]
    assert (found["value"], found["result"]["value"]) == pytest.approx((293.15, 0.2))


def test_the_mean_is_also_given_in_the_table_s_unit(stats):
    document = stats("T (°F)\n67.0\n68.0\n69.0\n")  # U = 4.303 / √3
    assert document["as_written"] == "(68.0 ± 2.5) °F" and mean(document) == 293.15


def test_an_expanded_uncertainty_is_noticed_and_can_be_divided(fit):
    content = "Year,m (kg),U (kg)\n2001,1.1,0.6\n2002,1.3,0.6\n2003,1.2,0.6\n"
    assert any('--u-y "U/2"' in warning for warning in fit(content, "2002", "U")["warnings"])
    assert fit(content, "2002", "U/2")["predictions"][0]["result"]["u"] == pytest.approx(0.3 / 3**0.5)
    with pytest.raises(InputError, match=r"give --at-x 2005$"):
        fit(content, "2005-06-01")
