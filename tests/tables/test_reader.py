import csv
import io
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from daq.errors import InputError

MASSES = [1.2512, 1.2534, 1.2501]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for row in sheet.iter_rows():
            for cell in row:
                if cell.value == 0.455:
                    cell.number_format = "0.0%"
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize("expect", [(), ("mass",)])
@pytest.mark.parametrize(
    "content",
    [
        "mass (g)\n1251.2\n1253.4\n1250.1",
        "mass [g]\r1251,2\r1253,4\r1250,1\r",
        "Mass / g\n1 251,2\n1\u00a0253,4\n1\u202f250,1\n",
        "mass/kg\n1.251 2\n1.253 4\n1.250 1\n",
        "MASS (KG)\n1.2512\n1.2534\n1.2501\n",
        "MASS (G)\n1251.2\n1253.4\n1250.1\n",
        "Mass (G)\n1251.2\n1253.4\n1250.1\n",
        "mass\n1251.2 g\n1.2534 kg\n1250.1 g\n",
        "mass (g)\n1.2512E+03\n1.2534×10³\n1.2501 x 10^3\n",
        'n,mass (g)\n1,"1,251.2"\n2,"1,253.4"\n3,"1,250.1"\n',
        'n,mass (g)\n1,"1251,2"\n2,"1253,4"\n3,"1250,1"\n',
        "n;mass (g)\n1;1.251,2\n2;1.253,4\n3;1.250,1\n",
        "n;mass, g\n1;1251,2\n2;1253,4\n3;1250,1\n",
        "sep=;\nn;mass (g)\n1;1'251.2\n2;1'253.4\n3;1'250.1\n",
        "n\tmass\n\tg\n1\t1251.2\n2\t1253.4\n3\t1250.1\n",
        "n mass (g)\n1 1251.2\n2 1253.4\n3 1250.1\n",
        "n mass [g]\n1 1251,2\n2 1253,4\n3 1250,1\n",
        "# from the balance\n# n mass (g)\n1 1251.2\n# door opened\n2 1253.4\n3 1250.1\n",
        "load name   remark   mass (g)\n---------   ------   --------\n"
        "A 1                   1 251,2\nB 2         redone    1 253,4\nA 1                   1 250,1\n",
        "| n | mass (g) |\n|---|---|\n| 1 | 1251.2 |\n| 2 | 1253.4 |\n| 3 | 1250.1 |\n",
        "Weighings, room 2; March\nDate,2024-03-01\nTemperature,20.1\n\n"
        "load,mass (g)\nA,1251.2\n\nB,1253.4\n,\nA,1250.1\n",
        "Run 5, bench 2\nmass (g)\n1251,2\n1253,4\n1250,1\n",
        'remark,mass (g)\n"two\nlines",1251.2\n?,1253.4\n"a, b",1250.1\n',
        "n,mass (g)\n1,1251.2,\n2,1253.4,\n3,1250.1,\n",
        "n;mass (g)\n1;1251.2\n2;1253.4;redone\n3;1250.1\n",
        "n,mass (g)\n1,1251.2\nn,mass (g)\n2,1253.4\n3,1250.1\nOperator: A. N.\n",
        "n,mass (g)\n1,1251.2\n2,1253.4\n3,1250.1\nMean,1251.57\nStandard deviation,1.68\n",
        "n,mass (g)\n1,1251.2\n2,1253.4\n3,1250.1\n평균,1251.57\nStreuung,1.68\n",
        "n,mass (g)\n1,1251.2\n2,1253.4\n3,1250.1\ns,1.68\nn,3\n",
        "load,mass (g)\nS,1251.2\nMax,1253.4\nS,1250.1\nMean,1251.57\nMax,1253.4\ns,1.68\n",
        "load,mass (g)\nStd,1251.2\nTest,1253.4\nS,1250.1\n",
        ",mass (g)\n,1251.2\n,1253.4\n,1250.1\nAverage,1251.57\nStd. dev.,1.68\n",
        "mass (g)\n1251.2\n1253.4\n1250.1\nMean,1251.57\nSD,1.68\n",
        "mass (g)\n1251.2\n1253.4\n1250.1\n\nMean\n1251.57\nStandard deviation\n1.68\n",
        "mass (g),t (s)\n1251.2,1\n1253.4,2\n1250.1,3\nMean,1251.57,2\n",
        "mass (g),t (s),\n1251.2,1,\n1253.4,2,\n1250.1,3,\n1251.57,2,mean\n",
        "mass (g),remark\n1251.2,\n1253.4,mean of two\n1250.1,door was open\n",
        "mass (g)\n1251.2\n1253.4\n1250.1\n".encode("utf-16"),
        "mass (g)\n1251.2\n1253.4\n1250.1\n".encode("utf-16-be"),
        "mass (g)\r\n1251.2\r\n1253.4\r\n1250.1\r\n".encode("utf-8-sig"),
        pytest.param(
            workbook(
                Data=[["Title"], [], [None, "mass (g)"], [None, 1251.2], [None, "1253,4"], [None, 1250.1], ["Mean", 1]]
            ),
            id="xlsx",  # its bytes hold the time, and parallel workers must agree on a test's name
        ),
    ],
    ids=lambda content: ascii(content)[:50],
)
def test_a_table_reads_the_same_however_it_was_saved(read, content, expect):
    assert read(content, expect).numbers("mass", "kg") == MASSES


def test_everything_left_out_is_named(read):
    table = read("Run 5\nn,mass (g)\n1,1.5\n2,x\n3,1.7\nMean,1.6\n", skip_rows=[4])
    assert table.rows == [3, 5]
    assert all(row in " ".join(table.notes) for row in ("row 1 ('Run 5')", "row 4 ('2 x')", "row 6 ('Mean 1.6')"))
    assert read("n,mass (g)\n1,1.5\n2,1.7\n").notes == []
    assert read("mass (g)\n1.5\n\n1.7\n").notes == ["left out, as empty: row 3"]


@pytest.mark.parametrize(
    ("text", "encoding", "column", "unit"),
    [
        ("Höhe (µm);t (°C)\n1,5;20\n", "cp1252", "höhe", "µm"),
        ("질량 (g),온도 (℃)\n1.5,20\n", "cp949", "질량", "g"),
        ("t (°C)\n1.5\n", "cp949", "t", "°C"),
        ("温度(℃)\n1.5\n", "gbk", "温度", "℃"),
    ],
)
def test_a_code_page_is_found_and_named(read, text, encoding, column, unit):
    table = read(text.encode(encoding))
    assert (table.numbers(column), table.unit(column)) == ([1.5], unit)
    assert encoding in table.notes[0]
    assert read(text.encode(encoding), encoding=encoding).notes == []


def test_names_and_units(read):
    table = read(
        "Fill_Pressure (kPa),t (°C),T / K,RH (%),u(y),u(x) (mm),C / (L/s),dV/dt\n2.375,20.1,5,45.5,1,2,−9.816,x\n"
    )
    assert table.columns == ["Fill_Pressure", "t", "T", "RH", "u(y)", "u(x)", "C", "dV/dt"]
    assert table.has("fill pressure") and not table.has("pressure")
    assert table.numbers("FILL-PRESSURE", "Pa") == [2375.0]
    assert (table.numbers("t", "K"), table.numbers("t", "K", difference=True), table.numbers("T")) == (
        [293.25],
        [20.1],
        [5],
    )
    assert (table.numbers("rh", "1"), table.numbers("u(y)", "1"), table.numbers("C", "m^3/s")) == (
        [0.455],
        [1],
        [-0.009816],
    )
    assert table.cells("C") == ["−9.816"]


@pytest.mark.parametrize(
    ("content", "message", "option", "settled"),
    [
        ("n\tm\n1\t1,234\n2\t1,236\n", "row 2, column 'm'.*--decimal", {"decimal": "comma"}, [1.234, 1.236]),
        ('n,m\n1,"1,234"\n2,"1,236"\n', "row 2, column 'm'.*--decimal", {"decimal": "point"}, [1234, 1236]),
        ("n;m\n1;998\n2;1.002\n", "row 3, column 'm'.*--decimal", {"decimal": "comma"}, [998, 1002]),
        ("n;m\n1,5;1.234\n2;1.236\n", "row 2, column 'm'.*--decimal", {"decimal": "comma"}, [1234, 1236]),
        ("n;m\n1;1.5\n2;1,234\n", "row 3, column 'm'.*--decimal", {"decimal": "point"}, [1.5, 1234]),
        ("n;m\n1;1.5\n2;1,6\n", "row 3, column 'm'.*different decimal marks", {"skip_rows": [3]}, [1.5]),
        ("m, g\n1,5\n1,6\n", "one number or several.*--delimiter", {"delimiter": "none"}, [1.5, 1.6]),
        (
            "n,m\n1,1.5\n2,\n3,1.7\n",
            "row 3, column 'm': the cell is empty.*--skip-row 3",
            {"skip_rows": [3]},
            [1.5, 1.7],
        ),
        ("m\n1.5\nunstable\n1.6\n1.7\n", "row 3, column 'm': 'unstable' is not a", {"skip_rows": [3]}, [1.5, 1.6, 1.7]),
        ("m\nabout 1.5\n1.6\n", "row 2, column 'm': 'about 1.5' is not a", {"skip_rows": [2]}, [1.6]),
        ("m\n1.6\nabout 1.5\n", "row 3, column 'm': 'about 1.5' is not a", {"skip_rows": [3]}, [1.6]),
        ("m\nn/a\n1.6\n", "row 2, column 'm': 'n/a' is not a", {"skip_rows": [2]}, [1.6]),
        ("m\n1.6\n1.5²\n", "row 3, column 'm'.*not a number", {"skip_rows": [3]}, [1.6]),
        ("m\n1.6\n1e999\n", "row 3, column 'm'.*too large", {"skip_rows": [3]}, [1.6]),
        ("load,m\nA,1.5\nB,1.6\nA\n", "row 4, column 'm': the cell is empty", {"skip_rows": [4]}, [1.5, 1.6]),
        ("load,m\nA,1.5\nA,1.6\nB\n", "row 4, column 'm': the cell is empty", {"skip_rows": [4]}, [1.5, 1.6]),
        ("n,m\n1,1.5\n2,1,6\n3,1.7\n", "row 3: the row has 3 cells.*comma", {"skip_rows": [3]}, [1.5, 1.7]),
        ("n m t\n1 1.5 20\n2 21\n3 1.7 20\n", "row 3: the row has 2 cells", {"skip_rows": [3]}, [1.5, 1.7]),
        ("m (MV)\n1.5\n", "could be mV or MV.*--unit", {"units": {"m": "mV"}}, [1.5]),
        ("m (MPA)\n1.5\n", "could be mPa or MPa.*--unit", {"units": {"m": "MPa"}}, [1.5]),
        ("m\n5.1\n5.3\n5.8\n5.4\n0.36\n", "rows 5-6 equal the mean and st", {"skip_rows": [5, 6]}, [5.1, 5.3, 5.8]),
        ("m\n5.1\n5.3\n5.8\n5.4\n0.36\n", "--keep-row 5-6", {"keep_rows": [5, 6]}, [5.1, 5.3, 5.8, 5.4, 0.36]),
        ("m\n5.1\n5.3\n5.9\n5.43333333333333\n", "row 5 equals the mean", {"skip_rows": [5]}, [5.1, 5.3, 5.9]),
        (workbook(A=[["m"], [1]], B=[["m"], [2]]), "sheet 'A' or 'B'.*--sheet", {"sheet": "b"}, [2]),
    ],
    ids=lambda case: ascii(case)[:30],
)
def test_a_doubt_is_refused_and_an_option_settles_it(read, content, message, option, settled):
    with pytest.raises(InputError, match=f"log.csv.*{message}"):
        read(content).numbers("m")
    assert read(content, **option).numbers("m") == settled


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text table"),
        (b"PK\x03\x04broken", "damaged"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
        ('m (g),note\n1.5,"open\n1.6,x\n1.7,y\n', "row 2: a quotation mark"),
        ("x,m (g)\n1,5,2,5\n2,5,3,5\n", "row 2: the row has 4 cells"),
        ("x\tm (g)\n1\t5.5\t2.5\n2\t5.6\t3.5\n", "row 2: the row has 3 cells"),
        ("m (g),m (g)\n1.5,2.5\n", "both answer to 'm'"),
        ("m\n1.5\n", "the unit is missing.*--unit"),
        ("m (s)\n1.5\n", "wrong dimension"),
        ("m (stone age)\n1.5\n", "not a known unit"),
        ("x,y\n1.5,2.5\n", "no column 'm'; the columns are 'x', 'y'"),
        ("1.5\nredone\n1.6\n1.7\n", "looks like a reading.*--header-row"),
        ("1,5\n1,6\n", "one number or several"),
        ("m\n" + "1\n" * 1_100_000, "limit of 1048576 rows"),
        ("m," * 2000 + "\n" + "1," * 2000, "1000 columns"),
        ("1" * 200_000, "limit of 100000 characters"),
    ],
    ids=lambda case: ascii(case)[:30],
)
def test_what_cannot_be_read_is_explained(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).numbers("m", "kg")


def test_assumptions_are_noted(read):
    table = read("n;m\n1;5,007\n2;4,994\n")
    assert table.numbers("m") == [5.007, 4.994] and "decimal comma" in table.notes[0]
    table = read("m\n5.1\n5.3\n5.8\n5.4\n")
    assert len(table.numbers("m")) == 4 and "row 5 equals the mean" in table.notes[0]
    table = read("n,m\n1,5.1\n2,5.3\n3,5.8\n4,5.4\n")
    assert len(table.numbers("m")) == 4 and table.notes == []
    table = read("1.5,2.5\n1.6,2.6\n")
    assert table.numbers("column 2") == [2.5, 2.6] and "no header" in table.notes[0]


def test_a_stated_header_may_be_numbers(read):
    assert read("title\n1,2\n1.5,2.5\n", header_row=2).numbers("2") == [2.5]


def test_a_workbook_keeps_its_types(read):
    when = datetime.fromisoformat("2024-03-01 23:59:30")
    rows = [["when", "clock", "RH (%)", "m"], [when, time(23, 59), 0.455, 1.234], [when, time(0, 1), 45.5, 1.236]]
    table = read(workbook(Notes=[["no numbers"]], Data=rows), decimal="comma")
    assert (table.times("when"), table.times("clock")) == ([when, when], [86340, 86460])
    assert (table.numbers("RH", "1"), table.numbers("m")) == ([0.455, 0.455], [1.234, 1.236])
    assert "sheet 'Data'" in table.notes[0]


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-03-14T15:04:05",
        "2024/3/14 15:04:05.000",
        "14.03.2024 15:04:05",
        "14/03/2024 15:04:05",
        "3/14/2024 3:04:05 PM",
        "14-Mar-24 15:04:05",
        "March 14th, 2024, 3:04:05 p.m.",
        "Thu Mar 14 15:04:05 2024",
        "2024. 3. 14. 오후 3:04:05",
        "2024년 3월 14일 15:04:05",
        "20240314T150405",
    ],
)
def test_spellings_of_a_date(read, spelling):
    assert read(f"time;m\n{spelling};1.5\n").times("time") == [datetime.fromisoformat("2024-03-14 15:04:05")]


def test_times(read):
    assert read("t (min)\n0\n1.5\n").times("t") == [0, 90]
    assert read("t\n2024-03-14T09:00:00+09:00\n2024-03-14 00:00:01Z\n").times("t") == [
        datetime(2024, 3, 14, tzinfo=UTC) + timedelta(seconds=second) for second in (0, 1)
    ]
    assert read("t\n11:59:59 PM\n12:00:01 AM\n").times("t") == [86399, 86401]
    assert read("date,time\n2024-03-14,10:00:00\n").times("time") == [datetime.fromisoformat("2024-03-14 10:00")]
    assert read("t\n01/02/2024 10:00\n", date_order="mdy").times("t")[0].month == 1
    assert read("t\n01/02/2024 10:00\n13/02/2024 10:00\n").times("t")[0].month == 2


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("01/02/2024 10:00", "row 2.*ambiguous.*--date-order"),
        ("2024-02-30 10:00", "row 2.*not a date"),
        ("2024-02-03 25:00", "row 2.*not a time"),
        ("10:00:00\n09:00:00", "row 3.*earlier"),
        ("2024-02-03 10:00Z\n2024-02-03 10:01", "row 3.*time zone"),
        ("45352.5", "unit is missing"),
    ],
)
def test_doubtful_times_are_refused(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(f"t\n{cells}\n").times("t")


one_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)


@one_folder
@given(
    readings=st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=12),
    delimiter=st.sampled_from([",", ";", "\t", "aligned"]),
    mark=st.sampled_from(".,"),
    group=st.sampled_from(["", " ", "\u202f"]),
    minus=st.sampled_from("-−"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    heading=st.sampled_from(["net mass (g)", "Net_Mass [g]", "NET MASS / g"]),
    order=st.permutations(range(3)),
    title=st.booleans(),
    summary=st.booleans(),
)
def test_any_way_of_saving_gives_the_exact_values(
    read, readings, delimiter, mark, group, minus, encoding, newline, heading, order, title, summary
):
    exact = [Decimal(reading).scaleb(-4) for reading in readings]
    spelt = [f"{x:,f}".replace(",", group).replace(".", mark).replace("-", minus) for x in exact]
    rows = [["no", "load", heading], *([str(i), "AB"[i % 2], text] for i, text in enumerate(spelt))]
    rows = [[row[i] for i in order] for row in rows + [["Mean", "", f"1{mark}5"]] * summary]
    text = io.StringIO("Weighings of 2 March, bench 1\n\n" * title)
    text.seek(0, io.SEEK_END)
    if delimiter == "aligned":
        text.writelines("".join(f"{cell:>22}" for cell in row) + "\n" for row in rows)
    else:
        csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    table = read(
        text.getvalue().replace("\n", newline).encode(encoding), keep_rows=range(2 * title + len(readings) + 2)
    )
    assert table.numbers("net mass", "kg") == [float(x / 1000) for x in exact]
    assert table.cells("load") == ["AB"[i % 2] for i in range(len(readings))]


@settings(one_folder, max_examples=400)
@given(
    st.lists(
        st.sampled_from([*'019,,;.\t \n\n\n"#-:/e', "m", "(g)", "Mean", "1.5", "  ", "12:30", "²", "٣"]), max_size=30
    )
)
def test_any_text_is_read_or_refused_in_words(read, pieces):
    try:
        table = read("".join(pieces))
        for column in table.columns:
            assert len(table.times(column) if ":" in table.cells(column)[0] else table.numbers(column)) == len(
                table.rows
            )
    except InputError as error:
        assert "log.csv" in str(error)
