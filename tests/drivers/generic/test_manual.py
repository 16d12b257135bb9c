from contextlib import suppress
from math import isfinite

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import BadReply
from drivers.generic.manual import Manual


def read(*answers, **settings):
    questions, answers = [], list(answers)

    def ask(question):
        questions.append(question)
        return answers.pop(0)

    [reading] = Manual(ask, Manual.Settings.model_validate(settings)).read()
    assert Manual.decode(reading.quantity, reading.raw, reading.context) == reading.value
    return reading, questions


@pytest.mark.parametrize(
    ("typed", "mass"),
    [
        ("100.00", 0.1),
        ("1,5", 0.0015),
        ("0,500", 0.0005),
        ("1234,567", 1.234567),
        ("1.500", 0.0015),
        ("−2.5", -0.0025),
        (" - 2.5 mg ", -2.5e-6),
        ("3kg", 3),
        ("12 µg", 1.2e-8),
        ("1.5e-3", 1.5e-6),
    ],
)
def test_what_is_taken(typed, mass):
    reading, questions = read(typed, unit="g")
    assert (reading.value, questions) == (mass, ["Type the mass shown, in g"])


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("1,500", "could mean 1.500 or 1500"),
        ("1,234.5", "grouped"),
        ("1.234,5", "grouped"),
        ("1 234", "grouped"),
        ("1_000", "grouped"),
        ("1'000", "grouped"),
        ("", "not a number"),
        ("nan", "not a number"),
        ("١٢", "not a number"),
        ("1e999", "too large"),
        ("1O0", "not a unit of mass"),
        ("5 Pa", "not a unit of mass"),
    ],
)
def test_bad_text_is_asked_for_again_with_the_cause(typed, cause):
    reading, questions = read(typed, "1.50", unit="g")
    assert cause in questions[1]
    assert (reading.value, reading.resolution) == (0.0015, 1e-5)


def test_without_a_unit_setting_one_must_be_typed():
    reading, questions = read("20.5", "20,5 °C", quantity="temperature")
    assert "no unit" in questions[1]
    assert reading.value == 293.65


def test_a_unit_of_the_wrong_quantity_is_a_bad_setting():
    with pytest.raises(ValueError, match="'g' is not a unit of pressure"):
        Manual.Settings.model_validate({"quantity": "pressure", "unit": "g"})


@given(st.text("0123456789.,-+e gk_") | st.text())
def test_any_text_gives_a_finite_value_or_a_cause(text):
    with suppress(BadReply):
        assert isfinite(Manual.decode("mass", text.encode(), {"unit": "g"}))
