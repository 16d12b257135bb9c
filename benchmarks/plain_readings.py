"""A procedure that does nothing but read, as the peers' measurement loops do. It arrives by an entry point."""

import sys
from pathlib import Path
from typing import Any

import daq

PER_STEP = 100


class Plan(daq.Plan):
    steps: int

    def instruments(self, bench: Any) -> list[str]:
        return ["balance"]


class Mean(daq.Evaluator):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.readings = daq.Running()

    def add(self, step: daq.Step) -> None:
        for sample in step.samples:
            self.readings.add(sample.value)

    def model(self, inputs: daq.Inputs) -> dict[str, daq.Output]:
        found = self.readings
        if not found.n:
            return {}
        mean = inputs.one("readings", daq.Estimate(found.mean(), found.s() / found.n**0.5, found.n - 1), "kg")
        return {"mass": daq.Output(mean, "kg")}


def _read(run: daq.Run) -> None:
    for _ in range(PER_STEP):
        run.read("balance")


def _next_task(state: Mean) -> daq.Task | None:
    return daq.Task("cycle", "Read", _read) if state.readings.n < state.plan.steps * PER_STEP else None


PROCEDURE = daq.Procedure("Plain readings", Plan, Mean, _next_task, lambda state: (), lambda state: "")


def install(folder: Path) -> None:
    record = folder / "plain_readings-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: plain_readings\nVersion: 1\n", encoding="utf-8")
    entry = f"[calbench.procedures]\nplain_readings = {__name__}:PROCEDURE\n"
    (record / "entry_points.txt").write_text(entry, encoding="utf-8")
    sys.path.append(str(folder))
