from tests.drivers.contract import Case, Rig
from tests.drivers.test_vacuum_contracts import new_value
from tests.drivers.vacuum_sources import FakeRegulator

_BATH = {"lowest": "5 degC", "highest": "80 degC"}
_new_temperature = new_value("temperature", 293.15, 0.01)
_new_pressure = new_value("pressure", 1000.0, 0.5)


def _other_range(device):
    device.modules[1].words["SENS:PRES:RANG"] = '"3.50bara"'


PACE = Case("druck-pace", FakeRegulator, _new_pressure, {"highest": "2 bar"}, watched={"range": _other_range})
VAT = Case(
    "vat-valve", FakeRegulator, _new_pressure, {"full_scale": "10 kPa", "highest": "9 kPa", "safe_state": "closed"}
)
FLUKE = Case("fluke-bath", FakeRegulator, _new_temperature, _BATH, has_serial_number=False)
JULABO = Case("julabo", FakeRegulator, _new_temperature, _BATH, has_serial_number=False)


def opened(case, **settings):
    rig = Rig(Case(case.driver, case.source, case.change, {**case.settings, **settings}))
    rig.driver.open()
    return rig
