"""The two ways a command ends badly. Their messages are written for the user."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A user's mistake (exit status 2). The message names the file, the place, the cause and the cure."""


class MeasurementError(RuntimeError):
    """A measurement or a check failed (exit status 1)."""


@contextmanager
def loading(library: str) -> Iterator[None]:
    """Around the first use of a library, so that a broken installation is not blamed on the user's file."""
    try:
        yield
    except Exception as error:
        raise MeasurementError(
            f"the library {library} cannot be loaded ({type(error).__name__}: {error}); "
            f"the installation is at fault, not your file: upgrade or reinstall {library}"
        ) from error
