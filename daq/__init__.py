"""calbench: instrument acquisition and live calibration.

`__all__` is the offered interface, and the rest is private. Each name is imported on first use, so that the
`daq` command starts quickly.
"""

from daq.version import __version__ as __version__

TYPE_CHECKING = False  # typing's takes a while to import, and Ctrl-C here comes before the command can catch it
if TYPE_CHECKING:
    from typing import Any

    from daq.analysis import budget, fit, stats
    from daq.api.records import import_table, replay, report, verify
    from daq.api.running import run
    from daq.config.fields import si
    from daq.config.plan import Plan
    from daq.errors import InputError, MeasurementError
    from daq.evaluation.procedure import Evaluator, Procedure, Remaining, Run, Step, Task, Void
    from daq.metrology.model import Estimate, Inputs, Output
    from daq.metrology.running import Running

__all__ = [
    "Estimate",
    "Evaluator",
    "InputError",
    "Inputs",
    "MeasurementError",
    "Output",
    "Plan",
    "Procedure",
    "Remaining",
    "Run",
    "Running",
    "Step",
    "Task",
    "Void",
    "budget",
    "fit",
    "import_table",
    "replay",
    "report",
    "run",
    "si",
    "stats",
    "verify",
]

_HOMES = {
    "analysis": ("budget", "fit", "stats"),
    "api.records": ("import_table", "replay", "report", "verify"),
    "api.running": ("run",),
    "config.fields": ("si",),
    "config.plan": ("Plan",),
    "errors": ("InputError", "MeasurementError"),
    "metrology.model": ("Estimate", "Inputs", "Output"),
    "metrology.running": ("Running",),
    "evaluation.procedure": ("Evaluator", "Procedure", "Remaining", "Run", "Step", "Task", "Void"),
}


def __getattr__(name: str) -> "Any":
    from importlib import import_module

    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"daq.{module}"), name)
    raise AttributeError(f"module 'daq' has no attribute {name!r}")
