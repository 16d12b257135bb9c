"""Simulated multimeters and counters."""
