"""From a recorded reading to the sample that an evaluator sees."""

from collections.abc import Mapping

from daq.config.bench import Bench
from daq.errors import MeasurementError
from daq.evaluation.procedure import Sample
from daq.session.payloads import Read

_NO_TAGS: Mapping[str, object] = {}


def calibrated(bench: Bench, time: float, data: Read) -> Sample:
    """The data of a `reading` event, with its instrument's calibration applied."""
    name, quantity, value, resolution = data["instrument"], data["quantity"], data["value"], data.get("resolution")
    if instrument := bench.instruments.get(name):
        try:
            quantity, value = instrument.calibration.apply(quantity, value)
            if resolution and quantity != data["quantity"]:
                resolution = abs(instrument.calibration.apply(data["quantity"], data["value"] + resolution)[1] - value)
        except ValueError as error:
            raise MeasurementError(f"{name}: {value} {data['unit']} is no temperature: {error}") from None
    return Sample(time, name, quantity, value, resolution, data.get("tags", _NO_TAGS))
