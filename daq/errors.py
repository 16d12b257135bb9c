"""The two ways a command ends badly. Their messages are written for the user."""

from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_tb

_OURS = ("daq", "drivers", "simulators", "__main__", "")


class InputError(ValueError):
    """A user's mistake (exit status 2). The message names the file, the place, the cause and the cure."""


class MeasurementError(RuntimeError):
    """A measurement or a check failed (exit status 1)."""


class BrokenLibrary(MeasurementError):
    """The installation is at fault, and no file of the user's."""

    def __init__(self, library: str, error: BaseException) -> None:
        super().__init__(
            f"the library {library} cannot be loaded ({type(error).__name__}: {error}); "
            f"the installation is at fault, not your file: upgrade or reinstall {library}"
        )


def broken_library(error: BaseException) -> BrokenLibrary | None:
    """Of the innermost library in whose import the error arose, if any. An import may raise anything."""
    frames = (frame for frame, _ in walk_tb(error.__traceback__) if frame.f_code.co_name == "<module>")
    modules = [frame.f_globals.get("__name__", "") for frame in frames]
    if isinstance(error, ImportError):
        modules.append(error.name or "")
    library = next((name for module in reversed(modules) if (name := module.partition(".")[0]) not in _OURS), None)
    return BrokenLibrary(library, error) if library else None


@contextmanager
def loading(library: str) -> Iterator[None]:
    """Around the first use of a library, where its failure might be taken for a mistake in the user's file."""
    try:
        yield
    except Exception as error:
        raise BrokenLibrary(library, error) from error
