from itertools import pairwise

import pytest

from drivers.errors import BadReply, LinkError, NoReply
from drivers.links.link import Dialect, Link, fixed_length, prompted, terminated
from tests.drivers.transcript import Transcript, VirtualClock

LINES = terminated(b"\n")
DISTINCTIVE = Dialect(LINES, b"X", lambda frame: frame.endswith(b"ES\n"))
ANY_QUERY = Dialect(LINES, b"P")
NO_PROBE = Dialect(LINES)
PROBE = (b"X", b"ES\n")


class Wire(Transcript):
    def __init__(self, dialect, *steps):
        super().__init__(VirtualClock(), steps)
        self.dialect = dialect
        self.link = Link(lambda: self, self.clock, 1.0, "the meter")
        self.overheard = []
        self.link.watchers.append(self.overheard.append)

    def ask(self, command):
        with self.link.exchange(self.dialect) as link:
            return link.query(command)

    def fails(self, command, error=NoReply, cause=None):
        with pytest.raises(error, match=cause):
            self.ask(command)


def test_framings():
    assert [terminated(b"\r\n")(data) for data in (b"ab\r", b"ab\r\ncd\r\n")] == [0, 4]
    assert [prompted(b">?", after=b"\r\n")(data) for data in (b">1\r\n", b">1\r\n?x")] == [0, 5]
    assert [fixed_length(3)(data) for data in (b"ab", b"abcd")] == [0, 3]


def test_the_good_path_never_waits():
    wire = Wire(DISTINCTIVE, PROBE, (b"A", b"a", b"a\n"), (b"B", b"b\n"))
    assert (wire.ask(b"A"), wire.ask(b"B"), wire.clock.now()) == (b"aa\n", b"b\n", 0)


def test_waiting_input_goes_to_the_watchers_even_if_it_is_still_arriving():
    wire = Wire(NO_PROBE, (b"A", b"a\n", b"old\nhal", 0.2, b"f\n"), (b"B", 0.3, b"b\n"))
    assert (wire.ask(b"A"), wire.ask(b"B"), wire.overheard) == (b"a\n", b"b\n", [b"old\n", b"half\n"])


def test_a_cut_reply_is_neither_parsed_nor_glued_to_the_next():
    wire = Wire(NO_PROBE, (b"A", b"12"), (b"B", b"34\n"))
    wire.fails(b"A", cause="no whole reply to 'A' from the meter within 1 s, only '12'")
    assert wire.ask(b"B") == b"34\n"


def test_a_trickle_does_not_stretch_the_timeout():
    wire = Wire(DISTINCTIVE, PROBE, (b"A", *[0.3, b"1"] * 20))
    wire.fails(b"A")
    assert wire.clock.now() == pytest.approx(1)


def test_an_endless_reply_is_bounded():
    Wire(NO_PROBE, (b"A", *[b"1" * 4096] * 9)).fails(b"A", BadReply, "never ends")


def test_a_stream_without_gaps_gives_only_whole_frames():
    wire = Wire(NO_PROBE)
    wire.unasked(b"12", *[0.01, b"34\n12"] * 1000)
    for _ in range(3):
        with wire.link.exchange(NO_PROBE) as link:
            assert link.receive() == b"1234\n"


def test_a_parse_error_puts_the_link_out_of_step():
    wire = Wire(DISTINCTIVE, PROBE, (b"A", b"junk\n", 0.2, b"a\n"), (b"X", 0.3, b"ES\n"), (b"B", b"b\n"))
    with pytest.raises(ZeroDivisionError), wire.link.exchange(DISTINCTIVE) as link:
        len(link.query(b"A")) / 0
    assert wire.ask(b"B") == b"b\n"


@pytest.mark.parametrize("reopen", [False, True])
@pytest.mark.parametrize("dialect", [DISTINCTIVE, ANY_QUERY])
def test_a_reply_later_than_several_timeouts(dialect, reopen):
    probes = [(dialect.probe, delay, b"ES\n") for delay in (2.6, 1.7, 0.8)]
    wire = Wire(dialect, *[PROBE] * (dialect is DISTINCTIVE), (b"A", 3.5, b"a\n"), *probes, (b"B", 0.4, b"b\n"))
    for command in (b"A", b"B", b"B"):
        wire.fails(command)
        if reopen:
            wire.link.close()
    assert wire.ask(b"B") == b"b\n"


def test_the_late_reply_to_an_old_probe_does_not_vouch_for_a_later_query():
    wire = Wire(
        DISTINCTIVE,
        PROBE,
        (b"A",),
        (b"X", 1.5, b"ES\n"),
        (b"X", 3.0, b"ES\n"),  # the first probe's reply is taken for this one's
        (b"B", 2.7, b"b\n"),
        (b"X", 1.8, b"ES\n"),  # and so on, so that C is sent while b is still to come
        (b"C", 0.4, b"c\n"),
    )
    for command in (b"A", b"B", b"B"):
        wire.fails(command)
    assert wire.ask(b"C") == b"c\n"
    assert b"b\n" in wire.overheard


def test_a_reply_left_owing_by_another_program():
    wire = Wire(DISTINCTIVE, (b"X", 1.5, b"old\n", b"ES\n"), (b"A", 0.6, b"a\n"))
    assert wire.ask(b"A") == b"a\n"


def test_a_lost_probe_delays_only_once():
    wire = Wire(DISTINCTIVE, PROBE, (b"A",), (b"X",), PROBE, (b"B", b"b\n"), (b"C", b"c\n"))
    wire.fails(b"A")
    wire.fails(b"B")
    assert wire.ask(b"B") == b"b\n"
    before = wire.clock.now()
    assert (wire.ask(b"C"), wire.clock.now()) == (b"c\n", before)


def test_the_probe_can_be_asked_as_a_query():
    wire = Wire(DISTINCTIVE, PROBE, PROBE, (b"A", b"a\n"))
    assert (wire.ask(b"X"), wire.ask(b"A"), wire.clock.now()) == (b"ES\n", b"a\n", 0)


def test_an_interrupt_ends_the_wait_and_the_reply_is_dropped():
    wire = Wire(DISTINCTIVE, PROBE, (b"A", 0.9, b"a\n"), (b"X", 0.5, b"ES\n"), (b"B", b"b\n"))
    calls = [0.0]

    def interrupt():
        calls.append(wire.clock.now())
        if len(calls) == 6:
            raise KeyboardInterrupt

    wire.link.interrupt = interrupt
    wire.fails(b"A", KeyboardInterrupt)
    assert wire.ask(b"B") == b"b\n"
    assert max(later - earlier for earlier, later in pairwise(calls)) < 0.2 + 1e-9


def test_a_stop_is_sent_without_waiting_to_be_in_step():
    wire = Wire(DISTINCTIVE, (b"STOP", 0.1, b"done\n"), (b"X", 0.2, b"ES\n"), (b"A", b"a\n"))
    wire.link.send_now(b"STOP")
    assert (wire.clock.now(), wire.ask(b"A")) == (0, b"a\n")


def test_opens_only_when_needed_and_again_after_a_failure():
    clock, attempts = VirtualClock(), []

    def opener():
        attempts.append(1)
        if len(attempts) == 1:
            raise ConnectionRefusedError("refused")
        return Transcript(clock, [(b"A", b"a\n")])

    link = Link(opener, clock, 1.0, "the meter")
    link.close()
    assert not attempts
    with pytest.raises(LinkError, match="cannot reach the meter: refused"), link.exchange(NO_PROBE):
        pass
    with link.exchange(NO_PROBE):
        assert link.query(b"A") == b"a\n"
