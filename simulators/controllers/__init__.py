"""Simulated pressure controllers, control valves and baths."""
