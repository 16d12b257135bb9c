"""Thermometer readouts."""
