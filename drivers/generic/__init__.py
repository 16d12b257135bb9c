"""Instruments that the bench file describes, or that a person reads."""
