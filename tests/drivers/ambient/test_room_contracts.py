from tests.drivers.contract import Case, Contract
from tests.drivers.test_vacuum_contracts import SlowInstrument
from tests.drivers.vacuum_sources import FakeSignal

ALL_THREE = ["pressure", "temperature", "humidity"]


def new_air(*quantities):
    def change(rig, n):
        air = {"pressure": 99000.0 + n, "temperature": 293.15 + n / 100, "humidity": 0.4 + n / 10_000}
        rig.source.values |= air
        return {name: air[name] for name in quantities}

    return change


ROTRONIC = Case(
    "rotronic",
    FakeSignal,
    new_air("temperature", "humidity"),
    watched={"probe": lambda device: setattr(device, "serial", "0061114634")},
)
HMP = Case(
    "vaisala-modbus",
    FakeSignal,
    new_air("temperature", "humidity"),
    tolerance=1e-7,
    watched={"adjustment": lambda device: device.status.update({0x205: 1})},
)
INDIGO = Case(
    "vaisala-modbus",
    FakeSignal,
    new_air(*ALL_THREE),
    {"protocol": "tcp", "device": 241, "quantities": ALL_THREE},
    tolerance=1e-7,
)


class TestRotronic(SlowInstrument):
    case = ROTRONIC


class TestVaisalaProbeOnRtu(Contract):
    case = HMP


class TestVaisalaIndigoOnTcp(Contract):
    case = INDIGO
