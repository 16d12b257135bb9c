"""Simulated thermometer readouts."""
