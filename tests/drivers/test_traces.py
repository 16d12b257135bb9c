"""Each file in tests/drivers/traces is played to its driver, which must give the `values` and the `error` in it."""

import json
from pathlib import Path

import pytest

from daq.sequencer.one_instrument import bench_of
from daq.sequencer.rig import InstrumentFault, Rig, met_simulator
from drivers.errors import Diverged, LinkError
from drivers.links.link import Link
from drivers.links.trace import Heading, Playback, Recording, load
from tests.drivers import contract
from tests.drivers.transcript import VirtualClock

TRACES = sorted(path for path in (Path(__file__).parent / "traces").iterdir() if not path.name.startswith("."))
CASES = contract.every_case()


def played(path):
    """What each read gives: its values, or the error that ends the reading."""
    heading = load(path)[0].model_copy(update={"address": f"trace://{path}"})
    rig, outcomes = Rig(bench_of(heading), VirtualClock()), []
    try:
        for _ in range(heading.count):
            outcomes.append({reading.quantity: reading.value for reading in rig.call(heading.driver, "read")})
    except InstrumentFault as fault:
        outcomes.append(fault.cause)
    return outcomes


@pytest.mark.parametrize("path", TRACES, ids=lambda path: path.name)
def test_a_trace_gives_what_it_says(path):
    heading, entries = load(path)
    expected = [entry for entry in entries if entry.values is not None or entry.error is not None]
    assert expected
    for outcome, entry in zip(played(path), expected, strict=True):
        assert not isinstance(outcome, Diverged), outcome
        if entry.error is None:
            assert outcome == entry.values
        else:  # the advice after the cause may be reworded
            message = f"{heading.driver}: {outcome}".replace(f"trace://{path}", heading.address)
            assert entry.error.partition(";")[0] in message


@pytest.mark.parametrize("name", sorted(CASES))
def test_every_driver_reads_from_a_trace_what_it_read_from_the_instrument(name, tmp_path):
    rig, path = contract.Rig(case := CASES[name]), tmp_path / "it.trace"
    case.change(rig, 1)
    rig.clock.sleep(7.3)
    rig.link.close()
    rig.link = Link(rig.opener, rig.clock, rig.link.timeout)
    rig.driver = type(rig.driver)(rig.link, rig.driver.settings)
    heading = Heading(calbench_trace=1, driver=case.driver)
    with path.open("w", encoding="ascii") as file:
        rig.link.tap = Recording(file, heading, rig.clock).tap
        rig.driver.open()
        first = [rig.driver.read() for _ in range(3)]
    again = contract.Rig(case)
    again.opener = Playback(path, again.clock).open
    again.driver.open()
    assert [again.driver.read() for _ in range(3)] == first


def written(tmp_path, *entries, count=1):
    keys = {"quantity": "voltage", "query": "V?", "unit": "V"}
    lines = [{"calbench_trace": 1, "driver": "line", "keys": keys, "count": count}, *entries]
    (path := tmp_path / "it.trace").write_text("\n".join(map(json.dumps, lines)), encoding="utf-8")
    return path


ASKED, ANSWERED = {"t": 0.1, "sent": "V?\r\n"}, {"t": 0.2, "received": "1.5\n"}


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ([], r"ends before 'V?\r\n' is sent"),
        ([{"t": 1, "sent": "I?\r\n"}], r"has 'I?\r\n' at 1 s, where 'V?\r\n' was sent"),
        ([{**ASKED, "t": 1}, {"t": 4.5, "received": "2.5\n"}], "no reply"),
        ([{**ASKED, "t": 1}, {"t": 1.1, "lost": "unplugged"}], "is gone: unplugged"),
    ],
)
def test_the_end_a_late_reply_and_a_lost_link_are_played_as_they_were(tmp_path, entries, cause):
    first, second = played(written(tmp_path, ASKED, ANSWERED, *entries, count=2))
    assert first == {"voltage": 1.5}
    assert cause in str(second)


def test_a_trace_never_starts_again_and_is_no_measurement(tmp_path):
    path = written(tmp_path, ASKED, ANSWERED)
    bench = bench_of(load(path)[0].model_copy(update={"address": f"trace://{path}"}))
    rig = Rig(bench, VirtualClock())
    assert met_simulator(rig.identify(["line"]))
    for _ in range(3):
        with pytest.raises(InstrumentFault, match="ends before"):
            rig.call("line", "read")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_trace_survives_an_editor_on_windows(tmp_path, encoding):
    path = written(tmp_path, ASKED, ANSWERED)
    path.write_text(path.read_text(encoding="utf-8") + "\n\n", encoding=encoding, newline="\r\n")
    assert played(path) == [{"voltage": 1.5}]


@pytest.mark.parametrize("entry", [[], {"t": "soon"}, {"t": 1, "sent": "€"}, {"t": 1, "recieved": "1"}])
def test_a_bad_line_is_named(tmp_path, entry):
    with pytest.raises(LinkError, match="line 3"):
        load(written(tmp_path, ASKED, entry))
