"""Published calibrations, each imported as a session, as `daq import` does it."""

from collections.abc import Iterator
from typing import Any

from daq.api.records import import_table
from daq.selftest.example import Example, Figure, Folders, figure, share

_WEIGHT_BENCH = """
name = "EA-4/02 S2"
[instruments.balance]
driver = "manual"
calibration.mass = { resolution = "1 ug", sensitivity = { u = 0 } }
[weights.standard]
nominal = "10 kg"
conventional_mass = { value = "10000.005 g", U = "45 mg", k = 2 }
instability = { distribution = "rectangular", half_width = "15 mg" }
density = { value = "8000 kg/m^3", u = "0 kg/m^3" }
"""
_WEIGHT_PLAN = """
bench = "bench.toml"
procedure = "weight"
balance = "balance"
reference = "standard"
cycles = 3
k = 2
buoyancy = false
pooled = { s = "25 mg", dof = 1000 }
weights = [{ name = "X", nominal = "10 kg", density = { value = "8000 kg/m^3", u = "0 kg/m^3" } }]
corrections = [
  { name = "eccentricity and magnetism", distribution = "rectangular", half_width = "10 mg" },
  { name = "air buoyancy", distribution = "rectangular", half_width = "10 mg" },
]
"""
# For each point: the standard pressure in mPa, and u_c and U in µPa.
_SRG = (
    ("4.6006", "18.007", "38.175"),
    ("4.57", "17.887", "37.921"),
    ("7.34", "28.396", "60.200"),
    ("7.28", "28.197", "59.778"),
    ("10.10", "38.986", "82.650"),
    ("10.02", "38.691", "82.025"),
    ("12.61", "48.794", "103.44"),
    ("12.52", "48.422", "102.66"),
)
# For each point: the relative error, and its U.
_CDG = (
    ("0.0031", "0.0012"),
    ("0.0036", "0.0011"),
    ("0.00340", "0.00053"),
    ("0.00323", "0.00036"),
    ("0.00301", "0.00033"),
    ("0.00280", "0.00030"),
    ("0.00274", "0.00031"),
    ("0.00214", "0.00070"),
    ("0.00235", "0.00061"),
    ("0.00242", "0.00055"),
    ("0.00209", "0.00050"),
    ("0.00238", "0.00047"),
)


def _imported(folders: Folders, name: str) -> Any:
    plan = folders.published / f"{name}.toml"
    return import_table(plan, plan.with_suffix(".csv"), session=folders.scratch)


def _weight(folders: Folders) -> Iterator[Figure]:
    cycles = (f"standard,0\nX,{difference}\nX,{difference}\nstandard,0\n" for difference in (10, 30, 20))
    files = {"bench.toml": _WEIGHT_BENCH, "s2.toml": _WEIGHT_PLAN, "s2.csv": f"load,reading (mg)\n{''.join(cycles)}"}
    for name, text in files.items():
        (folders.scratch / name).write_text(text, encoding="utf-8")
    mass = _imported(folders._replace(published=folders.scratch), "s2")["results"]["conventional_mass"]
    yield figure("conventional mass", "10000.025", mass["value"] * 1e3, "g")
    yield figure("u", "29.2", mass["u"] * 1e6, "mg", 0.1)
    yield figure("U, k = 2", "58", mass["U"] * 1e6, "mg", 0.6)


def _gas_fill(folders: Folders) -> Iterator[Figure]:
    found = _imported(folders, "cylinder-weighings")
    yield figure("added mass", "169.1602", found["results"]["added_mass"]["value"] * 1e3, "g")
    for key, method, u in (
        ("independent", "four independent means", "5.56"),
        ("per_repeat", "each repeat's difference", "1.68"),
        ("correlated", "four correlated means", "1.68"),
    ):
        yield figure(f"u from {method}", u, found["methods"][key]["u"] * 1e6, "mg")
    printed = {"the sample's weighings": "0.7840", "the reference's weighings": "0.8138", "their changes": "0.6216"}
    for (name, r), pair in zip(printed.items(), found["correlations"], strict=True):
        yield figure(f"r of {name}", r, pair["r"])


def _srg(folders: Folders) -> Iterator[Figure]:
    found = _imported(folders, "srg-calibration")
    yield figure("accommodation coefficient", "0.97562", found["results"]["sigma"]["value"], "", 1e-4)
    for number, (point, (pressure, u, expanded)) in enumerate(zip(found["points"], _SRG, strict=True), 1):
        within = 0.001 if number == 1 else 0.01
        yield figure(f"point {number}: pressure", pressure, point["standard_pressure"]["value"] * 1e3, "mPa", within)
        yield share(f"point {number}: u", u, point["comparison"]["u"] * 1e6, "µPa", 0.003)
        yield share(f"point {number}: U", expanded, point["comparison"]["U"] * 1e6, "µPa", 0.003)


def _cdg(folders: Folders) -> Iterator[Figure]:
    points = _imported(folders, "cdg-comparison")["devices"][0]["points"]
    for number, (point, (error, expanded)) in enumerate(zip(points, _CDG, strict=True), 1):
        found = point["relative_error"]
        yield figure(f"point {number}: relative error", error, found["value"], "", 5e-5 if number < 3 else 1e-5)
        yield share(f"point {number}: U", expanded, found["U"], "", 0.05)


def _pt100(folders: Folders) -> Iterator[Figure]:
    found = _imported(folders, "pt100-comparison")["devices"][0]["curve"]["coefficients"]
    yield figure("R0", "100.0225", found["R0"]["value"], "Ω")
    yield figure("A", "3.9155e-3", found["A"]["value"], "1/K")
    yield figure("B", "-6.469e-7", found["B"]["value"], "1/K²", 1e-9)


EXAMPLES = (
    Example(
        "A 10 kg weight, by substitution",
        "EA-4/02 M:2022, S2, through a public transcription",
        "The guide adds rounded contributions. Each cycle is made from its published difference.",
        _weight,
    ),
    Example(
        "An oxygen fill",
        'Choi, Kim, Kim and Kim (KRISS), "An evaluation of uncertainty of random effects with correlation: '
        'gravimetric preparation of standard gas", 2003',
        "",
        _gas_fill,
    ),
    Example(
        "A spinning rotor gauge",
        'Hong, Lim, Shin and Chung (KRISS), "Calibration uncertainty of a spinning rotor gauge", 2002',
        "The paper fits rounded pressures. Its sensitivity to the conductance is too small, which lowers u by 0.2 %. "
        "Its k is 2.12 throughout; ours, from each point's degrees of freedom, is up to 0.3 % less.",
        _srg,
    ),
    Example(
        "A capacitance diaphragm gauge, by comparison",
        "PTB's specimen certificate dcc-vacuumlab-CDG.xml, its second result",
        "The certificate rounds the pressures, and gives their uncertainties to one or two digits.",
        _cdg,
    ),
    Example(
        "A Pt100, by comparison",
        "PTB's good-practice certificate dcc_gp_temperatur_resistance_v12.xml",
        "The fit is made from the rounded table of the certificate, whose own fit is not described.",
        _pt100,
    ),
)
