"""What unequal weights cost, and weights adjusted to known population counts."""

import numpy as np


def kish_sizes(weights: np.ndarray, domain: np.ndarray, n_domains: int) -> np.ndarray:
    """n / deff = (sum w)^2 / sum w^2 in each domain; NaN where it has no weight."""
    inside = domain >= 0
    total, squares = (np.bincount(domain[inside], weights[inside] ** k, n_domains) for k in (1, 2))
    return total**2 / np.where(squares > 0, squares, np.nan)
