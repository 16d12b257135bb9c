"""The MQTT output. docs/mqtt.md lists the topics and what is promised of them."""

from daq.mqtt.embedded import embedded_broker
from daq.mqtt.publisher import Publisher

__all__ = ["Publisher", "embedded_broker"]
