import subprocess
import sys

import pytest

from drivers.errors import SettingsError
from drivers.generic.line import Line
from drivers.registry import driver_class, driver_names
from simulators.registry import device_class


def test_a_misspelt_name():
    with pytest.raises(SettingsError, match="did you mean 'mt-sics'"):
        driver_class("MT_SICS")


def test_another_package_adds_a_driver_and_its_simulator(tmp_path, monkeypatch):
    package = tmp_path / "lab-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: lab\nVersion: 1\n", encoding="utf-8")
    (package / "entry_points.txt").write_text(
        "[calbench.drivers]\nlab = drivers.generic.line:Line\nlost = nowhere:Driver\nwrong = pathlib:Path\n"
        "[calbench.simulators]\nlab = simulators.generic.line:Line\n",
        encoding="utf-8",
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert "lab" in driver_names()
    assert (driver_class("lab"), device_class("lab")) == (Line, device_class("line"))
    for name, cause in (("lost", "cannot be loaded"), ("wrong", "not a subclass")):
        with pytest.raises(SettingsError, match=cause):
            driver_class(name)
    with pytest.raises(ValueError, match="has no simulator"):
        device_class("lost")


def test_pyvisa_is_imported_only_for_a_visa_address():
    code = "import sys, drivers.balances.mt_sics, drivers.links.transports as t; "
    code += "t.check_address('COM3'); print('pyvisa' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"False"
