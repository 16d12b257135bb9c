"""Simulated pressure and vacuum gauges."""
