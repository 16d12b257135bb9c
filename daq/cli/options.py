"""Options that several commands share."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from daq.errors import InputError

Json = Annotated[bool, Option("--json", help="Write one JSON document to standard output.")]
Simulate = Annotated[bool, Option("--simulate", help="Use simulators, and play the operator.")]
Seed = Annotated[int | None, Option(metavar="N", min=0, help="Fixes everything that is drawn at random.")]
Speed = Annotated[str | None, Option(metavar="X|max", help="How many times faster than real time.")]
Mqtt = Annotated[str | None, Option(metavar="URL", help="Publish to this broker: mqtt://host:port or mqtts://…")]
NewSession = Annotated[
    str | None, Option("--session", metavar="FILE|DIR/", help="Where to record. By default, in ./sessions.")
]
SessionFile = Annotated[Path, Argument(metavar="SESSION", help="A session file.")]
PlanFile = Annotated[Path, Argument(metavar="PLAN", help="A plan file.")]


def _trials(text: str) -> int:
    try:
        if (number := float(text)).is_integer():
            return int(number)
    except ValueError:
        pass
    raise BadParameter(f"{text}: give a whole number of trials, such as 1000000 or 1e6")


MonteCarlo = Annotated[int | None, Option(metavar="N", parser=_trials, help="Check the result with N random trials.")]


def parse_speed(text: str | None) -> float | None:
    """None is as fast as possible."""
    if text is None or text.strip().lower() == "max":
        return None
    try:
        speed = float(text)
    except ValueError:
        speed = math.nan
    if not 0 < speed < math.inf:
        raise InputError(f"--speed {text}: give a number above zero, such as 60, or max")
    return speed


def parse_pairs(pairs: list[str] | None, option: str, example: str) -> dict[str, str]:
    for pair in pairs or ():
        if "=" not in pair:
            raise InputError(f"{option} {pair}: write it like {option} {example}")
    return {key.strip(): value for key, _, value in (pair.partition("=") for pair in pairs or ())}
