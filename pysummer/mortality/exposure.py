"""From each child's dates to its months at risk, one by one or counted by cell.

Dates are century month codes (CMC): January 1900 is 1. A child born in month b is k months old in
month b + k.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pysummer.mortality.bands import AgeBands


def year_of(month: np.ndarray) -> np.ndarray:
    """The calendar year of a century month."""
    return 1900 + (month - 1) // 12


def january_of(year: np.ndarray | int) -> np.ndarray:
    """The century month in which a year starts."""
    return (np.asarray(year) - 1900) * 12 + 1


@dataclass(frozen=True, eq=False)
class Lives:
    """Each child is at risk in the months ``start <= month < stop``, and may die in the last."""

    born: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    died: np.ndarray

    @property
    def months(self) -> np.ndarray:
        """The number of months at risk."""
        return np.maximum(self.stop - self.start, 0)

    @property
    def last_year(self) -> int | None:
        """The last year in which any child is at risk."""
        stops = self.stop[self.stop > self.start]
        return int(year_of(stops.max() - 1)) if len(stops) else None

    def between(self, start: np.ndarray, stop: np.ndarray) -> "Lives":
        """The part of each life in a window. A death after the window is not seen."""
        start, stop = np.maximum(self.start, start), np.minimum(self.stop, stop)
        return Lives(self.born, start, stop, self.died & (stop == self.stop) & (stop > start))


@dataclass(frozen=True, eq=False)
class Counts:
    """Deaths and months for each group, period and age band that has any months, in that order."""

    group: np.ndarray
    period: np.ndarray
    band: np.ndarray
    deaths: np.ndarray
    months: np.ndarray


def expand(lives: Lives) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For every person-month: the child, the century month, and whether the child died in it."""
    months = lives.months
    end = np.cumsum(months)
    child = np.repeat(np.arange(len(months)), months)
    month = np.arange(end[-1]) + (lives.start - (end - months))[child]
    died = np.zeros(len(child), dtype=np.int64)
    died[end[lives.died] - 1] = 1
    return child, month, died


def interval(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Which of the intervals between `edges`, closed on the left, holds each value."""
    return np.searchsorted(edges, values, side="right") - 1


def count_by_cell(
    lives: Lives, group: np.ndarray, bands: AgeBands, period_starts: np.ndarray
) -> Counts:
    """Count without expanding: a life meets each band once, and crosses few periods within it.

    `lives` must lie within the bands and the periods.
    """
    n_bands = len(bands)
    shape = (int(group.max()) + 1, (len(period_starts) - 1) * n_bands)
    # A sparse table sums its repeated entries, and never holds the empty cells.
    months = sparse.csr_array(shape, dtype=np.int64)
    for band in range(n_bands):
        part = lives.between(lives.born + bands.edges[band], lives.born + bands.edges[band + 1])
        left = part.stop > part.start
        row, start, stop = group[left], part.start[left], part.stop[left]
        period = interval(period_starts, start)
        while len(row):
            end = np.minimum(stop, period_starts[period + 1])
            months += sparse.csr_array((end - start, (row, period * n_bands + band)), shape=shape)
            left = end < stop
            row, start, stop, period = row[left], end[left], stop[left], period[left] + 1
    months.sort_indices()
    row, cell = np.repeat(np.arange(shape[0]), np.diff(months.indptr)), months.indices

    month = lives.stop[lives.died] - 1
    age = month - lives.born[lives.died]
    death_cell = interval(period_starts, month) * n_bands + interval(bands.edges, age)
    position = np.searchsorted(row * shape[1] + cell, group[lives.died] * shape[1] + death_cell)
    deaths = np.bincount(position, minlength=len(row))
    return Counts(row, cell // n_bands, cell % n_bands, deaths, months.data)
