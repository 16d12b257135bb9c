"""One injected fault in each of many sessions, over every driver that has a wire.

The benches are without noise, so a session that completes must repeat the undisturbed result closely. Then each
driver alone suffers every possible flipped bit and lost byte of one reading, to show which protocols notice them.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from random import Random
from typing import Any

from benchmarks.common import Change, report, scratch, variation
from daq.archive.replaying import replay_session
from daq.sequencer.engine import Options, Sequencer
from daq.sequencer.sessions import start_session
from drivers.errors import InstrumentError
from simulators.faults import DAMAGE, KINDS
from tests.drivers import damage
from tests.drivers.contract import Rig, every_case
from tests.procedures.srg import benches

_MASS, _VACUUM = "benches/mass.toml", "benches/vacuum.toml"
_QUIET = {"noise": 0.0, "drift": 0.0}


@dataclass(frozen=True)
class Kind:
    plan: str
    changes: Sequence[Change]
    result: str
    tolerance: float
    assert_safe: Callable[[Sequencer], None] = lambda sequencer: None


def _assert_lifted(sequencer: Any) -> None:
    assert abs(sequencer.laboratory.world.source("comparator").indication()) < 1e-3


# The tolerances are two steps of the balance, and two of the 4,400 pulses in a stroke (a tenth of sigma's U).
_GAS = Kind("gas-fill", [("plans/gas-fill.toml", "cycles = 9", "cycles = 2")], "added_mass", 4e-6)
_HANDLED = Kind(
    "weight-circular",
    [("plans/weight-circular.toml", "cycles = 5", "cycles = 1")],
    "conventional_mass",
    2e-9,
    _assert_lifted,
)
_SRG = Kind(
    "srg",
    [("plans/srg.toml", *change) for change in (*benches.SHORT, benches.TWO_POINTS)],
    "sigma",
    2 / 4400,
    benches.assert_safe,
)


def _balance(driver: str) -> list[Change]:
    return [(_MASS, 'driver = "mt-sics"', driver)]


def _fill_gauge(driver: str, *more: str) -> list[Change]:
    return [(_VACUUM, benches.FILL_GAUGE, "\n".join([f'driver = "{driver}"', 'address = "COM6"', *more]))]


def _room(*keys: str) -> list[Change]:
    """A further sensor, which gives the temperature and the humidity in the PTU300's place."""
    table = ["[instruments.probe]", 'address = "COM7"', *keys, "", "[instruments.ambient]", 'quantities = ["pressure"]']
    return [
        (_MASS, "[instruments.ambient]", "\n".join(table)),
        ("plans/weight-circular.toml", '["ambient"]', '["ambient", "probe"]'),
    ]


_STATED = (
    'calibration.temperature.uncertainty = { u = "0.05 K" }',
    'calibration.humidity.uncertainty = { u = "1 %rh" }',
)
_LINE = r"""driver = "line"
quantity = "mass"
query = "W?"
pattern = 'W= *(?P<value>\S+) (?P<unit>g)'
example = "W= 7541.600 g"
"""
_FLUKE = (
    '"scpi-dmm"\naddress = "GPIB0::9::INSTR"\nchannel = 102',
    '"fluke-1529"\naddress = "COM11"\nchannel = 1\nquantity = "resistance"',
)
_MILLIK = (_FLUKE[0], '"isotech-millik"\naddress = "COM11"')
_OUTPUT = (benches.RELAYS["leak"], '{ driver = "tmcl-output", address = "COM9", port = 0 }')

TARGETS: dict[str, tuple[Kind, str, Sequence[Change]]] = {
    "mt-sics": (_GAS, "balance", []),
    "mettler-legacy": (_GAS, "balance", _balance('driver = "mettler-legacy"')),
    "sartorius-sbi": (_GAS, "balance", _balance('driver = "sartorius-sbi"')),
    "radwag": (_GAS, "balance", _balance('driver = "radwag"')),
    "and-standard": (_GAS, "balance", _balance('driver = "and-standard"')),
    "line": (_GAS, "balance", _balance(_LINE)),
    "vaisala-ptu300": (_HANDLED, "ambient", []),
    "rotronic": (_HANDLED, "probe", _room('driver = "rotronic"', *_STATED)),
    "vaisala-modbus": (_HANDLED, "probe", _room('driver = "vaisala-modbus"', *_STATED)),
    "mettler-ax": (_HANDLED, "handler", []),
    "mks-670": (_SRG, "cdg", []),
    "inficon-cdg": (_SRG, "cdg", _fill_gauge("inficon-cdg")),
    "pfeiffer-tpg": (_SRG, "cdg", _fill_gauge("pfeiffer-tpg")),
    "scpi-dmm": (_SRG, "cdg", _fill_gauge("scpi-dmm", 'function = "voltage"', 'full_scale = "100 Torr"')),
    "scpi-relay": (_SRG, "leak", []),
    "fluke-1529": (_SRG, "flowmeter prt", [(_VACUUM, *_FLUKE)]),
    "isotech-millik": (_SRG, "flowmeter prt", [(_VACUUM, *_MILLIK)]),
    "tmcl": (_SRG, "motor", []),
    "tmcl-output": (_SRG, "leak", [(_VACUUM, *_OUTPUT)]),
    "keysight-counter": (_SRG, "counter", []),
    "mks-srg3": (_SRG, "srg", []),
}
"""For each driver: the session, and the instrument whose link is struck, whichever instrument on it is replying."""

CONTROLLERS = ("druck-pace", "vat-valve", "fluke-bath", "julabo")
"""In place of a session, each goes to a set point, is read, and is made safe."""


def campaign(driver: str, faults: int) -> Counter[str]:
    """Counts how the sessions ended. A wrong number or an unsafe bench is printed with what provoked it."""
    if driver in CONTROLLERS:
        return Counter(_drill(driver, seed) for seed in range(faults))
    kind, instrument, changes = TARGETS[driver]
    setup, random = variation(kind.plan, *kind.changes, *changes), Random(driver)
    assert setup.bench.instruments[instrument].driver == driver
    outcomes: Counter[str] = Counter()
    with scratch(in_memory=True) as folder:

        def session(day: int, seed: int, fault: str, after: int) -> tuple[Sequencer, int]:
            sequencer = start_session(setup, folder, Options(simulate=True, seed=day, tweaks=_QUIET))
            assert sequencer.laboratory
            device = sequencer.laboratory.device(instrument)
            device.inject(fault, after, seed=seed)
            sequencer.run()
            return sequencer, after - device._faults[0].after if device._faults else -1

        for seed in range(faults):
            if seed % len(KINDS) == 0:
                day = seed
                calm, replies = session(day, seed, "silence", 10**9)  # never strikes, and so counts the replies
            fault, after = KINDS[seed % len(KINDS)], random.randrange(replies)
            struck, unstruck_replies = session(day, seed, fault, after)
            assert calm.evaluation.status == "complete"
            assert unstruck_replies < 0
            outcome = _excused(_judge(kind, calm, struck), driver, fault)
            outcomes[outcome] += 1
            if outcome not in ("unharmed", "repeated a step"):
                print(f"{driver}, seed {seed}, {fault} after {after}: {outcome}. {struck.failure}", flush=True)
    return outcomes


def _excused(outcome: str, driver: str, fault: str) -> str:
    """A wrong number counts apart where the protocol has no means to notice the fault."""
    is_blind = fault in DAMAGE and fault not in damage.noticed_by(driver)
    return "unnoticed" if outcome == "wrong" and is_blind else outcome


def _drill(driver: str, seed: int) -> str:
    case = next(case for case in every_case().values() if case.driver == driver)

    def attempt(fault: str, after: int) -> tuple[Rig, int, float | None]:
        """As the sequencer does: a step is tried five times, and the safe state three."""
        rig, tries, value = Rig(case), 0, None
        rig.source.values = dict.fromkeys(rig.source.values, 300.0)
        rig.device.inject(fault, after, seed=seed)
        while value is None and (tries := tries + 1) <= 5:
            try:
                rig.driver.open()
                rig.driver.set_to(310.0)
                value = rig.driver.read()[0].value
            except InstrumentError:
                rig.clock.sleep(60)
        for _ in range(3):
            with suppress(InstrumentError):
                rig.driver.make_safe()
                break
        return rig, tries, value

    calm, _, expected = attempt("silence", 10**9)
    fault = KINDS[seed % len(KINDS)]
    struck, tries, value = attempt(fault, Random(seed).randrange(10**9 - calm.device._faults[0].after))
    assert expected is not None and struck.device.faults_fired == 1
    if struck.source.aims[-1:] != calm.source.aims[-1:]:
        return "unsafe"
    if value not in (None, expected) or not set(struck.source.aims) <= set(calm.source.aims):
        return _excused("wrong", driver, fault)
    return "failed clearly" if value is None else "repeated a step" if tries > 1 else "unharmed"


def blind_spots(name: str) -> list[str]:
    """For each kind of damage, in how many of its possible places it gives a wrong reading."""
    case = every_case()[name]
    found = [damage.survey(partial(Rig, case), kind) for kind in damage.KINDS]
    keys = " ".join(
        f"{key}={value}" for key, value in case.settings.items() if key in ("protocol", "model", "function")
    )
    return [f"{case.driver} {keys}".strip(), *(f"{counts['unnoticed']} of {counts.total()}" for counts in found)]


def _judge(kind: Kind, calm: Sequencer, struck: Sequencer) -> str:
    document = struck.evaluation.document()
    try:
        kind.assert_safe(struck)
    except AssertionError:
        return "unsafe"
    if replay_session(struck.path).document() != document or "internal error" in struck.failure:
        return "wrong"
    if document["status"] != "complete":
        return "failed clearly"
    expected = calm.evaluation.document()["results"][kind.result]["value"]
    if abs(document["results"][kind.result]["value"] - expected) > kind.tolerance:
        return "wrong"
    return "repeated a step" if any(step.state == "void" for step in struck.evaluation.steps) else "unharmed"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=63, help="for each driver")
    columns = ("unharmed", "repeated a step", "failed clearly", "unnoticed", "wrong", "unsafe")
    drivers = [*TARGETS, *CONTROLLERS]
    with ProcessPoolExecutor() as pool:
        found = dict(zip(drivers, pool.map(partial(campaign, faults=parser.parse_args().faults), drivers), strict=True))
        print("\n| Wrong readings of | Flipped bit | Flipped bit, with parity | Lost byte |\n|---|---|---|---|")
        for row in pool.map(blind_spots, every_case()):
            print(f"| {' | '.join(row)} |")
    found["all"] = total = sum(found.values(), Counter())
    rows = [[name, counts.total(), *(counts[column] for column in columns)] for name, counts in found.items()]
    report(("Driver", "Faults", *map(str.capitalize, columns)), rows, not total["wrong"] + total["unsafe"])


if __name__ == "__main__":
    main()
