"""Where the table is, and which heading belongs to which cell."""

import io
import tracemalloc

import openpyxl
import pytest

from daq.errors import InputError
from daq.tables.headings import split_heading

LAYOUTS = {
    "padded headings": ("Zeit\t\tBrutto [g]\t\tNetto [g]\n09:00\t7,25\t\t1,5\n09:01\t7,75\t\t1,6\n", "Brutto", "g"),
    "padded, with a comment": ("t\t\tA (g)\tB (g)\tComment\n09:00\t7.25\t1.5\n09:01\t7.75\t1.6\n", "A", "g"),
    "padded cells": ("No\tA (g)\tB (g)\n1\t\t7.25\t\t1.5\n2\t\t7.75\t\t1.6\n", "A", "g"),
    "two headings for a time": ("Date,Time,A (g),B (g)\n2030-05-01 09:00,7.25,1\n2030-05-01 09:01,7.75,2\n", "A", "g"),
    "a row of dashes": ("No,A (g)\n,-\n1,7.25\n2,7.75\n", "A", "g"),
    "channels": ("Heure;1;2\n09:00:00;1,5;7,25\n09:00:10;1,6;7,75\n", "2", None),
    "channels by place": ("Scan,201,202\n1,7.25,2.1\n2,7.75,2.2\n", "column 2", None),
    "channels alone": ("201,202\n7.25,2.1\n7.75,2.2\n", "201", None),
    "channels and units": ("Time,201,202\ns,V,V\n0,7.25,2.1\n10,7.75,2.2\n", "201", "V"),
    "channels under names": ("Name,Cell,Room\nTime,201,202\n09:00:00,7.25,2.1\n09:00:10,7.75,2.2\n", "Cell", None),
    "named channels": ("Scan,201 <Cell> (VDC),Alarm 201\n1,7.25,0\n2,7.75,0\n", "201", "V"),
    "repeated headings": ("X\tU (V)\tX\tU (V)\n0\t1.5\t0\t7.25\n1\t1.6\t1\t7.75\n", "column 4", "V"),
    "units not all known": ("Zeit;p;Fluss;G\nhh:mm;mbar;Nl/h;µS/cm\n09:00;7,25;5;3\n09:01;7,75;5;3\n", "p", "hPa"),
    "four header rows": (
        'TOA5,Lab,Logger,77\nTIMESTAMP,RECORD,Batt,Air\nTS,RN,Volts,Deg C\n"","",Smp,Avg\n'
        "2030-05-01 09:00:00,0,7.25,20.1\n2030-05-01 09:01:00,1,7.75,20.3\n",
        "Batt",
        "V",
    ),
    "labelled header rows": ("Ch,CH1,CH2\nTag,Bath,Cell\nUnit,°C,V\n09:00,20.1,7.25\n09:01,20.3,7.75\n", "CH2", "V"),
    "units among settings": (
        "Y_Unit_Label\tVolts\tVolts\nX0\t1.0\t1.0\n***End_of_Header***\nX_Value\tU0\tU1\n0\t1.5\t7.25\n1\t1.6\t7.75\n",
        "U1",
        "V",
    ),
    "settings": (
        "Gerät:;X\nKanal;Funktion;Bereich;NPLC\n1;DCV;10;1\n2;DCV;10;1\nScan;1 (V);2 (V)\n1;1,5;7,25\n2;1,6;7,75\n",
        "2",
        "V",
    ),
    "more settings than readings": (
        "Channel,Gain,Offset,Range\n" + "1,1.0,0.0,10\n" * 9 + "Time,U (V)\n09:00:00,7.25\n09:00:10,7.75\n",
        None,
        "V",
    ),
    "framed banners": (
        "=~=~= log 2030.05.01 =~=~=\nS S   7.25 g\n=~=~= log 2030.05.02 =~=~=\nS S   7.75 g\n",
        None,
        "g",
    ),
    "plain banners": (
        "Log opened 2030-05-01 09:00\nS S   7.25 g\nS S   7.75 g\nLog closed 2030-05-01 09:05\n",
        None,
        "g",
    ),
    "banner with commas": ("Capture, COM3, 9600\nST,+007.25  g\nST,+007.75  g\n", None, "g"),
    "printout": ("Mod.      XY200\nSer. no.  12345678\n--------\nN   +  7.25 g\nN   +  7.75 g\n", None, "g"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_readings_are_found_under_their_heading(readings, layout):
    assert readings(*LAYOUTS[layout])[0] == [7.25, 7.75]


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        ("t;;A (g);B (g)\n09:00;7,25;1,5\n09:01;7,75;1,6\n", "A", "do not line up"),
        ("t\t\tA (g)\tB (g)\n09:00\t7.25\t1.5\t\n09:01\t7.75\t1.6\t\n", "A", "do not line up"),
        ("201,202\n7.25,2.1\n7.75,2.2\n7.5,2.3\n", "column 1", "numbers of channels.*--header-row"),
        ("U,U\n1.5,7.25\n", "U", "choose 'column 1' or 'column 2'"),
    ],
)
def test_a_layout_with_two_meanings_is_refused(readings, content, column, message):
    with pytest.raises(InputError, match=message):
        readings(content, column)


@pytest.mark.parametrize(
    ("text", "name", "unit"),
    [
        ("Temp, °F (S/N: 42, LBL: door)", "Temp", "°F"),
        ("Temp [°C] Fühler 1", "Temp", "°C"),
        ("Temp (°C) (probe 2)", "Temp", "°C"),
        ("Temp (°C, probe 2)", "Temp", "°C"),
        ("Temp °C", "Temp", "°C"),
        ("mass (g) (A)", "mass", "g"),
        ("channel (A) (V)", "channel (A)", "V"),
        ("u(m) (mg)", "u(m)", "mg"),
        ("u(m) combined", "u(m) combined", None),
        ("p (bar) (g)", "p", "bar(g)"),
        ("p (psi, gauge)", "p", "psi(g)"),
        ("p (bar) (a)", "p", "bar"),
        ("p (mbar) x1000", "p (mbar) x1000", None),
    ],
)
def test_a_remark_in_a_heading_is_not_its_unit(text, name, unit):
    assert split_heading(text)[1:] == (name, unit)


def test_a_sheet_costs_what_its_filled_cells_do(read):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in range(1, 301):
        book.active.cell(row, 1, row if row > 1 else "n")
        book.active.cell(row, 1000, row / 4 if row > 1 else "m")
        book.active.cell(row, 16384).number_format = "0.0"
    book.save(data)
    tracemalloc.start()
    table = read(data.getvalue())
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert table.numbers("m") == [row / 4 for row in range(2, 301)]
    assert held < 1_500_000  # a place for each gap would take 2.4 MB


def test_lack_of_memory_is_not_called_damage(read, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    book, data = openpyxl.Workbook(), io.BytesIO()
    book.save(data)
    monkeypatch.setattr(openpyxl, "load_workbook", exhausted)
    with pytest.raises(InputError, match="not enough memory"):
        read(data.getvalue())
