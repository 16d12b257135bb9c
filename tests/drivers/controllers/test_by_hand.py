import math

import pytest

from drivers.errors import Refused
from drivers.generic.manual import Manual
from drivers.roles import Controller


def by_hand(**settings):
    asked = []
    return Manual(asked.append, Manual.Settings(**settings)), asked


@pytest.mark.parametrize(
    ("settings", "value", "instruction"),
    [
        ({"quantity": "pressure"}, 0.013, "Set the pressure to 0.013 Pa"),
        ({"quantity": "pressure", "unit": "Torr"}, 101325.0, "Set the pressure to 760 Torr"),
        ({"quantity": "temperature"}, 273.16, "Set the temperature to 0.01 °C"),
        ({"quantity": "temperature", "unit": "degF"}, 373.15, "Set the temperature to 212 degF"),
        ({"quantity": "temperature", "highest": "20.1 degC"}, 273.15 + 20.1, "Set the temperature to 20.1 °C"),
    ],
)
def test_the_operator_is_asked_in_the_unit_of_the_display(settings, value, instruction):
    driver, asked = by_hand(**settings)
    assert isinstance(driver, Controller)
    driver.set_to(value)
    assert "by hand" in driver.make_safe()
    assert asked == [instruction]


@pytest.mark.parametrize("value", [99.9, 1000.1, -1.0, math.nan, math.inf])
def test_a_set_point_outside_the_limits_is_never_asked_for(value):
    driver, asked = by_hand(quantity="pressure", lowest="1 mbar", highest="1 kPa")
    with pytest.raises(Refused, match="outside the bench file's limits, 100 Pa to 1000 Pa"):
        driver.set_to(value)
    assert not asked


def test_limits_must_be_of_the_quantity_and_in_order():
    with pytest.raises(ValueError, match="not a unit of pressure"):
        by_hand(quantity="pressure", highest="20 degC")
    with pytest.raises(ValueError, match="lowest must be below highest"):
        by_hand(quantity="pressure", lowest="2 Pa", highest="1 Pa")
