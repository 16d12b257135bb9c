"""The two ways a command ends badly. Their messages are written for the user."""


class InputError(ValueError):
    """A user's mistake (exit status 2). The message names the file, the place, the cause and the cure."""


class MeasurementError(RuntimeError):
    """A measurement or a check failed (exit status 1)."""
