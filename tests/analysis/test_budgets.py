import math

import GTC
import pytest

from daq.analysis import budget
from daq.errors import InputError

IMPEDANCE = {"R": "Z * cos(phi)", "X": "Z * sin(phi)", "Z": "V / I"}
AB = {"a": {"value": 0.6, "u": 0.001}, "b": {"value": 2, "u": 0.002}}


def correlations(pairs):
    return {"_".join(["r", *pair["between"]]): pair["r"] for pair in pairs}


def figures(found):
    return {f"u_{name}": q["u"] for name, q in found["results"].items()} | correlations(found["correlations"])


def test_gum_h1_end_gauge(reference):
    case = reference("gum_h1_end_gauge")
    found = budget({"coverage": 0.99, "inputs": case["inputs"], "outputs": {"l": case["model"].partition("=")[2]}})
    length, expected = found["results"]["l"], case["expected"]
    assert (length["unit"], length["text"]) == ("m", "(50.000838 ± 0.000092) mm")
    assert (length["u"] * 1e9, length["dof"]) == pytest.approx(
        (expected["recomputed"]["u"], expected["recomputed"]["dof"])
    )
    assert length["U"] * 1e9 == pytest.approx(expected["U_99"], abs=1.1)  # the GUM rounds u and truncates the dof
    contributions = {line["name"]: line["contribution"] * 1e9 for line in length["budget"]}
    assert contributions == pytest.approx(expected["contributions"], abs=1e-3)
    assert "drops alpha_s, theta_bar, Delta" in found["warnings"][0] and "32 nm to about 34 nm" in found["warnings"][0]


def test_gum_h2_joint_readings(reference):
    case = reference("gum_h2_resistance_reactance")
    inputs = {
        key.split("_")[0]: {"readings": readings, "unit": key.split("_")[1], "group": "g"}
        for key, readings in case["inputs"].items()
    }
    found = budget({"inputs": inputs, "outputs": IMPEDANCE})
    assert figures(found) == pytest.approx(case["expected"]["recomputed"], rel=1e-10)
    for name, quantity in found["results"].items():
        assert (quantity["value"], quantity["unit"], quantity["dof"]) == (
            pytest.approx(case["expected"][name], abs=1e-3),
            "ohm",
            4,
        )
    for key, r in correlations(found["input_correlations"]).items():
        assert r == pytest.approx(case["expected"][key], abs=0.005)


def test_willink_stated_correlations(reference):
    case = reference("willink_2007_correlated_dof")
    given = case["inputs"]
    found = budget(
        {
            "inputs": {name: given[name] | {"dof": given["group_dof"]} for name in ("V", "I", "phi")},
            "correlations": [{"between": key.split("_")[1:], "r": r} for key, r in given.items() if key[:2] == "r_"],
            "outputs": IMPEDANCE,
        }
    )
    dofs = {f"dof_{name}": quantity["dof"] for name, quantity in found["results"].items()}
    assert figures(found) | dofs == pytest.approx(case["expected"], abs=1e-10)


@pytest.mark.parametrize(
    ("clause", "tolerance", "holds"), [("9.2.2", 0.01, True), ("9.2.3", 0.01, True), ("9.2.4", 0.06, False)]
)
def test_jcgm_101_additive(reference, clause, tolerance, holds):
    case = reference("jcgm101_9_2_additive")
    given, expected = case["inputs"][clause], case["expected"][clause]
    inputs = {f"X{i}": {"value": 0, "u": u, "distribution": given["distribution"]} for i, u in enumerate(given["u"])}
    found = budget({"inputs": inputs, "outputs": {"Y": " + ".join(inputs)}}, monte_carlo=5_000_000, seed=1)
    trials = found["monte_carlo"]["Y"]
    assert trials["u"] == pytest.approx(expected["u"], rel=1e-3)
    assert trials["interval"] == pytest.approx(expected["monte_carlo_95"], abs=tolerance)
    assert trials["first_order_holds"] is holds


def test_jcgm_101_mass_calibration(reference):
    case = reference("jcgm101_9_3_mass_calibration")
    inputs = case["inputs"] | {"rho_0": "1.2 kg/m3", "m_0": "100 g"}
    equation = "(m_Rc + dm_Rc) * (1 + (rho_a - rho_0) * (1/rho_W - 1/rho_R)) - m_0"
    found, expected = (
        budget({"inputs": inputs, "outputs": {"dm": equation}}, monte_carlo=1_000_000, seed=1),
        case["expected"],
    )
    first, trials = found["results"]["dm"], found["monte_carlo"]["dm"]
    assert (first["value"] * 1e6, first["u"] * 1e6) == pytest.approx(tuple(expected["first_order"].values()), abs=5e-5)
    assert trials["u"] * 1e6 == pytest.approx(expected["transcriber_monte_carlo_2e8_trials"]["u"], abs=2e-4)
    assert [end * 1e6 for end in trials["shortest_interval"]] == pytest.approx(
        expected["monte_carlo_shortest_95"], abs=0.005
    )
    assert trials["first_order_holds"] is False
    assert "drops rho_a, rho_W, rho_R" in found["warnings"][0] and "54 µg to about 75 µg" in found["warnings"][0]


def test_nist_tn_1900_counts_one_input_twice(reference):
    case = reference("nist_tn1900_e8_molar_mass_co2")
    inputs = {
        name: {"value": (low + high) / 2, "distribution": "rectangular", "half_width": (high - low) / 2}
        for name, (low, high) in case["inputs"].items()
    }
    found = budget({"inputs": inputs, "outputs": {"M": "A_C + A_O + A_O"}}, monte_carlo=1_000_000, seed=1)
    assert found["results"]["M"]["u"] == pytest.approx(case["expected"]["recomputed"]["u"])
    assert found["monte_carlo"]["M"]["interval"] == pytest.approx(case["expected"]["interval_95"], abs=5e-5)


def test_ea_4_02_weight(reference):
    case = reference("ea402_s2_weight_10kg")
    difference = case["inputs"]["dm"]
    inputs = case["inputs"] | {"dm": {"value": difference["value"], "u": difference["pooled_s"] / math.sqrt(3)}}
    mass = budget({"coverage": 0.9545, "inputs": inputs, "outputs": {"m": " + ".join(inputs)}})["results"]["m"]
    assert mass["value"] == pytest.approx(case["expected"]["m_X"], abs=1e-9)
    assert {key: mass[key] for key in "uU"} == pytest.approx(case["expected"]["recomputed"], rel=1e-5)


@pytest.mark.parametrize(
    ("equation", "peer"),
    [
        *(
            (f"{name}(a) * b", lambda a, b, name=name: getattr(GTC, name)(a) * b)
            for name in (
                "sqrt",
                "exp",
                "log",
                "log10",
                "sin",
                "cos",
                "tan",
                "asin",
                "acos",
                "atan",
                "sinh",
                "cosh",
                "tanh",
            )
        ),
        ("atan2(a, -b) + abs(-a) + a + b", lambda a, b: GTC.atan2(a, -b) + 2 * a + b),
        ("-a^2^b + 2**-b", lambda a, b: -(a ** (2**b)) + 2**-b),
        ("a / b / 2 - a - b", lambda a, b: a / b / 2 - a - b),
        ("π × a² − 1.5e-1·b", lambda a, b: math.pi * a**2 - 0.15 * b),
    ],
)
def test_equations_agree_with_gtc(equation, peer):
    found = budget({"inputs": AB, "outputs": {"y": equation}}, monte_carlo=20_000, seed=1)
    theirs = peer(GTC.ureal(0.6, 0.001), GTC.ureal(2, 0.002))
    assert (found["results"]["y"]["value"], found["results"]["y"]["u"]) == pytest.approx(
        (theirs.x, theirs.u), rel=1e-12
    )
    assert found["monte_carlo"]["y"]["value"] == pytest.approx(theirs.x, abs=theirs.u / 20)
    assert found["monte_carlo"]["y"]["u"] == pytest.approx(theirs.u, rel=0.03)


def test_units_and_relative_uncertainties():
    inputs = {
        "lambda": {"value": "2 cm", "U": "0.2 %", "k": 2},
        "t": {"value": 20, "u": 0.1, "unit": "degC"},
        "h": {"value": 45, "u": 2, "unit": "%"},
        "f": {"value": 5, "u": 0.01, "relative": True, "unit": "kN"},
    }
    outputs = {"A": "lambda^2", "T": "t", "H": "h", "M": {"equation": "f * lambda", "unit": "N*cm"}}
    found = budget({"inputs": inputs, "outputs": outputs})
    assert [(q["value"], q["u"], q["unit"]) for q in found["results"].values()] == [
        (pytest.approx(value), pytest.approx(u), unit)
        for value, u, unit in [
            (4e-4, 8e-7, "m^2"),
            (293.15, 0.1, "K"),
            (0.45, 0.02, "1"),
            (100, math.hypot(1, 0.1), "N*m"),
        ]
    ]
    assert "293.15 K" in found["warnings"][0]


def test_a_vanishing_sensitivity_is_never_called_exact():
    found = budget({"inputs": {"x": {"value": 0, "u": 1}, "unused": 5}, "outputs": {"y": "x^2"}})
    assert "exact" not in found["results"]["y"]["text"]
    assert "no equation uses unused" in found["warnings"][0]
    assert "drops x" in found["warnings"][1] and "about 1.4" in found["warnings"][1]


def test_a_long_sum_needs_no_depth():
    assert budget({"inputs": AB, "outputs": {"y": "+".join(["b"] * 3000)}})["results"]["y"]["value"] == 6000


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("__import__('os').getcwd()", "not a function"),
        ("a.real", "unexpected '.'"),
        ("[a][0]", r"unexpected '\['"),
        ("1,5 * a", "decimal point"),
        ("2 a", r"write \*"),
        ("(a", "ends too soon"),
        ("A", "did you mean 'a'"),
        ("y + a", "depends on itself"),
        ("a / (b - 2)", "0.6 / 0 has no finite value"),
        ("sqrt(-a)", r"sqrt\(-0.6\)"),
        ("(-8)^0.5 + a", "no finite value"),
        ("9^9^9^9", "no finite value"),
        ("1e999 * a", "not finite"),
        ("(" * 200 + "a" + ")" * 200, "limit of 100"),
        ("a+" * 20_000 + "a", "limit of 20000"),
    ],
    ids=lambda case: case[:20],
)
def test_bad_equations_are_refused(equation, message):
    with pytest.raises(InputError, match=f"outputs.y: .*{message}"):
        budget({"inputs": AB, "outputs": {"y": equation}})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"coverage": 95}, "such as 0.95"),
        ({"output": {}}, "did you mean 'outputs'"),
        ({"outputs": {"a": "b"}}, "an input has this name"),
        ({"inputs": AB | {"a": {"value": 1}}}, "inputs.a: the uncertainty is missing"),
        ({"inputs": AB | {"a": {"value": math.nan, "u": 1}}}, "finite"),
        ({"inputs": AB | {"a": {"value": "1,5", "u": 1}}}, "decimal point"),
        ({"inputs": AB | {"a": {"value": "1 g", "u": 1}}}, "unit is missing"),
        ({"inputs": AB | {"a": {"readings": [1]}}}, "at least two"),
        ({"inputs": AB | {"a": {"readings": [1, True]}}}, r"readings\[2\]"),
        (
            {"inputs": {"a": {"readings": [1, 2], "group": "g"}, "b": {"readings": [1, 2, 3], "group": "g"}}},
            "same number",
        ),
        ({"inputs": {"a": "1 g", "b": "1 s"}}, "joins kg and s"),
        ({"inputs": {"a": "1 g"}, "outputs": {"y": "exp(a)"}}, "needs a pure number"),
        ({"inputs": {"a": "1 g"}, "outputs": {"y": {"equation": "a", "unit": "m"}}}, "gives kg, not m"),
        ({"correlations": [{"between": ["a", "b"], "r": 1.1}]}, "from -1 to 1"),
        ({"correlations": [{"between": ["a", "z"], "r": 0.1}]}, "'z' is not an input"),
        ({"correlations": [{"between": ["a", "b"], "r": 0.1}, {"between": ["b", "a"], "r": 0.2}]}, "already"),
        (
            {"inputs": AB | {"c": AB["a"]}, "correlations": [{"between": ["a", other], "r": 0.9} for other in "bc"]},
            "a, b, c are impossible",
        ),
    ],
)
def test_bad_models_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        budget({"inputs": AB, "outputs": {"y": "a + b"}} | change)


def one(equation, unit=None, **inputs):
    found = budget({"outputs": {"y": {"equation": equation} | ({"unit": unit} if unit else {})}, "inputs": inputs})
    return found["results"]["y"]


def test_revolutions_and_hertz_are_never_confused():
    n, f = {"value": "1200 rpm", "u": "6 rpm"}, {"value": "20 Hz", "u": "0.1 Hz"}
    for equation, unit in (("n", "Hz"), ("n / 60", "kHz"), ("f", "rpm"), ("f", "rad/s"), ("n - f", None)):
        with pytest.raises(InputError, match=r"rpm.*Hz.*2π"):
            one(equation, unit, n=n, f=f)
    assert (one("n", n=n)["value"], one("n", n=n)["unit"]) == (pytest.approx(40 * math.pi), "rad/s")
    for equation in ("n / (2 * pi)", "n / 6.283185307", "f * n / n"):
        assert one(equation, "Hz", n=n, f=f)["value"] == pytest.approx(20)


@pytest.mark.parametrize(
    "t",
    [
        {"value": "25 °C", "u": "0.2 %"},
        {"value": "77 degF", "U": "100 ppm", "k": 2},
        {"value": 25, "unit": "degC", "u": 0.002, "relative": True},
    ],
)
def test_a_part_of_a_temperature_needs_kelvins(t):
    with pytest.raises(InputError, match=r"ambiguous.*in K"):
        one("t", t=t)
    assert one("t", t={"value": "300 K", "u": "0.2 %"})["u"] == pytest.approx(0.6)


def test_trade_units_in_a_model():
    assert one("m", m={"value": "2 kg", "u": "40 ppb"})["u"] == pytest.approx(8e-8, rel=1e-12, abs=0)
    assert one("p", p={"value": "1 psia", "u": "1 inH2O"})["u"] == pytest.approx(1000 * 9.80665 * 0.0254)
    with pytest.raises(InputError, match="gauge pressure"):
        one("p", p={"value": "1 barg", "u": "1 mbar"})


@pytest.mark.parametrize(
    ("shape", "variance"),
    [
        ({"distribution": "trapezoidal", "beta": 0.5}, 4 * (1 + 0.5**2) / 6),  # JCGM 100, 4.3.9
        ({"distribution": "curvilinear-trapezoidal", "reliability": "30 %"}, 4 / 3 + 0.6**2 / 9),  # JCGM 101, 6.4.3
    ],
)
def test_trapezoids(shape, variance):
    model = {"outputs": {"y": "a"}, "inputs": {"a": {"value": 1, "half_width": 2, "unit": "m", **shape}}}
    found = budget(model, monte_carlo=200_000, seed=1)
    assert found["results"]["y"]["u"] == pytest.approx(math.sqrt(variance))
    assert found["monte_carlo"]["y"]["u"] == pytest.approx(math.sqrt(variance), rel=0.005)
