"""Signs and units that stand apart from their numbers."""

import pytest

from daq.errors import InputError

SIGNED = [
    "Nr;Vorzeichen;Wert;Einheit\n1;+;0,25;g\n2;-;0,75;g\n",
    "Value (g),Polarity\n0.25,POS\n0.75,NEG\n",
    "N,+,0.25,g\nN,-,0.75,g\n",
    "G     +   0.25 g\nG     -   0.75 g\n",
    "G         0.25 g\nG     -   0.75 g\n",
    "G + 0.25 g\nG − 0.75 g\n",
    "09:00:00 +   0.25 g\n09:00:10 -   0.75 g\n",
    "Net+   0.25 g\nNet-   0.75 g\n",
    "G  +   0.25  g\nG  - 750.00 mg\n",
    "ID    Weight\nN     +   0.25 g\nN     -   0.75 g\n",
    "09:00:00\t\t0.25\tg\n09:00:10\t-\t0.75\tg\n",
]
MIXED = [
    "No.,Weight,Unit\n1,0.25,g\n2,750.0,mg\n",
    "Nr;Einheit;Gewicht\n1;g;0,25\n2;mg;750,0\n",
    "번호,무게,단위\n1,0.25,g\n2,750.0,mg\n",
    "Masa;Jednostka\n0,25;g\n750,0;mg\n",
    "Weight,Time,Mode,Unit\n0.25,09:00,N,g\n750.0,09:01,N,mg\n",
    "Weight (g),Unit\n0.25,g\n750.0,mg\n",
    "0.2500  g\n750.0 mg\n",
]


@pytest.mark.parametrize("content", SIGNED)
def test_a_detached_sign_is_kept(readings, content):
    assert readings(content, unit="g")[0] == [0.25, -0.75]


@pytest.mark.parametrize("content", MIXED)
def test_each_row_is_read_in_its_own_unit(readings, content):
    assert readings(content, unit="g")[0] == [0.25, 0.75]


def test_each_value_takes_the_unit_on_the_same_side(readings):
    for content in ("p,Unit,t,Unit\n1.5,mbar,20.5,C\n", "Unit,p,Unit,t\nmbar,1.5,C,20.5\n"):
        assert (readings(content, "p", "Pa")[0], readings(content, "t", "K")[0]) == ([150], [293.65])


@pytest.mark.parametrize(
    ("content", "message", "option", "settled"),
    [
        ("Dir,m\n+,0.25\n-,0.75\n", "may hold its sign.*--role", {"roles": {"Dir": "sign"}}, [0.25, -0.75]),
        ("Dir,m\n+,0.25\n-,0.75\n", "may hold its sign.*--role", {"roles": {"Dir": "remark"}}, [0.25, 0.75]),
        ("Sign,m\n0,0.25\n1,0.75\n", "mean minus", {"roles": {"Sign": "remark"}}, [0.25, 0.75]),
        ("m,net,Unit\n0.25,0.1,g\n750.0,0.1,mg\n", '--unit "m=Unit"', {"units": {"m": "Unit"}}, [0.25, 0.75]),
        ("m (g),Unit\n0.25,mg\n0.75,mg\n", "heading says g.*says mg", {"units": {"m": "Unit"}}, [0.25, 0.75]),
        ("m,Unit\n0.25,g\n0.75,dwt\n", "unit column 'Unit' mixes", {"skip_rows": [3]}, [0.25]),
        ("m,Unit\n0.25,V\n0.75,OHM\n", "row 3.*wrong dimension", {"skip_rows": [3]}, [0.25]),
    ],
)
def test_a_sign_or_a_unit_is_never_guessed(readings, content, message, option, settled):
    with pytest.raises(InputError, match=message):
        readings(content, "m")
    assert readings(content, "m", **option)[0] == settled


@pytest.mark.parametrize(
    "content",
    [
        "Remark,m\n-,0.25\n-,0.75\n",
        "m,load\n0.25,A\n0.75,A\n",
        "m,Unit\n0.25,UUT-1\n0.75,UUT-2\n",
        "m,Sign\n0.25,AB\n0.75,CD\n",
        "m,Country\n0.25,US\n0.75,US\n",
        "m,Status\n0.25,Pass\n0.75,Fail\n",
    ],
)
def test_what_only_looks_like_a_sign_a_unit_or_a_status(readings, content):
    values, table = readings(content, "m")
    assert (values, table.unit("m")) == ([0.25, 0.75], None)


@pytest.mark.parametrize(
    ("heading", "target", "unit", "note"),
    [
        ("Bath (C)", None, "°C", "read as °C"),
        ("Temperatur [F]", None, "°F", "read as °F"),
        ("CH1 (C)", "K", "°C", "read as °C"),
        ("CH1 (C)", None, "C", 'coulomb; for °C, give --unit "CH1=degC"'),
        ("Capacitance (F)", None, "F", ""),
    ],
)
def test_a_bare_c_or_f(readings, heading, target, unit, note):
    _, table = readings(f"{heading}\n20.5\n", unit=target)
    assert table.unit("column 1") == unit
    assert note in table.notes[0] if note else not table.notes
