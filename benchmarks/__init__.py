"""The evidence: run each with `python -m benchmarks.NAME` from the root of a checkout."""
