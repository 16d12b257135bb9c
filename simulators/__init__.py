"""Simulated instruments and benches. This package imports nothing else of calbench."""
