"""Instrument drivers. This package imports nothing else of calbench."""
