"""Warnings about the calibrations that any procedure's result rests on."""

from collections.abc import Sequence

from daq.evaluation.procedure import AnyEvaluator, Step
from daq.evaluation.samples import UNDER_CALIBRATION
from daq.evaluation.setup import Setup
from daq.evaluation.words import caution, joined, say


def simulated_text(names: Sequence[str]) -> str:
    return say("SIMULATED: the results rest on a simulated calibration of {names}.", names=joined(names, ", "))


class RangeWatch:
    """Looks for readings outside their calibrated range, where the procedure does not."""

    def __init__(self, setup: Setup, evaluator: AnyEvaluator) -> None:
        own = setup.procedure.checks_range_of(evaluator)
        self._watched = {name: found.calibration for name, found in setup.bench.instruments.items() if name not in own}
        self.warnings: dict[str, str] = {}

    def add(self, step: Step) -> None:
        for sample in step.samples if self._watched else ():
            name, calibration = sample.instrument, self._watched.get(sample.instrument)
            if not calibration or name in self.warnings or UNDER_CALIBRATION in sample.tags:
                continue
            if not calibration.channel(sample.quantity).covers(sample.value):
                self.warnings[name] = caution(
                    say("Some readings of {name} lie outside its calibrated range.", name=name)
                )
