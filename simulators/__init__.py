"""Simulated instruments and benches. This package imports nothing else of calbench.

`__all__` holds what a laboratory needs to write a simulator.
"""

from simulators.device import Device

__all__ = ["Device"]
