"""Simulated motors and valves."""
