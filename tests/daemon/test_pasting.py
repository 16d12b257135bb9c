"""Cells from a spreadsheet."""

import pytest

from daq.daemon.pasting import Field, pasted
from daq.errors import InputError

FIELDS = [
    Field("name", "Name", "text"),
    Field("nominal", "Nominal value", "quantity"),
    Field("conventional_mass", "Conventional mass", "measured"),
    Field("density", "Density", "measured"),
    Field("oiml_class", "OIML class", "text"),
]


def cells(*rows):
    return "\r\n".join(row.replace("|", "\t") for row in rows)


def test_headings_give_the_order_and_the_units():
    entries, notes = pasted(
        cells(
            "Class|Nominal (g)|Name|Conventional mass [g]|U / mg|k|Density (kg/m3)|u (kg/m3)|Box",
            'E2|100|"100, ""*"""|100,00003|0,05|2|7950|70|A',
            "",
            "E2|500 mg|007|0,500001||",
        ),
        FIELDS,
    )
    assert entries == [
        {
            "oiml_class": "E2",
            "nominal": "100 g",
            "name": '100, "*"',
            "conventional_mass": {"value": "100.00003 g", "U": "0.05 mg", "k": 2},
            "density": {"value": "7950 kg/m3", "u": "70 kg/m3"},
        },
        {"oiml_class": "E2", "nominal": "500 mg", "name": "007", "conventional_mass": {"value": "0.500001 g"}},
    ]
    assert notes == ["left out, because nothing here has that name: Box"]


def test_a_deviation_is_added_to_the_nominal_value():
    entries, _ = pasted(cells("Name|Nominal|Correction (mg)", "a|1 kg|+0.12", "b|20 g|−0.03"), FIELDS)
    assert [found["conventional_mass"]["value"] for found in entries] == ["1 kg + 0.12 mg", "20 g - 0.03 mg"]


def test_a_word_that_two_fields_share_means_the_one_that_the_form_shows():
    fields = [Field("own_class", "Other class", "text"), Field("oiml_class", "OIML class", "text", leading=True)]
    assert pasted("Class\nF1", fields).entries == [{"oiml_class": "F1"}]


def test_without_headings_the_columns_follow_the_form():
    (entry,), _ = pasted(cells("a|1 kg|1000.0001 g|0.1 mg|2"), FIELDS)
    assert entry == {
        "name": "a",
        "nominal": "1 kg",
        "conventional_mass": {"value": "1000.0001 g", "U": "0.1 mg", "k": 2},
    }


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["Name|Nominal (g)", "a|1,000"], "could be a decimal one or group thousands"),
        (["Name|Nominal (g)", "a|1,5", "b|2.5"], "different decimal marks"),
        (["Name|Nominal|Nominal value", "a|1 g|2 g"], "two columns"),
        (["Name|Nominal", "a|1 g|stray"], "more cells"),
        (["Name|Conventional mass|U (k=2)", "a|1 g|1 mg"], "a column of its own"),
        ([" "], "between 1 and"),
    ],
)
def test_what_could_be_misread_is_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        pasted(cells(*rows), FIELDS)
