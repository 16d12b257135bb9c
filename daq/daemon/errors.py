"""Refusals that have an HTTP status of their own. Any other `InputError` is a 422."""

from daq.errors import InputError


class Unknown(InputError):
    """No plan or session has that name (404)."""


class NotNow(InputError):
    """The request is sound, but the bench is not in a state to take it (409)."""
