"""Sensors of the room's air."""
