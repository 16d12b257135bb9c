import io
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from matplotlib import font_manager
from PIL import Image
from pypdf import PdfReader

from daq import report
from daq.archive.replaying import replay_session
from daq.config.laboratory import Laboratory
from daq.errors import InputError
from daq.evaluation.display import Chart, Series
from daq.evaluation.setup import load_bench
from daq.reports import FORMATS, render
from daq.reports import workbook as workbooks
from daq.reports.dsi import dsi_unit
from daq.reports.figures import draw
from daq.reports.fonts import find_fonts
from daq.reports.saving import save
from daq.session import journal
from tests.archive.records import copied, run, sql, weighed
from tests.reports.reading import csv_blocks, pdf_pages, squeezed, texts, valid_dcc, workbook, xlsx_blocks
from tests.support import CONFIGS, daq, daq_json, edited, on_event, simulated

NAME = "=SUM(1) #panic() $\\frac$ *b* <i>&amp; Đặng Šťastný"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """Names full of markup, a rejected cycle, a note, an overdue standard and a low coverage."""
    folder = tmp_path_factory.mktemp("awkward")
    edited(folder, "benches/mass.toml", ('W-1"\ndue = 2035', 'W-1"\ndue = 2001'))
    details = f"item = '{NAME}'\ncustomer = \"\\t@bell\\u0007\"\noperator = '-2+3'\ncoverage = 0.6"
    changes = (
        ('item = "1 kg weight no. 4711"\ncustomer = "Example Ltd"', details),
        ('name = "1 kg weight no. 4711"', f"name = '{NAME}'"),
    )
    sequencer = simulated(edited(folder, "plans/weight.toml", *changes), folder / "awkward.calbench")
    controls = sequencer.controls
    sequencer.run([on_event("end", lambda _: (controls.reject(2, "+door opened"), controls.note("new gloves")), 2)])
    return replay_session(sequencer.path)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    path = tmp_path_factory.mktemp("plain") / "plain.calbench"
    weighed(path, CONFIGS / "benches/mass.toml", (-0.31, -0.30, -0.32), "2024-03-01")
    return replay_session(path)


def test_the_pdf_prints_users_words_as_they_are(awkward):
    certificate, record = ("".join(pdf_pages(render(awkward, kind, number="M-#7"))) for kind in ("pdf", "record"))
    for words in (NAME, "@bell\\x07", "was due on 2001-12-31", "No. M-#7"):
        assert squeezed(words) in certificate
        assert squeezed(words) in record
    for words in ("rejected +door opened", "new gloves", "Uncertainty budgets"):
        assert squeezed(words) not in certificate
        assert squeezed(words) in record


def test_the_dcc_holds_any_words_and_a_coverage_factor_below_one(awkward):
    root, result = valid_dcc(render(awkward, "dcc")), awkward.document()["results"]["conventional_mass"]
    assert texts(root, "//dcc:item/dcc:name/*") == [NAME]
    assert texts(root, "//dcc:customer/dcc:name/*") == ["@bell\\x07"]
    assert float(texts(root, "//si:intervalMax")[0]) == result["value"] + result["U"]
    statements = " ".join(texts(root, "//dcc:statement/dcc:declaration/*"))
    assert "+door opened" not in statements
    assert "was due on 2001-12-31" in statements


def test_csv_guards_text_and_keeps_negative_numbers(awkward):
    blocks = csv_blocks(render(awkward, "csv"))
    about = {row["field"]: row["value"] for row in blocks["Session"]}
    assert (about["Item"], about["Customer"], about["Measured by"]) == (f"'{NAME}", "'\t@bell\\x07", "'-2+3")
    assert "-1.0" in [row["sensitivity"] for row in blocks["Budgets"]]
    rejected = {(row["step"], row["reason"]) for row in blocks["Readings"] if row["state"] == "rejected"}
    assert rejected == {("2", "'+door opened")}


def test_a_workbook_has_no_formula_and_keeps_negative_numbers(awkward):
    content = render(awkward, "xlsx")
    assert {cell.data_type for page in workbook(content) for row in page for cell in row} == {"s", "n"}
    assert all("SIMULATED" in page["A1"].value for page in workbook(content))
    blocks = xlsx_blocks(content)
    assert blocks["Results"][0]["item"] == NAME
    assert -1 in [row["sensitivity"] for row in blocks["Budgets"]]


def test_readings_run_on_to_further_sheets(plain, monkeypatch):
    monkeypatch.setattr(workbooks, "ROWS_IN_A_SHEET", 5)
    blocks = xlsx_blocks(render(plain, "xlsx"))
    assert [len(rows) for title, rows in blocks.items() if title.startswith("Readings")] == [5, 5, 2]


@pytest.mark.parametrize("events", [1, 60])
def test_an_unfinished_session_is_marked_everywhere(awkward, tmp_path, events):
    path = copied(awkward.path, tmp_path)
    sql(path, f"DELETE FROM events WHERE seq > {events}")
    evaluation = replay_session(path)
    assert all("UNFINISHED" in page for page in pdf_pages(render(evaluation, "pdf")))
    assert "UNFINISHED" in texts(valid_dcc(render(evaluation, "dcc")), "//dcc:uniqueIdentifier")[0]
    assert b"UNFINISHED" in render(evaluation, "csv").splitlines()[0]
    assert all("UNFINISHED" in page["A1"].value for page in workbook(render(evaluation, "xlsx")))


def test_an_imported_session_is_dated_by_its_table(plain):
    root = valid_dcc(render(plain, "dcc"))
    assert texts(root, "//dcc:beginPerformanceDate | //dcc:endPerformanceDate") == ["2024-03-01"] * 2
    assert squeezed("2024-03-01 10:00 to 2024-03-01 10:11") in pdf_pages(render(plain, "pdf"))[0]


def test_country_and_language_are_the_laboratorys_or_honestly_unknown(plain, tmp_path):
    codes = "//dcc:countryCodeISO3166_1 | //dcc:mandatoryLangCodeISO639_1"
    assert texts(valid_dcc(render(plain, "dcc", laboratory=Laboratory())), codes) == ["ZZ", "en"]
    korean = Laboratory(country="kr", language="ko")
    assert texts(valid_dcc(render(plain, "dcc", laboratory=korean)), codes) == ["KR", "ko"]
    with pytest.raises(InputError, match=r"laboratory\.country.*two-letter"):
        load_bench(edited(tmp_path, "benches/mass.toml", ('country = "KR"', 'country = "Korea"')))


@pytest.mark.parametrize(
    ("unit", "spelt"),
    [
        ("1", r"\one"),
        ("kg", r"\kilogram"),
        ("kg/m^3", r"\kilogram\metre\tothe{-3}"),
        ("mol/mol", r"\mole\mole\tothe{-1}"),
        ("1/s", r"\second\tothe{-1}"),
        ("Pa*m^3/s", r"\pascal\metre\tothe{3}\second\tothe{-1}"),
        ("J/(mol*K)", r"\joule\mole\tothe{-1}\kelvin\tothe{-1}"),
    ],
)
def test_units_in_dsi(unit, spelt):
    assert dsi_unit(unit) == spelt


@pytest.mark.parametrize("unit", ["furlong", "mg", "kg/m/s", "kg/m*s", "m^", "%", "kg/"])
def test_an_unknown_or_ambiguous_unit_is_an_error(unit):
    with pytest.raises(InputError, match="no D-SI spelling"):
        dsi_unit(unit)


@pytest.fixture
def korean_font():
    try:
        return Path(*find_fonts("분동").extra.values())
    except InputError:
        pytest.skip("no Korean font is installed")


def test_korean_prints_in_the_text_and_the_figure(korean_font, tmp_path):
    weighed(tmp_path / "k.db", CONFIGS / "benches/mass.toml", (0.1, 0.11, 0.12), item="표준 분동")
    assert "표준분동" in pdf_pages(render(replay_session(tmp_path / "k.db"), "pdf"))[0]


def test_without_a_system_font_the_message_names_the_character_and_a_folder_cures_it(
    korean_font, plain, tmp_path, monkeypatch
):
    find = font_manager.findSystemFonts
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda folders=None: find(folders) if folders else [])
    with pytest.raises(InputError, match=r"'한' \(U\+D55C, HANGUL.*Nanum.*--fonts"):
        render(plain, "pdf", laboratory=Laboratory(name="한국"))
    copied(korean_font, tmp_path, korean_font.name)
    assert "한국" in pdf_pages(render(plain, "pdf", laboratory=Laboratory(name="한국", fonts=str(tmp_path))))[0]


def test_a_sign_that_no_font_has_is_printed_as_its_code_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda folders=None: [])
    weighed(session := tmp_path / "w.calbench", CONFIGS / "benches/mass.toml", (0.1, 0.11, 0.12), item="weight 🧪 ✅")
    for format in ("pdf", "record"):  # the record also has the name in a figure
        warnings = report(session, format, output := tmp_path / f"{format}.pdf")["warnings"]
        assert "weight[U+1F9EA][U+2705]" in pdf_pages(output.read_bytes())[0]
        assert sum("so its code is printed" in text for text in warnings) == 2


def test_the_end_is_never_before_the_start_when_the_clock_steps_back(tmp_path, monkeypatch):
    now = [datetime(2031, 5, 21, 9, 14, tzinfo=UTC)]
    monkeypatch.setattr(journal, "utc_now", lambda: now[-1].isoformat())
    sequencer = simulated("weight", tmp_path / "w.calbench")
    sequencer.run([on_event("end", lambda _: now.append(now[0] - timedelta(days=2)), 3)])
    evaluation = replay_session(sequencer.path)
    end = now[0] + timedelta(seconds=evaluation.last.elapsed)
    assert squeezed(f"2031-05-21 09:14 UTC to {end:%Y-%m-%d %H:%M} UTC") in pdf_pages(render(evaluation, "pdf"))[0]
    root = valid_dcc(render(evaluation, "dcc"))
    assert texts(root, "//dcc:beginPerformanceDate | //dcc:endPerformanceDate") == ["2031-05-21"] * 2
    assert "clock went back" in evaluation.document()["warnings"][0]


def test_a_warning_that_limits_the_result_stays_on_the_certificate_and_others_do_not(tmp_path):
    bench = edited(tmp_path, "benches/mass.toml", ('\nrepeatability = { s = "8 ug"', "\n# "))
    weighed(tmp_path / "once.calbench", bench, (0.1,))
    weighed(tmp_path / "alike.calbench", bench, (0.1, 0.1, 0.1))
    for name, words, limits in (("once", "U lacks repeatability and is too small", True), ("alike", "exactly", False)):
        evaluation = replay_session(tmp_path / f"{name}.calbench")
        assert words in " ".join(evaluation.document()["warnings"])
        assert (squeezed(words) in "".join(pdf_pages(render(evaluation, "pdf")))) == limits
        assert (words.encode() in render(evaluation, "dcc")) == limits


def test_a_chart_with_a_logarithmic_axis_shows_no_mathtext():
    chart = Chart("", "p / Pa", "count", [Series("_a", [1e-3, 1.0], [1, 2]), Series("b", [0.1], [1], "bars")], True)
    drawing = draw([chart], "svg")
    assert b"<!-- 0.01 -->" in drawing
    assert b"<!-- _a -->" in drawing
    assert b"mathdefault" not in drawing


def test_a_logo_is_placed_and_a_bad_one_is_named(plain, tmp_path):
    logo = tmp_path / "logo.png"
    Image.new("RGB", (60, 20), "teal").save(logo)
    laboratory = Laboratory(logo=str(logo))
    (image,) = PdfReader(io.BytesIO(render(plain, "pdf", laboratory=laboratory))).pages[0].images
    assert image.image.size == (60, 20)
    logo.write_bytes(b"no picture")
    with pytest.raises(InputError, match=r"logo\.png: the logo cannot be used"):
        render(plain, "pdf", laboratory=laboratory)


def test_a_laboratorys_own_template_is_marked_too(awkward, tmp_path):
    template = tmp_path / "our own.typ"
    (tmp_path / "motto.txt").write_text("Ours", encoding="utf-8")
    source = '#let data = json(bytes(sys.inputs.certificate))\n#set page(paper: "a5")\n#read("motto.txt")\n'
    template.write_text(source + "#pagebreak()\n#data.document.results.conventional_mass.text", encoding="utf-8")
    laboratory = Laboratory(template=str(template))
    first, second = pdf_pages(render(awkward, "pdf", laboratory=laboratory))
    assert "Ours" in first
    assert squeezed(awkward.document()["results"]["conventional_mass"]["text"]) in second
    assert "SIMULATED" in first
    assert "SIMULATED" in second
    template.write_text("#nonesuch", encoding="utf-8")
    with pytest.raises(InputError, match=r"(?s)our own\.typ.*unknown variable: nonesuch"):
        render(awkward, "pdf", laboratory=laboratory)


def test_one_session_gives_one_file_from_any_thread(plain):
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(lambda _: render(plain, "pdf"), range(3)))) == 1


def test_a_session_is_never_replaced_and_a_report_is_replaced_whole(plain, tmp_path, monkeypatch):
    session = copied(plain.path, tmp_path, "looks-like.pdf")
    for target in (session, tmp_path / "new.calbench", tmp_path / "x.db-wal", tmp_path):
        with pytest.raises(InputError, match=r"never overwritten|is a folder"):
            save(target, b"report")
    assert session.read_bytes() == plain.path.read_bytes()
    report = tmp_path / "report.pdf"
    save(report, b"first")
    save(report, b"second")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        save(report, b"third")
    assert report.read_bytes() == b"second"
    assert sorted(tmp_path.iterdir()) == [session, report]


def test_the_command_names_a_logo_that_is_gone_and_can_do_without(tmp_path):
    edited(tmp_path, "benches/mass.toml", ("[laboratory]", '[laboratory]\nlogo = "crest.png"'))
    session = run(edited(tmp_path, "plans/weight.toml"), tmp_path / "w.calbench")
    assert "crest.png: the laboratory's logo is not there" in daq("report", session, cwd=tmp_path, status=2).stderr
    assert daq_json("report", session, "--logo", "none", cwd=tmp_path)["output"] == "w.pdf"
    assert (tmp_path / "w.pdf").read_bytes().startswith(b"%PDF")
    daq("report", session, "--output", f"out/w{FORMATS['dcc'].suffix}", cwd=tmp_path)
    valid_dcc((tmp_path / "out/w.xml").read_bytes())
