from daq.archive.replaying import replay_session
from daq.config.laboratory import Laboratory
from daq.daemon.view import headline
from daq.reports.certificate import Certificate
from daq.reports.customer import certificate_sections
from tests.support import CONFIGS, imported


def compared(folder, bench, points, reference, device, table):
    (folder / "plan.toml").write_text(
        f'bench = "{(CONFIGS / "benches" / bench).as_posix()}"\nprocedure = "comparison"\npoints = {points}\n'
        f'reference.instrument = "{reference}"\ndevices = [{{ {device} }}]',
        encoding="utf-8",
    )
    (folder / "table.csv").write_text(table, encoding="utf-8")
    imported(folder / "plan.toml", folder / "table.csv", folder / "s")
    return Certificate(replay_session(folder / "s"), Laboratory(), "")


def test_points_in_mbar_are_certified_in_mbar_and_by_the_standards_that_were_read(tmp_path):
    device = 'instrument = "cdg", range = ["0 mbar", "100 mbar"], tolerance = "0.2 mbar"'
    table = "reference (mbar),indication (mbar)\n20.000,20.100\n50.000,50.150"
    certificate = compared(tmp_path, "gauges.toml", ["20 mbar", "50 mbar"], "reference cdg", device, table)
    errors = next(each for each in certificate_sections(certificate) if each.name == "results").tables[0]
    row = dict(zip(errors.columns, errors.rows[0], strict=True))
    assert [float(row[f"{name} / mbar"]) for name in ("Reference", "Indication", "Error")] == [20, 20.1, 0.1]
    assert abs(float(row["U / mbar"]) * 100 / certificate.results["error_1"]["U"] - 1) < 0.05
    assert row["Tolerance"] == "± 0.2 mbar"
    assert [standard.name for standard in certificate.standards()] == ["reference cdg"]


def test_the_class_and_the_point_farthest_from_the_curve_are_named(tmp_path):
    levels = range(0, 121, 20)
    ohms = {t: 100 * (1 + 3.9083e-3 * t - 5.775e-7 * t * t) + 0.05 * (t == 60) for t in levels}
    table = "reference (degC),indication (ohm)\n" + "\n".join(f"{t}.0000,{r:.5f}" for t, r in ohms.items())
    device = 'instrument = "chamber prt", range = ["-50 degC", "250 degC"], tolerance_class = "A"'
    points = [f"{t} degC" for t in levels]
    document = compared(tmp_path, "thermometers.toml", points, "reference prt", device, table).document
    assert "Against IEC 60751, class A." in headline(document["verdicts"])["detail"]
    assert any("the farthest is that at 60.0 °C" in text for text in document["warnings"])
