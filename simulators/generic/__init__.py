"""Simulated instruments that the bench file describes."""
