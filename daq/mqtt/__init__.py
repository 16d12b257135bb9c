"""The MQTT output. docs/mqtt.md lists the topics and what is promised of them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from daq.mqtt.embedded import embedded_broker
    from daq.mqtt.publisher import Publisher

__all__ = ["Publisher", "embedded_broker"]

_HOMES = {"Publisher": "publisher", "embedded_broker": "embedded"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
