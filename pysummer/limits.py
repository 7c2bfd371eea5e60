"""Refusing work that is too large, before it is begun."""

import os
from contextlib import suppress
from pathlib import Path

from pysummer.errors import InputError

MOST_ESTIMATES = 1_000_000


def available_memory() -> float:
    """The bytes that this process may use: the machine's, its container's or its own limit."""
    limits = [float("inf")]
    # Each source exists only on some systems.
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            with suppress(OSError):
                cap -= int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
            limits.append(cap)
    return min(limits)


def require_memory(numbers: float, what: str, advice: str) -> None:
    """Refuse `what` if its 8-byte `numbers` would not fit in memory."""
    if numbers > 1e7 and 8 * numbers > (limit := available_memory()):
        raise InputError(
            f"{what} would need about {8 * numbers / 1e9:,.1f} GB of memory, and the limit here is "
            f"{limit / 1e9:,.1f} GB. {advice}"
        )


def require_estimates(n: int, what: str) -> None:
    """Refuse a model of more than `MOST_ESTIMATES` linear predictors."""
    if n > MOST_ESTIMATES:
        raise InputError(
            f"The model is too large: {what} make {n:,} estimates, and the limit is "
            f"{MOST_ESTIMATES:,}. Use fewer regions or longer periods."
        )
