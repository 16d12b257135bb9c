"""From a recorded reading to the sample that an evaluator sees."""

from collections.abc import Mapping

from daq.config.bench import Bench
from daq.errors import MeasurementError
from daq.evaluation.procedure import Sample
from daq.session.payloads import Read

_NO_TAGS: Mapping[str, object] = {}
UNDER_CALIBRATION = "under_calibration"
"""The tag of a reading that is taken to calibrate its instrument. No earlier calibration is applied to it."""
BOUND = "bound"
"""In a reading's context, and so in its sample's tags: the gauge was under range, so this is an upper bound."""


def calibrated(bench: Bench, time: float, data: Read) -> Sample:
    """The data of a `reading` event, with its instrument's calibration applied."""
    name, quantity, value, resolution = data["instrument"], data["quantity"], data["value"], data.get("resolution")
    tags = data.get("tags", _NO_TAGS)
    if (instrument := bench.instruments.get(name)) and UNDER_CALIBRATION not in tags:
        try:
            quantity, value = instrument.calibration.apply(quantity, value)
            if resolution and quantity != data["quantity"]:
                resolution = abs(instrument.calibration.apply(data["quantity"], data["value"] + resolution)[1] - value)
        except ValueError as error:
            raise MeasurementError(f"{name}: {value} {data['unit']} is no temperature: {error}") from None
    if BOUND in data.get("context", _NO_TAGS):
        tags = {**tags, BOUND: "upper"}
    return Sample(time, name, quantity, value, resolution, tags)
