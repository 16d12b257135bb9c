"""Finds a procedure by name: ours, or one from a package with an entry point in `calbench.procedures`."""

from importlib import import_module
from importlib.metadata import entry_points

from daq.config.fields import Mistake, suggest
from daq.evaluation.procedure import Procedure

_GROUP = "calbench.procedures"
_BUILT_IN = ("gas_fill", "weight", "srg", "comparison")


def procedure_names() -> list[str]:
    return [*_BUILT_IN, *sorted(entry_points(group=_GROUP).names)]


def find_procedure(name: str) -> Procedure:
    if name in _BUILT_IN:
        found = import_module(f"daq.procedures.{name}").PROCEDURE
    else:
        found = next((entry.load() for entry in entry_points(group=_GROUP, name=name)), None)
    if not isinstance(found, Procedure):
        raise Mistake(f"no procedure {name!r} is installed; {suggest(name, procedure_names())}", "procedure")
    return found
