"""Leaving out the rows that lack something, and saying so."""

from collections.abc import Mapping

import numpy as np

from pysummer.errors import InputError, count, warn


def complete_rows(lacking: Mapping[str, np.ndarray]) -> tuple[np.ndarray, dict[str, int]]:
    """Which rows lack nothing, and how many are left out for each cause.

    `lacking` maps a cause, such as ``"no weight"``, to the rows it applies to. A row with several
    causes counts under the first.
    """
    keep = np.ones(len(next(iter(lacking.values()))), dtype=bool)
    dropped = {}
    for cause, absent in lacking.items():
        if n := int((keep & absent).sum()):
            dropped[cause] = n
            keep &= ~absent
    causes = ", ".join(f"{n:,} with {cause}" for cause, n in dropped.items())
    if not keep.any():
        raise InputError(f"No row can be used: {causes}.")
    if dropped:
        warn(f"Dropped {sum(dropped.values()):,} of {count(len(keep), 'row')}: {causes}.")
    return keep, dropped
