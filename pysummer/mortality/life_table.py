"""The probability of dying in each cell, from the monthly hazards of its age bands.

With q_a the weighted deaths over the weighted months M_a of band a, and n_a its length,

    p = 1 - prod_a (1 - q_a)^n_a.

By the delta method a row with weight w, d deaths and m months has the score

    (1 - p) n_a / (1 - q_a) * w (d - q_a m) / M_a,

and the design's variance of the summed scores is that of p, covariances between bands included.
With replicate weights, p is computed again under each replicate instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pysummer.mortality.bands import AgeBands
from pysummer.survey.design import SurveyDesign
from pysummer.survey.replicates import ReplicateDesign


@dataclass(frozen=True, eq=False)
class Exposure:
    """Weighted deaths and months at risk, summed over runs of like rows that start at `row`."""

    bands: AgeBands
    row: np.ndarray
    band: np.ndarray
    deaths: np.ndarray
    months: np.ndarray


@dataclass(frozen=True, eq=False)
class LifeTables:
    """One entry per cell. The estimate is NaN without deaths or with too few bands."""

    probability: np.ndarray
    variance: np.ndarray
    empty_bands: np.ndarray
    too_few_bands: np.ndarray


def weighted_exposure(
    design: SurveyDesign,
    bands: AgeBands,
    band: np.ndarray,
    deaths: np.ndarray,
    months: np.ndarray,
    keys: Sequence[np.ndarray],
) -> Exposure:
    """Sum the adjacent rows that share their band, sampling unit and all of `keys`.

    Scores are linear in deaths and months, so this changes nothing but the time taken. A child's
    months come in such runs.
    """
    starts = np.zeros(len(band), dtype=bool)
    starts[0] = True
    for key in (band, design.units, *keys):
        starts[1:] |= key[1:] != key[:-1]
    row = np.flatnonzero(starts)
    deaths, months = (np.add.reduceat(design.weights * x, row) for x in (deaths, months))
    return Exposure(bands, row, band[row], deaths, months)


def life_tables(
    design: SurveyDesign, exposure: Exposure, cell: np.ndarray, n_cells: int
) -> LifeTables:
    """Estimate every cell in one pass, given the cell of each run of `exposure`; -1 is none."""
    n_bands = len(exposure.bands)
    size = n_cells * n_bands
    # Runs outside every cell go to a spare last slot, which saves copying the others.
    slot = np.where(cell >= 0, cell * n_bands + exposure.band, size)

    def by_band(values: np.ndarray) -> np.ndarray:
        return np.bincount(slot, values, size + 1)[:size].reshape(n_cells, n_bands)

    def by_run(values: np.ndarray) -> np.ndarray:
        return np.append(values, 0)[slot]

    deaths, months = by_band(exposure.deaths), by_band(exposure.months)
    observed = months > 0
    months = np.where(observed, months, 1)
    hazard = deaths / months
    length = months_represented(observed, exposure.bands.months)
    survival = np.prod((1 - hazard) ** length, axis=1)

    # A hazard of 1 makes the survival 0, and with it every slope of that cell.
    slope = survival[:, None] * length / np.where(hazard < 1, 1 - hazard, 1)
    residual = exposure.deaths - by_run(hazard) * exposure.months
    domain, scores = np.full(len(design.data), -1), np.zeros(len(design.data))
    domain[exposure.row], scores[exposure.row] = cell, by_run(slope / months) * residual
    if isinstance(design, ReplicateDesign):
        variance = _replicated(design, exposure, np.where(cell >= 0, slot, -1), hazard, length)
    else:
        variance = design.variance(domain, scores, n_cells)
    if design.margins or isinstance(design, ReplicateDesign):
        # Raking or rounding leaves a trace of variance in a cell within one PSU.
        inside = domain >= 0
        unclustered = np.bincount(domain[inside], scores[inside] ** 2, n_cells)
        deff = variance / np.where(unclustered > 0, unclustered, np.nan)
        variance = np.where(design.in_one_psu(domain, n_cells, deff), 0, variance)

    empty = n_bands - observed.sum(axis=1)
    too_few = 2 * empty >= n_bands
    usable = deaths.any(axis=1) & ~too_few
    return LifeTables(
        probability=np.where(usable, 1 - survival, np.nan),
        variance=np.where(usable, variance, np.nan),
        empty_bands=empty,
        too_few_bands=too_few,
    )


def _replicated(
    design: ReplicateDesign,
    exposure: Exposure,
    slot: np.ndarray,
    hazard: np.ndarray,
    length: np.ndarray,
) -> np.ndarray:
    """The variance of each cell's survival. A band that a replicate empties keeps its hazard."""
    deaths, months = (
        design.replicate_totals(slot, design.unweighted(x), hazard.size).reshape(*hazard.shape, -1)
        for x in (exposure.deaths, exposure.months)
    )
    again = np.where(months > 0, deaths / np.where(months > 0, months, 1), hazard[..., None])
    survival = np.prod((1 - again) ** length[..., None], axis=1)
    survival[~(months > 0).any(axis=1)] = np.nan
    return design.spread(survival, np.prod((1 - hazard) ** length, axis=1))


def months_represented(observed: np.ndarray, months: np.ndarray) -> np.ndarray:
    """The months to which each observed band's hazard applies, with the empty bands it covers.

    The oldest observed band stands in for those above it. Any other empty band takes the next
    older hazard: the younger one may be the newborn's, which is many times too high.

    Examples
    --------
    >>> months_represented(np.array([[True, False, True, False]]), np.array([1, 11, 12, 12]))
    array([[ 1,  0, 35,  0]])
    """
    n_cells, n_bands = observed.shape
    band = np.arange(n_bands)
    oldest = np.where(observed, band, 0).max(axis=1, keepdims=True)
    next_older = np.minimum.accumulate(np.where(observed, band, oldest)[:, ::-1], axis=1)[:, ::-1]
    length = np.zeros(observed.shape, dtype=np.int64)
    np.add.at(length, (np.arange(n_cells)[:, None], next_older), months[None, :])
    return length
