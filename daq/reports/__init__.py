"""Certificates, their register, and exports. They know no procedure by name."""

from daq.reports.formats import FORMATS, render

__all__ = ["FORMATS", "render"]
