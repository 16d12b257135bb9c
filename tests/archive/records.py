"""Sessions to test with, and the ways in which a stored one can be altered."""

import json
import shutil
import sqlite3
from contextlib import closing
from hashlib import sha256

from tests.support import imported, simulated

PLAN = """
bench = "{bench}"
procedure = "weight"
item = "{item}"
balance = "comparator"
reference = "1 kg reference"
cycles = 3
buoyancy = false

[[weights]]
name = "{item}"
nominal = "1 kg"
density = {{ value = "8000 kg/m^3", u = "1 kg/m^3" }}
oiml_class = "E2"
"""


def weighed(session, bench, milligrams, day="2024-03-01", item="W7"):
    """Imports A-B-B-A cycles in which the weight exceeds the reference by each of `milligrams`."""
    plan, table = session.with_suffix(".toml"), session.with_suffix(".csv")
    plan.write_text(PLAN.format(bench=bench.as_posix(), item=item), encoding="utf-8")
    cells = [(load, 1000 + (mg / 1000 if load == "B" else 0)) for mg in milligrams for load in "ABBA"]
    rows = [f"{day} 10:{minute:02}:00,{load},{grams:.6f}" for minute, (load, grams) in enumerate(cells)]
    table.write_text("\n".join(["time,load,reading (g)", *rows]), encoding="utf-8")
    return imported(plan, table, session)


def run(plan, session, **options):
    simulated(plan, session, **options).run()
    return session


def copied(session, folder, name="copy.calbench"):
    return shutil.copyfile(session, folder / name)


def sql(session, script):
    with closing(sqlite3.connect(session)) as db:
        db.executescript(script)


def events_of(session):
    with closing(sqlite3.connect(session)) as db:
        rows = db.execute("SELECT utc, elapsed, kind, data FROM events ORDER BY seq").fetchall()
    return [{"utc": utc, "elapsed": time, "kind": kind, "data": json.loads(data)} for utc, time, kind, data in rows]


def rewrite(session, events):
    """Stores the events with a sound chain, as someone who knows the format could."""
    rows, digest = [], "0" * 64
    for seq, event in enumerate(events, 1):
        row = (seq, event["utc"], event["elapsed"], event["kind"], json.dumps(event["data"], separators=(",", ":")))
        digest = sha256("\n".join(map(str, (digest, *row))).encode()).hexdigest()
        rows.append((*row, digest))
    with closing(sqlite3.connect(session)) as db, db:
        db.execute("PRAGMA synchronous = OFF")
        db.execute("DELETE FROM events")
        db.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)", rows)


def first(events, kind):
    """The number and the data of the first event of this kind."""
    return next((seq, event["data"]) for seq, event in enumerate(events, 1) if event["kind"] == kind)
