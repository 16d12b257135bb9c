import json
import subprocess
import sys

import pytest

from daq.cli import main

MODEL = '[outputs]\r\ny = "a * b"\r\n[inputs]\r\na = { value = 2, u = 0.03 }\r\nb = { value = 1, u = 0.02 }\r\n'
POINTS = "x (mm);y (mV);u(y) (µV)\n1;3,2;500\n2;4,3;500\n3;7,6;500\n4;8,6;1000\n5;11,7;1000\n6;12,8;1000\n"
FIT = ("fit", "points.csv", "--x", "x", "--y", "y")


@pytest.fixture
def daq(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.toml").write_bytes(MODEL.encode("utf-16"))
    (tmp_path / "points.csv").write_bytes(POINTS.encode("cp1252"))
    (tmp_path / "log.csv").write_text("No,$\\m[/b]$ 질량 (g)\n1,1.1\n2,1.3\n3,x\n4,1.5\nMean,1.3\n", encoding="utf-8")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["daq", *arguments])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return run


def test_stats_names_the_bad_cell_and_the_option_settles_it(daq):
    status, out, err = daq("stats", "log.csv")
    assert (status, out) == (2, "") and "row 4" in err and "--skip-row 4" in err
    status, out, err = daq("stats", "log.csv", "--skip-row", "4")
    assert status == 0 and "Mean of $\\m[/b]$ 질량: (1.30 ± 0.50) g" in out and "row 6 ('Mean 1.3')" in err


def test_stats_of_one_reading(daq):
    status, out, _ = daq("stats", "log.csv", "--skip-row", "3-5")
    assert status == 0 and "1.1 g (one reading" in out


def test_stats_does_not_guess_among_columns(daq):
    status, _, err = daq("stats", "points.csv")
    assert status == 2 and "--column, from 'x', 'y', 'u(y)'" in err


@pytest.mark.parametrize("given", ["10.5+-1", "0.0105 ± 0.001 V", "10.5 mV +/- 1000 µV", "0.0105 V ± 0.001"])
def test_fit_gives_the_figures_of_iso_28037_clause_6(daq, given):
    document = json.loads(daq(*FIT, "--u-y", "u(y)", "--at-y", given, "--json")[1])
    slope, x = document["results"]["b1"], document["predictions"][0]["result"]
    assert (slope["value"], slope["u"], 1000 * x["value"], 1000 * x["u"]) == pytest.approx(
        (2.057, 0.178, 4.674, 0.533), abs=5e-4
    )
    assert (slope["unit"], document["rows"]) == ("V/m", [2, 3, 4, 5, 6, 7])


def test_fit_takes_a_matrix_or_one_uncertainty(daq, tmp_path):
    matrix = "\n".join(",".join("0.25" if i == j else "0" for j in range(6)) for i in range(6))
    (tmp_path / "cov.csv").write_text(matrix, encoding="utf-8")
    for option in (("--cov-y", "cov.csv"), ("--u-y", "500 µV")):
        slope = json.loads(daq(*FIT, *option, "--json")[1])["results"]["b1"]
        assert slope["u"] == pytest.approx(0.5 / 17.5**0.5)


def test_a_typed_decimal_comma_is_refused(daq):
    status, _, err = daq(*FIT, "--at-x", "1,5")
    assert status == 2 and "--at-x 1,5" in err and "decimal point" in err


def test_budget(daq):
    status, out, _ = daq("budget", "model.toml", "--monte-carlo", "100000", "--seed", "1", "--json")
    document = json.loads(out)
    assert (status, document["format"], document["session"], document["status"]) == (0, 1, None, "complete")
    assert document["results"]["y"]["text"] == "2.000 ± 0.098"
    assert document["monte_carlo"]["y"]["u"] == pytest.approx(0.05, rel=0.01)


def test_a_mistake_in_a_model_has_its_line(daq, tmp_path):
    (tmp_path / "model.toml").write_bytes(MODEL.replace("u = 0.02", "uu = 0.02").encode())
    status, _, err = daq("budget", "model.toml")
    assert status == 2 and "model.toml, line 5, inputs.b.uu" in err


@pytest.mark.parametrize(
    ("arguments", "file", "start", "shown"),
    [
        (("stats", "log.csv", "--skip-row", "4"), "a.png", b"\x89PNG", "Histogram"),
        ((*FIT, "--model", "exponential", "--u-y", "u(y)"), "a.svg", b"<?xml", "Residuals in ln y"),
        (("budget", "model.toml", "--monte-carlo", "1000"), "a.pdf", b"%PDF", "Monte Carlo"),
    ],
)
def test_plots(daq, tmp_path, arguments, file, start, shown):
    status, out, _ = daq(*arguments, "--plot", file)
    assert status == 0 and shown in out
    assert (tmp_path / file).read_bytes().startswith(start)


@pytest.mark.parametrize(("file", "message"), [("model.toml", ".png, .svg or .pdf"), ("no/a.png", "cannot be written")])
def test_a_plot_that_cannot_be_saved(daq, file, message):
    status, _, err = daq("budget", "model.toml", "--plot", file)
    assert status == 2 and message in err


def test_the_commands_import_nothing_heavy_until_they_run():
    code = "import sys, daq.cli.analysis; print({'numpy', 'pint', 'pydantic', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b"set()"


def test_fit_takes_dates_and_says_what_it_understood(daq, tmp_path):
    (tmp_path / "drift.csv").write_text("Datum;m (mg)\n01.03.2021;1,0\n01.03.2022;OL\n01.03.2025;1,5\n01.03.2029;1,8\n")
    arguments = "fit", "drift.csv", "--x", "Datum", "--y", "m", "--at-x", "2033-03-01", "--at-y", "2 +- s"
    status, out, err = daq(*arguments, "--plot", "drift.svg")
    assert status == 0 and "x = 0 at 2021-03-01" in out and "m at Datum = 2033-03-01: (2.2 " in out
    assert "3 rows read; left out: row 3 as overload" in " ".join(err.split())
    assert json.loads(daq(*arguments, "--json")[1])["yearly_drift"]["value"] == pytest.approx(0.1e-6, abs=1e-18)


def test_a_model_in_a_code_page_is_read_with_a_warning(daq, tmp_path):
    (tmp_path / "old.toml").write_bytes('[outputs]\ny\u00a0= "a"\n[inputs]\na = "5\u00a0µg"\n'.encode("cp1252"))
    status, out, err = daq("budget", "old.toml")
    assert status == 0 and "5 µg" in out and "cp1252" in err
