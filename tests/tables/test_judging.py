"""Rows that hold no reading, and what is said of them."""

import re
from datetime import datetime
from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from daq.errors import InputError
from tests.support import imported


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        *((f"U (V)\n7.25\n{code}\n7.75\n", "overload") for code in ("+9.9E+37", "-9.91e37", "9999999E+19", "OVLD")),
        ("Nr;U (V)\n1;7,25\n2;9,9E+37\n3;7,75\n", "overload"),
        ("Log\nST,+007.25,  g\nOL,+9999999E+19,  g\nST,+007.75,  g\n", "overload"),
        ("Log\nS S   7.25 g\nS +\nS S   7.75 g\n", "overload"),
        ("Log\nS S 7.25 g\nS D 7.9 g\nS S 7.75 g\n", "unstable"),
        ("Log\n09:00:00 ST  7.25 g\n09:00:01 US  7.9 g\n09:00:02 ST  7.75 g\n", "unstable"),
        ("Log\n7.25   g\n7.90   g  ?\n7.75   g\n", "unstable"),
        ("Kopf;m (g)\nST;7,25\nUS;7,9\nST;7,75\n", "unstable"),
        ("m [g];Stabil\n7,25;ja\n7,9;nein\n7,75;ja\n", "unstable"),
        ("p (mbar)\t상태\n7.25\t정상\n5E-4\tUnderrange\n7.75\t정상\n", "underrange"),
        ("Zeit;T [°C];Ereignis\n09:00;7,25;\n09:01;;Tür offen\n09:02;7,75;\n", "event"),
        ("T (°F)\n7.25\n-9999\n7.75\n", "below absolute zero"),
        *((f"No,p (hPa)\n1,7.25\n2,{mark}\n3,7.75\n", "no reading") for mark in ("-6999", "NaN", "---.-")),
        ("Log\nN  +  7.25 g\nStat   Low\nN  +  7.75 g\n", "overload"),
        ("Log\n+   7.25 g\n+   7.91\n+   7.75 g\n", "unit off"),
        ("Log\nSI     7.25 g\nSI ?   7.91 g\nSI     7.75 g\n", "unstable"),
        ("T (K)\n7.25\n-999\n7.75\n", "below absolute zero"),
    ],
)
def test_a_row_without_a_reading_is_left_out_and_named(readings, content, reason):
    values, table = readings(content)
    assert values == [7.25, 7.75]
    assert any(reason in note and "row 3 (" in note for note in table.notes)
    assert re.search(f"2 rows read; left out: .*row 3 as [^;]*{reason}", table.understood)


def test_what_could_be_true_stays(readings):
    assert readings("n (1/m^3)\n2.5E25\n9.9E25\n")[0] == [2.5e25, 9.9e25]
    assert readings("U (V)\n-990\n-999\n-990.1\n")[0] == [-990, -999, -990.1]
    assert readings("correction (K)\n0.02\n-0.03\n")[0] == [0.02, -0.03]
    assert readings("Status,m\nST,1.5\nUS,1.9\n", "m", keep_rows=[3])[0] == [1.5, 1.9]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Status,p\n0,1.5\n1,0.5\n0,1.6\n", "status column 'Status' has '1' in row 3"),
        ("p,Remark\n1.5,\n0.5,unstable\n1.6,\n", "'unstable' in row 3"),
        ("p\n1.5\n999\n1.6\n", "code for no reading.*row 3"),
        ("p\n1.5 g\n0.5\n1.6 g\n", "no unit stands in row 3"),
    ],
)
def test_a_mark_that_is_not_understood_warns(readings, content, warning):
    values, table = readings(content, "p")
    assert len(values) == 3 and re.search(warning, table.notes[0])


def test_each_channel_has_its_own_status(readings):
    content = "Status 1,P1,Status 2,P2\nOK,1.5,OK,2.5\nOK,1.6,Overrange,2.6\n"
    assert (readings(content, "P1")[0], readings(content, "P2")[0]) == ([1.5, 1.6], [2.5])


def test_a_table_without_any_reading_is_refused(readings):
    with pytest.raises(InputError, match=r"no row holds a reading.*rows 2, 3 as an overload"):
        readings("U\n9.9E37\n9.9E37\n")


def test_one_line_says_what_was_understood(readings):
    _, table = readings("Run 5\nNo,time,m (g),Status\n1,09:00,1.5,ST\n2,09:01,1.9,US\n3,09:02,1.6,ST\n")
    assert table.understood == (
        "header in row 2; columns 'No' (count), 'time' (time), 'm' (g), 'Status' (status); 2 rows read; "
        "left out: row 1 above the header; row 4 as unstable, by the status in 'Status'"
    )


def test_one_refusal_lists_every_problem_with_its_cure(read):
    rows = [f"01/02/2030 09:{i:02},{'door' if i % 2 else 1.5},{i}.5" for i in range(40)]
    content = "\n".join(["time,a,b", *rows, "01/02/2030 10:00,1,5,2.5", "noon,1.5,2.5", "01/02/2030 10:02,1.5,x"])
    bad = [*range(3, 42, 2), 42, 43, 44]

    def columns(**options):
        table = read(content, **options)
        return table.read(lambda: (table.numbers("a", "kg"), table.numbers("b"), table.times("time")))

    with pytest.raises(InputError, match="6 problems") as refusal:
        columns()
    skip = ",".join(map(str, bad[:-4]))
    assert str(refusal.value).endswith(f'--unit "a=UNIT" --date-order dmy|mdy --skip-row {skip},41-44')
    assert columns(units={"a": "g"}, date_order="dmy", skip_rows=bad)[0] == [0.0015] * 20


def test_times_as_loggers_write_them(read):
    moment = datetime.fromisoformat("2030-05-21 09:00:12.045")
    assert read("t,m\n05/21/2030 09:00:12:045,1\n").times("t") == [moment]
    assert read("t;m\n21. Mai 2030 09:00:12,045;1\n").times("t") == [moment]
    assert read("t (mm/dd/yyyy),m\n05/01/2030,1\n").times("t")[0].month == 5
    with pytest.raises(InputError, match=r'--unit "t=d".*2030-05-21 09:00'):
        read("t\n47624.375\n").times("t")
    assert read("t (d)\n47624.375\n").times("t") == [datetime.fromisoformat("2030-05-21 09:00")]


def test_an_import_reads_a_balance_s_own_log_as_it_reads_a_plain_table(tmp_path):
    plan = tmp_path / "plan.toml"
    (tmp_path / "bench.toml").write_text(
        'name = "b"\n[instruments.c]\ndriver = "manual"\n[instruments.c.calibration.mass]\nresolution = "1 ug"\n'
        'sensitivity = { u = "50 ppm" }\n'
        '[weights.r]\nnominal = "1 kg"\nconventional_mass = { value = "1 kg + 0.1 mg", u = "0.04 mg" }\n'
        'density = { value = "8000 kg/m^3", u = "1 kg/m^3" }\n'
    )
    plan.write_text(
        'bench = "bench.toml"\nprocedure = "weight"\nitem = "w"\nbalance = "c"\nreference = "r"\nscheme = "ABBA"\n'
        'cycles = 2\nbuoyancy = false\n[[weights]]\nname = "t"\nnominal = "1 kg"\n'
        'density = { value = "8000 kg/m^3", u = "9 kg/m^3" }\n'
    )
    rows = ["ST;A;-;0,01;mg;", "US;B;+;0,9;mg;", "ST;B;+;190,0;ug;", ";;;;;Door", "ST;B;+;0,19;mg;", "ST;A;-;0,01;mg;"]
    rows += ["ST;A;+;0,00;mg;", "ST;B;+;0,22;mg;", "ST;B;+;0,22;mg;", "ST;A;+;0,00;mg;"]
    (tmp_path / "log.csv").write_text("\n".join(["Status;load;Sign;reading;Unit;Event", *rows]))
    document = imported(plan, tmp_path / "log.csv", tmp_path / "session")
    (result,) = document["results"].values()
    assert result["value"] == pytest.approx(1 + (0.1 + 0.21) * 1e-6, abs=1e-13)
    assert sum("row 3 (" in warning or "row 5 (" in warning for warning in document["warnings"]) == 2


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(
    rows=st.lists(
        st.tuples(st.integers(-(10**7), 10**7), st.sampled_from(["g", "mg"]), st.sampled_from([None, "US", "code"])),
        min_size=3,
        max_size=7,
    ),
    delimiter=st.sampled_from([",", ";", "\t", "   ", " "]),
    comma=st.booleans(),
    sign=st.sampled_from(["attached", "column", "minus only"]),
    unit=st.sampled_from(["heading", "row", "column", "cell"]),
    names=st.sampled_from([None, "Time Status Sign Weight Unit", "Zeit Zustand VZ m Einheit", "t Flag +/- 101 Unit"]),
    top=st.sampled_from(["", "=~=~= log 2030.05.01 =~=~=", "Balance log", "Model:{0}XY200\nInterval:{0}10"]),
    padding=st.booleans(),
    timed=st.booleans(),
)  # fmt: skip
def test_no_layout_that_is_accepted_changes_a_value(
    readings, rows, delimiter, comma, sign, unit, names, top, padding, timed
):
    unit = unit if names or unit == "column" else "cell"
    lines, expected = [], []
    for place, (count, own, fault) in enumerate(rows):
        own, fault = own if unit in ("column", "cell") else "g", fault if place > 1 else None
        number = Decimal(count).scaleb(-4)
        expected += [] if fault else [float(number / (1000 if own == "mg" else 1))]
        digits = "9.9E+37" if fault == "code" else f"{number if sign == 'attached' else abs(number):f}"
        digits = digits.replace(".", "," if comma and delimiter != "," else ".") + f" {own}" * (unit == "cell")
        mark = "-" if count < 0 else "+" * (sign == "column")
        lines.append([f"09:00:{place:02}", "US" if fault == "US" else "ST", mark, digits, own])
    used = [0] * timed + [1] + [2] * (sign != "attached") + [3] + [4] * (unit == "column")
    text = [delimiter.join(line[i] for i in used) for line in lines]
    if names:
        headings = names.split()
        name, headings[3] = headings[3], headings[3] + " (g)" * (unit == "heading")
        joint = delimiter * (2 if padding and delimiter == "\t" else 1)
        units = [delimiter.join("g" if i == 3 else "-" for i in used)] * (unit == "row")
        text[:0] = [joint.join(headings[i] for i in used), *units]
    content = "\n".join([top.format(delimiter), *text])
    try:
        values, _ = readings(content, name if names else None, "g")
    except InputError as refusal:  # spaces do not mark an empty cell, and without a header a line may be anything
        assert delimiter.isspace() or not names or "equal" in str(refusal)
        return
    assert values == expected


def test_numbers_that_stand_for_dates(read):
    assert read("Date,m\n20300521,1.5\n").holds_times("Date")
    assert read("Date,m\n47624,1.5\n", units={"Date": "d"}).holds_times("Date")
    table = read("Date,m\n47624,1.5\n")
    assert not table.holds_times("Date") and '--unit "Date=d"' in table.notes[0]
