"""Kinds of refusal that a face on the daemon may tell apart from other bad input."""

from daq.errors import InputError


class Unknown(InputError):
    """Nothing has that name."""


class NotNow(InputError):
    """The request is sound, but the bench or the file is not in a state to take it."""
