"""Requests to stop that come from the operating system."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def on_stop_signals(react: Callable[[str], object]) -> Iterator[None]:
    """Ctrl-C and its like call `react` with the signal's name, and never break into the clean-up."""
    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    in_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in names] if in_main else []
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]  # nohup
    before = {number: signal.signal(number, lambda n, _: react(signal.Signals(n).name)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
