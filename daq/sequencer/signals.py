"""Requests to stop that come from the operating system."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

_LAST_EVENTS = {2: "the closing of its window", 5: "a logoff", 6: "a shutdown"}
"""Windows' console events after which the process is ended, as soon as its handler returns."""
_waiting: dict[threading.Event, Callable[[str], object]] = {}


def on_console_event(event: int) -> bool:
    """Windows calls this in a thread of its own. It returns only when every `on_stop_signals` has been left."""
    waiting = _waiting.copy() if event in _LAST_EVENTS else {}
    for react in waiting.values():
        react(_LAST_EVENTS[event])
    for left in waiting:
        left.wait()
    return bool(waiting)


@cache
def _console_handler() -> object:
    """Installed once, and so ahead of the C library's handler, which would return at once. The cache keeps it alive."""
    handler = None
    if sys.platform == "win32":
        import ctypes

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(on_console_event)
        ctypes.WinDLL("kernel32").SetConsoleCtrlHandler(handler, True)
    return handler


@contextmanager
def on_stop_signals(react: Callable[[str], object]) -> Iterator[None]:
    """Ctrl-C and its like call `react` with the cause's name, in any thread, and never break into the clean-up."""
    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    in_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in names] if in_main else []
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]  # nohup
    before = {number: signal.signal(number, lambda n, _: react(signal.Signals(n).name)) for number in numbers}
    left = threading.Event()
    try:
        _waiting[left] = react
        _console_handler()
        yield
    finally:
        _waiting.pop(left, None)
        left.set()
        for number, handler in before.items():
            signal.signal(number, handler)
