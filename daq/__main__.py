"""Starts the command, so that Ctrl-C ends it without a traceback at any moment, during the imports too."""

import sys

INTERRUPTED = 130

try:
    import signal
except KeyboardInterrupt:
    sys.exit(INTERRUPTED)


def main() -> None:
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    def unraisable(failure: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception that lands in a finaliser, so the signal is sent again."""
        if failure.exc_type is KeyboardInterrupt:
            import threading

            threading.Timer(0.01, signal.raise_signal, [signal.SIGINT]).start()
        else:
            sys.__unraisablehook__(failure)

    try:
        try:
            if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                signal.signal(signal.SIGINT, interrupt)
            sys.unraisablehook = unraisable
            from daq.cli import main as command

            command()
        finally:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
    except BaseException as error:  # a library may turn the interruption into an error of its own
        if interrupted or isinstance(error, KeyboardInterrupt):
            raise SystemExit(INTERRUPTED) from None
        from daq.errors import broken_library

        if isinstance(error, Exception) and (broken := broken_library(error)):
            raise SystemExit(f"daq: {broken}") from None
        raise


if __name__ == "__main__":
    main()
