"""Weights tempered to log(w)^tau, and the choice of tau (Xie, Barker and Rolka, 2020)."""

import numpy as np
import pandas as pd

TAUS = np.linspace(0, 1, 101).round(2)


def tempered(weights: np.ndarray, tau: float) -> np.ndarray:
    """log(w)^tau, for weights above 1; any weights are equal at tau = 0."""
    return np.log(weights) ** tau if tau else np.ones(len(weights))


def cell_means(cell: np.ndarray, y: np.ndarray, weights: np.ndarray, n_cells: int) -> np.ndarray:
    """Each cell's weighted mean; NaN if it is empty."""
    total = np.bincount(cell, weights, n_cells)
    return np.bincount(cell, weights * y, n_cells) / np.where(total > 0, total, np.nan)


def mse_curve(
    cell: np.ndarray, y: np.ndarray, weights: np.ndarray, population: np.ndarray
) -> pd.DataFrame:
    """The estimated error of the tempered proportions, averaged over cells of two or more.

    The bias is the gap from the fully weighted proportion. The variance is the linearised one,
    with a finite population correction.
    """
    n, cases = (np.bincount(cell, v, len(population)) for v in (None, y))
    # A cell of all 0 or all 1 has neither bias nor variance at any tau.
    mixed = (cases > 0) & (cases < n)
    n_cells, rows = max(int((n > 1).sum()), 1), mixed[cell]
    n, population = n[mixed], population[mixed]
    scale = (1 - n / np.maximum(population, n)) * n / (n - 1)
    side = 2 * (np.cumsum(mixed) - 1)[cell[rows]] + (y[rows] > 0)

    def sums(values: np.ndarray) -> np.ndarray:
        return np.bincount(side, values, 2 * len(n)).reshape(-1, 2).T

    no, yes = sums(weights[rows])
    direct, log_logs = yes / (no + yes), np.log(np.log(weights[rows]))
    found = []
    for tau in TAUS:
        u = np.exp(tau * log_logs)
        (no, yes), (no_squares, yes_squares) = sums(u), sums(u * u)
        p = yes / (no + yes)
        variance = scale * (no_squares * p**2 + yes_squares * (1 - p) ** 2) / (no + yes) ** 2
        found.append((((direct - p) ** 2).sum() / n_cells, variance.sum() / n_cells))
    bias, variance = np.array(found).T
    return pd.DataFrame(
        {"tau": TAUS, "squared_bias": bias, "variance": variance, "mse": bias + variance}
    )
