import hashlib
import math
import sqlite3
import struct
from contextlib import closing
from random import Random

import pytest

from daq.errors import InputError
from daq.session.journal import DamagedSession, Journal, read_events


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "a session #1?.calbench".replace("?", "%3F")
    journal = Journal(path, new=True)
    for number in range(4):
        journal.append([(number * 0.1, "note", {"text": f"'; DROP TABLE events; -- {number} µ"})])
    journal.close()
    return path


def sql(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement).fetchall()


@pytest.mark.parametrize("text", ["".join(map(chr, range(256))), "표준 \U0001d70e", "caf\udce9.csv"], ids=range(3))
def test_numbers_and_text_come_back_to_the_last_bit(tmp_path, text):
    anywhere = filter(math.isfinite, struct.unpack("5000d", Random(1).randbytes(40_000)))
    data = {"text": text, "numbers": [*anywhere, -0.0, 5e-324, 1.0, 1, 2**70, True, None]}
    with closing(Journal(tmp_path / "s", new=True)) as journal:
        (live,) = journal.append([(0.0, "note", data)])
    (stored,) = read_events(tmp_path / "s")
    assert repr(live.data) == repr(stored.data) == repr(data)


def test_the_chain_is_the_documented_one(path):
    digest = "0" * 64
    for seq, utc, elapsed, kind, data, recorded in sql(path, "SELECT * FROM events ORDER BY seq"):
        digest = hashlib.sha256("\n".join([digest, str(seq), utc, repr(elapsed), kind, data]).encode()).hexdigest()
        assert recorded == digest
    assert [event.data["text"][-3:] for event in read_events(path)] == ["0 µ", "1 µ", "2 µ", "3 µ"]
    assert sql(path, "PRAGMA user_version") == [(1,)]


def test_a_closed_session_is_one_file_and_reading_leaves_it_so(path):
    before = path.read_bytes()
    list(read_events(path))
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == before


def test_a_session_is_never_overwritten(path):
    before = path.read_bytes()
    with pytest.raises(InputError, match="never overwritten"):
        Journal(path, new=True)
    assert path.read_bytes() == before


def test_a_session_has_one_writer_and_any_number_of_readers(path):
    journal = Journal(path, new=False)
    try:
        with pytest.raises(InputError, match="in use by another"):
            Journal(path, new=False)
        journal.append([(1.0, "note", {"text": "more"})])
        assert [event.seq for event in read_events(path)] == [1, 2, 3, 4, 5]
    finally:
        journal.close()


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE events SET data = '{}' WHERE seq = 3",
        "UPDATE events SET elapsed = 9 WHERE seq = 3",
        "DELETE FROM events WHERE seq = 3",
    ],
)
def test_nothing_is_read_past_a_break_in_the_chain(path, change):
    sql(path, change)
    seen = []
    with pytest.raises(DamagedSession, match="event 3"):
        seen.extend(event.seq for event in read_events(path))
    assert seen == [1, 2]


def test_a_newer_format_is_refused(path):
    sql(path, "PRAGMA user_version = 2")
    with pytest.raises(InputError, match="newer session format 2"):
        list(read_events(path))
