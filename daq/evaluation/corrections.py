"""The plan's `[[corrections]]` in a model, so that they reach the budget and Monte Carlo alike."""

from collections.abc import Sequence

from daq.config.amounts import Correction
from daq.metrology.model import Estimate, Inputs, Matrix, Model, Number, Output


class _Correcting:
    """`Inputs` that also carry the corrections, and know which results have had theirs."""

    def __init__(self, inputs: Inputs, corrections: Sequence[Correction], main: str) -> None:
        self._inputs, self._corrections, self.main = inputs, corrections, main
        self._done: set[str] = set()

    def one(self, name: str, estimate: Estimate, unit: str = "") -> Number:
        return self._inputs.one(name, estimate, unit)

    def joint(
        self, names: Sequence[str], estimates: Sequence[Estimate], units: Sequence[str], correlation: Matrix
    ) -> list[Number]:
        return self._inputs.joint(names, estimates, units, correlation)

    def product(self, name: str, a: Number, b: Number) -> Number:
        return self._inputs.product(name, a, b)

    def apply(self, number: Number, unit: str, keys: Sequence[str]) -> Number:
        self._done.update(keys)
        total = number
        for correction in self._corrections:
            if any(correction.chooses(key, self.main) for key in keys) and correction.fits(unit):
                amount, part = correction.estimates()
                if amount:
                    total = total + self.one(f"correction: {correction.name}", amount, unit)
                if part:
                    name = f"correction: {correction.name}{' (relative)' if amount else ''}"
                    total = total + number * self.one(name, part, "1")
        return total

    def finish(self, key: str, output: Output) -> Output:
        return output if key in self._done else output._replace(number=self.apply(output.number, output.unit, [key]))


def corrected(inputs: Inputs, number: Number, unit: str, *keys: str) -> Number:
    """The result that has these keys, with the plan's corrections.

    A model calls this only where other results follow from the number, so that they follow from the corrected one.
    Every other result is corrected when the model has ended.
    """
    return inputs.apply(number, unit, keys) if isinstance(inputs, _Correcting) else number


def with_corrections(model: Model, corrections: Sequence[Correction], main: str) -> Model:
    """`main` is the main result's key; if it is empty, the model's first output is that."""

    def corrected_model(inputs: Inputs) -> dict[str, Output]:
        correcting = _Correcting(inputs, corrections, main)
        outputs = model(correcting)
        correcting.main = main or next(iter(outputs), "")
        return {key: correcting.finish(key, output) for key, output in outputs.items()}

    return corrected_model if corrections else model
