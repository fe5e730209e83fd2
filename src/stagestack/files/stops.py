"""Holding back Ctrl-C and other requests to stop, until a point at which stopping leaves nothing half done."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread
from typing import Any

_STOPS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]
_usual: dict[int, Any] = {}
"""The handlers that have been set aside."""
_held: list[int] = []


@contextmanager
def holding_stops() -> Iterator[None]:
    """Let a signal to stop act only at `stop_if_asked`, or when the block ends. Only the main thread gets signals."""
    if _usual or current_thread() is not main_thread():
        yield
        return
    try:
        for number in _STOPS:
            if (handler := signal.getsignal(number)) not in (None, signal.SIG_IGN):
                _usual[number] = handler
                signal.signal(number, lambda number, frame: _held.append(number))
        yield
    finally:
        while _usual:
            signal.signal(*_usual.popitem())
        asked, _held[:] = dict.fromkeys(_held), []
        for each in asked:
            signal.raise_signal(each)


def stop_if_asked() -> None:
    """Act on the signals held so far. One that would kill the process unwinds the block first, and kills it then."""
    while _held and current_thread() is main_thread():
        handler = _usual[_held[0]]
        if not callable(handler):
            raise KeyboardInterrupt
        handler(_held.pop(0), None)
