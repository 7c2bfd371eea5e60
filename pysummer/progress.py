"""A progress bar for long work, shown only on a terminal or in a notebook."""

import multiprocessing
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_SECONDS = 2.0
_WIDTH = 30
# Held by the outermost piece of work, whose bar is the only one.
_in_use = threading.Lock()


def _watched() -> bool:
    if multiprocessing.parent_process() is not None or sys.stdout is None:
        return False
    return sys.stdout.isatty() or "ipykernel" in sys.modules


@contextmanager
def progress(title: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Yield ``advance(n)``. A bar appears once the work has outlasted `QUIET_SECONDS`.

    It is one line of text, redrawn in place and wiped at the end, so that it needs no notebook
    extension and leaves nothing in a saved notebook.
    """
    if not _watched() or not _in_use.acquire(blocking=False):
        yield lambda n: None
        return
    started = time.monotonic()
    next_drawing, done, line = started + QUIET_SECONDS, 0, ""

    def advance(n: int) -> None:
        nonlocal next_drawing, done, line
        done += n
        if (now := time.monotonic()) < next_drawing:
            return
        next_drawing = now + 0.2
        if total:
            filled = _WIDTH * min(done, total) // total
            state = f"[{'#' * filled}{'.' * (_WIDTH - filled)}] {min(done, total):,}/{total:,}"
        else:
            state = f"{done:,} steps"
        line = f"{title} {state}, {now - started:.0f} s"
        print(f"\r{line}", end="", flush=True)

    try:
        yield advance
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", flush=True)
        _in_use.release()
