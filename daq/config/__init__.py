"""Bench and plan files: units in, SI out."""
