"""Published examples of propagation, least squares and statistics, as `daq budget`, `fit` and `stats` do them."""

from collections.abc import Iterator

from daq.analysis import budget, fit, stats
from daq.selftest.example import Example, Figure, Folders, figure, share

_SECOND_HAND = ", through public transcriptions"


def _rectangular(value: str, half_width: str, **more: int) -> dict[str, object]:
    return {"value": value, "distribution": "rectangular", "half_width": half_width, **more}


def _end_gauge(_: Folders) -> Iterator[Figure]:
    inputs = {
        "l_s": {"value": "50000623 nm", "u": "25 nm", "dof": 18},
        "d0": {"value": "215 nm", "u": "5.8 nm", "dof": 24},
        "d1": {"value": "0 nm", "u": "3.9 nm", "dof": 5},
        "d2": {"value": "0 nm", "u": "6.7 nm", "dof": 8},
        "alpha_s": _rectangular("11.5e-6 1/K", "2e-6 1/K"),
        "d_alpha": _rectangular("0 1/K", "1e-6 1/K", dof=50),
        "theta": {"value": "-0.1 K", "u": "0.2 K"},
        "Delta": {"value": "0 K", "distribution": "arcsine", "half_width": "0.5 K"},
        "d_theta": _rectangular("0 K", "0.05 K", dof=2),
    }
    equation = "l_s + d0 + d1 + d2 - l_s * (d_alpha * (theta + Delta) + alpha_s * d_theta)"
    length = budget({"coverage": 0.99, "inputs": inputs, "outputs": {"l": equation}})["results"]["l"]
    yield figure("length", "50000838", length["value"] * 1e9, "nm")
    yield figure("u", "32", length["u"] * 1e9, "nm")
    yield figure("degrees of freedom", "16.7", length["dof"], "", 0.1)
    yield figure("U at 99 %", "93", length["U"] * 1e9, "nm", 1.1)


def _impedance(_: Folders) -> Iterator[Figure]:
    inputs = {
        "V": {"readings": [5.007, 4.994, 5.005, 4.990, 4.999], "unit": "V", "group": "together"},
        "I": {"readings": [19.663, 19.639, 19.640, 19.685, 19.678], "unit": "mA", "group": "together"},
        "phi": {"readings": [1.0456, 1.0438, 1.0468, 1.0428, 1.0433], "unit": "rad", "group": "together"},
    }
    found = budget({"inputs": inputs, "outputs": {"R": "Z * cos(phi)", "X": "Z * sin(phi)", "Z": "V / I"}})["results"]
    for name, value, u in (("R", "127.732", "0.071"), ("X", "219.847", "0.295"), ("Z", "254.260", "0.236")):
        yield figure(name, value, found[name]["value"], "Ω")
        yield figure(f"u({name})", u, found[name]["u"], "Ω", 0.001 if name == "X" else None)


def _monte_carlo(_: Folders) -> Iterator[Figure]:
    inputs = {
        "m_R": {"value": "100 g", "u": "0.050 mg"},
        "dm_R": {"value": "1.234 mg", "u": "0.020 mg"},
        "rho_a": _rectangular("1.2 kg/m^3", "0.1 kg/m^3"),
        "rho_W": _rectangular("8000 kg/m^3", "1000 kg/m^3"),
        "rho_R": _rectangular("8000 kg/m^3", "50 kg/m^3"),
        "rho_0": "1.2 kg/m^3",
        "m_0": "100 g",
    }
    outputs = {"dm": "(m_R + dm_R) * (1 + (rho_a - rho_0) * (1/rho_W - 1/rho_R)) - m_0"}
    found = budget({"inputs": inputs, "outputs": outputs}, monte_carlo=1_000_000, seed=1)
    yield figure("deviation", "1.234", found["results"]["dm"]["value"] * 1e6, "mg")
    yield figure("u to first order", "0.0539", found["results"]["dm"]["u"] * 1e6, "mg")
    low, high = found["monte_carlo"]["dm"]["shortest_interval"]
    yield figure("shortest 95 % interval, from", "1.0834", low * 1e6, "mg", 0.005)
    yield figure("shortest 95 % interval, to", "1.3825", high * 1e6, "mg", 0.005)


def _line(_: Folders) -> Iterator[Figure]:
    x, y = [1.2, 1.9, 2.9, 4.0, 4.7, 5.9], [3.4, 4.4, 7.2, 8.5, 10.8, 13.5]
    found = fit(x, y, u_x=[0.2] * 6, u_y=[0.2] * 3 + [0.4] * 3)
    for name, key, value, u in (("intercept", "b0", "0.5788", "0.4764"), ("slope", "b1", "2.1597", "0.1355")):
        yield figure(name, value, found["results"][key]["value"])
        yield figure(f"u of the {name}", u, found["results"][key]["u"])
    yield figure("their covariance", "-0.0577", found["covariance"][0][1])
    yield figure("χ²", "2.743", found["chi_squared"])


def _certified(_: Folders) -> Iterator[Figure]:
    line = fit(list(range(60, 71)), list(range(130, 141)), "origin")
    yield share("NoInt1: slope", "2.07438016528926", line["results"]["b1"]["value"], "", 1e-11)
    yield share("NoInt1: its u", "0.0165289256198347", line["results"]["b1"]["u"], "", 1e-11)
    found = stats([10000001, 10000003, 10000002])
    yield figure("NumAcc1: mean", "10000002", found["results"]["mean"]["value"], "", 1e-8)
    yield figure("NumAcc1: s", "1", found["s"], "", 1e-9)


EXAMPLES = (
    Example(
        "An end gauge",
        f"JCGM 100:2008 (GUM), H.1{_SECOND_HAND}",
        "The GUM rounds u, and cuts the degrees of freedom to 16, before it finds U.",
        _end_gauge,
    ),
    Example(
        "Correlated readings",
        f"JCGM 100:2008 (GUM), H.2{_SECOND_HAND}",
        "The GUM's u(X) is one low in its last digit.",
        _impedance,
    ),
    Example(
        "A 100 g weight, by Monte Carlo",
        f"JCGM 101:2008, 9.3{_SECOND_HAND}",
        "Both intervals come from random trials; 0.005 mg is the example's own numerical tolerance.",
        _monte_carlo,
    ),
    Example("A line with uncertain x and y", f"ISO/TS 28037:2010, clause 7{_SECOND_HAND}", "", _line),
    Example(
        "Numerical accuracy",
        "NIST Statistical Reference Datasets",
        "The values are certified to 15 digits, of which at least 9 are asked for.",
        _certified,
    ),
)
