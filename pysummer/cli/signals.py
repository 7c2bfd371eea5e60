"""Ctrl-C and ``kill``: both unwind the command, so that unfinished files are removed."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_received: list[int] = []


def received() -> int | None:
    """The number of the signal that stopped the command, if one has."""
    return _received[0] if _received else None


def stop_if_interrupted() -> None:
    """Raise the interrupt again: compiled code may swallow it, or turn it into another error."""
    if _received:
        raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    """Make either signal a ``KeyboardInterrupt`` inside the block."""

    def interrupt(number: int, frame: Any) -> None:
        _received.append(number)
        raise KeyboardInterrupt

    _received.clear()
    with _handled_by(interrupt):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back either signal until the block ends."""
    stop_if_interrupted()
    with _handled_by(lambda number, frame: _received.append(number)):
        yield
    stop_if_interrupted()


@contextmanager
def _handled_by(handler: Callable[[int, Any], None]) -> Iterator[None]:
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    earlier = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, previous in earlier.items():
            signal.signal(number, previous)
