"""Simulated sensors of the room's air."""
