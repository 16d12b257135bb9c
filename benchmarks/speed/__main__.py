import sys
from importlib import import_module

from benchmarks.common import report

PARTS = ("update", "recording", "latency", "designs", "sampling", "processes", "tables", "archive")

rows = [row for part in sys.argv[1:] or PARTS for row in import_module(f"benchmarks.speed.{part}").measure()]
verdicts = {True: "met", False: "**missed**", None: ""}
report(
    ("Work", "Figures", "Target", ""),
    [[*row[:3], verdicts[row.met]] for row in rows],
    all(row.met is not False for row in rows),
)
