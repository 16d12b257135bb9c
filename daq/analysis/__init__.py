"""A laboratory's own numbers: repeated readings, least squares and any measurement equation."""

from daq.analysis.budgets import budget
from daq.analysis.fits import fit
from daq.analysis.repeats import stats

__all__ = ["budget", "fit", "stats"]
