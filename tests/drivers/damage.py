"""One damaged byte in one reply, at each place in turn: which protocols notice it."""

from collections import Counter
from random import Random

from drivers.errors import InstrumentError
from simulators.faults import flipped, without

KINDS = {
    "flip": (8, flipped),
    "parity": (1, lambda reply, index: reply[:index] + b"\0" + reply[index + 1 :]),
    "lose": (1, without),
}
"""The ways to damage one byte, and how. With parity on, a byte with a flipped bit arrives as NUL."""

CHECKSUMMED = {"inficon-cdg", "tmcl", "tmcl-output", "rotronic", "vaisala-modbus"}
UNPADDED = {"line"}
"""Every other driver knows the layout of a reply, or asks again when one is shorter than the last."""


def noticed_by(driver, protocol=None):
    if protocol == "tcp":  # Modbus leaves the checking of bits to TCP
        return ["lose"]
    if driver in CHECKSUMMED:
        return list(KINDS)
    return ["parity"] if driver in UNPADDED else ["parity", "lose"]


def _second_read(rig, spoil):
    """Reads once undisturbed. In the next read, `spoil(n, reply)` gives what is sent as the nth reply."""
    rig.driver.open()
    rig.check_read()
    expected = rig.case.change(rig, 2)
    replies, reply = [], rig.device.reply

    def spoilt(data, delay=None):
        replies.append(data)
        reply(spoil(len(replies) - 1, data), delay)

    rig.device.reply = spoilt
    values = {reading.quantity: reading.value for reading in rig.driver.vetted(rig.driver.read())}
    shared = values.keys() & expected.keys()
    return replies, all(abs(values[q] - expected[q]) <= rig.case.tolerance * abs(expected[q]) for q in shared)


def survey(new_rig, kind, most=None):
    """Counts the reads that were `refused`, `harmless`, or wrong and `unnoticed`; `most` takes a seeded sample."""
    ways, damage = KINDS[kind]
    replies, right = _second_read(new_rig(), lambda _, reply: reply)
    assert right
    last = {reply: n for n, reply in enumerate(replies)}  # a status that is polled over and over counts once
    places = [(n, place) for reply, n in last.items() for place in range(ways * len(reply))]
    outcomes = Counter()
    for target, place in Random(1).sample(places, min(most or len(places), len(places))):
        try:
            _, right = _second_read(new_rig(), lambda n, reply: damage(reply, place) if n == target else reply)  # noqa: B023
            outcomes["harmless" if right else "unnoticed"] += 1
        except InstrumentError:
            outcomes["refused"] += 1
    return outcomes
