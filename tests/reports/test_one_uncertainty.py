"""With k = 2 and a CMC above the budget's U, every format states that CMC and no other U."""

import tomllib

from pytest import approx

from daq.archive.replaying import replay_session
from daq.reports import render
from tests.archive.records import run
from tests.procedures.comparison.benches import ONE_GAUGE
from tests.procedures.srg.benches import short_plan
from tests.reports.reading import pdf_pages, squeezed, texts, valid_dcc, xlsx_blocks
from tests.support import edited


def calibrated(folder, plan, bench, procedure, cmc):
    for path, before, after in (
        (plan, "k = 2\n", ""),
        (edited(folder, f"benches/{bench}.toml"), "", f'\n[[cmc]]\nprocedure = "{procedure}"\n{cmc}\n'),
    ):
        path.write_text(before + path.read_text(encoding="utf-8") + after, encoding="utf-8")
    return replay_session(run(plan, folder / "session.calbench"))


def printed(evaluation, format):
    return "".join(pdf_pages(render(evaluation, format)))


def agrees_everywhere(evaluation, key, expanded):
    """Gives the certificate's text."""
    document = evaluation.document()
    result = document["results"][key]
    assert (result["U"], result["k"]) == (approx(expanded), 2)
    assert {verdict["U"] for verdict in document["verdicts"] if verdict["result"] == key} <= {result["U"]}
    root = valid_dcc(render(evaluation, "dcc"))
    assert set(map(float, texts(root, f"//*[@id = '{key}']//si:valueExpandedMU"))) == {result["U"]}
    assert set(texts(root, "//si:coverageFactor")) == {"2.0"}
    assert texts(root, f"//*[@id = '{key}']//*[@refType = 'basic_isInCMC']/dcc:valid") == ["true"]
    sheets = xlsx_blocks(render(evaluation, "xlsx"))
    assert [row["U"] for row in sheets["Results"] if row["result"] == key] == [result["U"]]
    (row,) = (row for row in sheets["Certified results"] if row["result"] == result["label"])
    assert row["U"] * {"mg": 1e-6, "g": 1e-3, "mPa": 1e-3, "kPa": 1e3}.get(row["unit of U"], 1) == approx(expanded)
    text = printed(evaluation, "pdf")
    assert "k=2." in text
    assert squeezed("raised to the laboratory's calibration and measurement capability") in text
    return text


def test_a_weight(tmp_path):
    evaluation = calibrated(tmp_path, edited(tmp_path, "plans/weight.toml"), "mass", "weight", 'U = "0.15 mg"')
    assert "mg0.15mg±1.6mg" in agrees_everywhere(evaluation, "conventional_mass", 0.15e-6)
    assert "±0.15)mg" in printed(evaluation, "record")
    (standard,) = tomllib.loads(render(evaluation, "calibration").decode())["weights"].values()
    assert (standard["conventional_mass"]["U"], standard["conventional_mass"]["k"]) == ("1.5e-07 kg", 2)


def test_a_gas_fill(tmp_path):
    evaluation = calibrated(tmp_path, edited(tmp_path, "plans/gas-fill.toml"), "mass", "gas_fill", 'U = "25 mg"')
    assert "g0.025g" in agrees_everywhere(evaluation, "added_mass", 25e-6)


def test_a_rotor_and_its_standard_pressures(tmp_path):
    evaluation = calibrated(tmp_path, short_plan(tmp_path), "vacuum", "srg", 'U = "2 %"')
    document = evaluation.document()
    agrees_everywhere(evaluation, "sigma", 0.02 * document["results"]["sigma"]["value"])
    for point in document["points"]:
        assert point["standard_pressure"]["U"] == approx(0.02 * point["standard_pressure"]["value"])
        assert point["comparison"]["k"] == 2


def test_a_gauge_and_its_correction_factors(tmp_path):
    plan = edited(tmp_path, "plans/gauge-comparison.toml", ONE_GAUGE)
    evaluation = calibrated(tmp_path, plan, "gauges", "comparison", 'U = "1.5 %"')
    document = evaluation.document()
    text, points = (
        agrees_everywhere(evaluation, "error_1", 0.015 * document["results"]["error_1"]["at"]),
        document["devices"][0]["points"],
    )
    assert text.count("±0.015") == len(points)
    for point in points:
        assert point["relative_error"]["U"] == approx(0.015)
        assert point["correction_factor"]["U"] == approx(0.015 * point["correction_factor"]["value"] ** 2)


def test_a_thermometer_and_its_curve(tmp_path):
    plan = edited(tmp_path, "plans/prt-comparison.toml")
    evaluation = calibrated(tmp_path, plan, "thermometers", "comparison", 'U = "45 mK"')
    assert "U/mK" + "45" * 11 in agrees_everywhere(evaluation, "error_1", 0.045)
    device = evaluation.document()["devices"][0]
    expanded = [
        *(point["correction"]["U"] for point in device["points"]),
        *(on["U"] for on in device["curve"]["along"]),
    ]
    assert expanded == approx([0.045] * 16)
