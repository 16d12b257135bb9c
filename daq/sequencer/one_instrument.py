"""One instrument without a bench file, as `daq read` and the first line of a trace describe it."""

import re

from daq.config.bench import Bench, Instrument
from daq.config.problems import located
from daq.errors import InputError
from drivers.links.trace import Heading
from drivers.links.wire import SerialSettings


def bench_of(asked: Heading) -> Bench:
    """Its instrument has the driver's name."""
    keys = {key.removeprefix("serial."): value for key, value in asked.keys.items()}
    serial = {key: keys.pop(key) for key in list(keys) if key in SerialSettings.model_fields}
    table = {**keys, "driver": asked.driver, "serial": serial, **({"address": asked.address} if asked.address else {})}
    if asked.driver == "operator":
        raise InputError("a valve that the operator turns cannot be read; choose another --driver")
    if asked.timeout is not None:
        table["timeout"] = f"{asked.timeout} s"
    try:
        with located("daq read", ""):
            instrument = Instrument.model_validate(table)
    except InputError as error:
        raise InputError(
            re.sub(r"(\w+)(: this key is missing); add it", r"\1\2; give --set \1=VALUE", str(error))
        ) from None
    return Bench(name="daq read", instruments={asked.driver: instrument})
