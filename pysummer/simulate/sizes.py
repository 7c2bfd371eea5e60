"""Sizes that have a paper's published minimum, median, maximum and total."""

from collections.abc import Mapping

import numpy as np


def from_quantiles(n: int, quantiles: Mapping[float, float]) -> np.ndarray:
    """`n` whole numbers in rising order, whose logarithm is linear between the `quantiles`.

    Examples
    --------
    >>> from_quantiles(5, {0: 1, 0.5: 100, 1: 400}).tolist()
    [1, 10, 100, 200, 400]
    """
    logs = np.interp(np.linspace(0, 1, n), list(quantiles), np.log(list(quantiles.values())))
    return np.round(np.exp(logs)).astype(np.int64)


def ranks(values: np.ndarray) -> np.ndarray:
    """Each value's place in rising order, from 0."""
    return values.argsort().argsort()
