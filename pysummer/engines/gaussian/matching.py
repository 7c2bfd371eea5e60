"""Gaussian stand-ins for a likelihood that is not Gaussian.

Laplace's method matches the log likelihood's slope and curvature at the mode, which misplaces the
mean of a skewed posterior. Here the same fixed-point iteration matches instead the mean and the
variance of each site's posterior, by quadrature (expectation propagation). It tends to Laplace's
method as the posterior narrows, and needs no derivatives.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from pysummer.engines.gaussian.base import Conditional, Moments, Sites, Solver
from pysummer.model.model import Model

TOLERANCE = 0.02
_MOST_SWEEPS = 60


@dataclass(frozen=True, eq=False)
class Tilted:
    """Each site's posterior with its true likelihood in place of its stand-in.

    `log_ratio` is the log mean of likelihood / stand-in; the rest are moments in units of the
    Gaussian approximation's sd, the higher ones central.
    """

    log_ratio: np.ndarray
    shift: np.ndarray
    variance: np.ndarray
    third: np.ndarray
    fourth: np.ndarray


@dataclass(frozen=True, eq=False)
class Matched:
    """The approximation at a batch of points. Only a Gaussian likelihood has no `tilted`."""

    sites: Sites
    conditional: Conditional
    log_evidence: np.ndarray
    settled: np.ndarray
    tilted: Tilted | None = None
    moments: Moments | None = None


def first_sites(model: Model) -> Sites:
    """The sampling model's own guess, which is exact if it is Gaussian."""
    mean, precision = model.sampling.site_guess()
    return Sites((mean - model.offset)[None], precision[None])


@cache
def normal_quadrature(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Hermite nodes and weights for N(0, 1)."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(n)
    return nodes, weights / weights.sum()


def log_ratios(model: Model, hyper: np.ndarray, sites: Sites, eta: np.ndarray) -> np.ndarray:
    """log(likelihood / stand-in) for each site, at linear predictors without the offset."""
    exact = model.sampling.site_log_density(eta + model.offset, model.sampling_values(hyper))
    return exact + 0.5 * sites.precision * (eta - sites.mean) ** 2


def tilt(model: Model, hyper: np.ndarray, sites: Sites, moments: Moments) -> Tilted:
    """Integrate each site's likelihood over its Gaussian marginal."""
    nodes, weights = normal_quadrature(model.sampling.quadrature_nodes)
    mean, variance = moments
    ratio = log_ratios(model, hyper, sites, mean + nodes[:, None, None] * np.sqrt(variance))
    top = ratio.max(axis=0)
    ratio -= top
    np.exp(ratio, out=ratio)
    raw = np.tensordot(weights * nodes ** np.arange(5)[:, None], ratio, 1)
    m1, m2, m3, m4 = raw[1:] / raw[0]
    square = m1 * m1
    return Tilted(
        log_ratio=top + np.log(raw[0]),
        shift=m1,
        variance=m2 - square,
        third=m3 - m1 * (3 * m2 - 2 * square),
        fourth=m4 - 4 * m1 * m3 + square * (6 * m2 - 3 * square),
    )


def match(
    model: Model, solver: Solver, hyper: np.ndarray, sites: Sites, refine: bool = True
) -> Matched:
    """Iterate from `sites` until no marginal moves; or, if not `refine`, take them as they are."""
    conditional = solver.condition(hyper, sites)
    settled = np.ones(len(hyper), dtype=bool)
    if model.sampling.is_gaussian:
        return Matched(sites, conditional, conditional.log_evidence, settled)
    floor = 1e-6 * first_sites(model).precision
    step, last_change = np.ones((len(hyper), 1)), np.full(len(hyper), np.inf)
    moments = _site_moments(conditional, sites)
    tilted = tilt(model, hyper, sites, moments)
    for _ in range(_MOST_SWEEPS * refine):
        sites = _updated(sites, moments, tilted, step, floor)
        conditional = solver.condition(hyper, sites)
        (old_mean, old_variance), moments = moments, _site_moments(conditional, sites)
        tilted = tilt(model, hyper, sites, moments)
        # Sites that share an effect move together, so a small correction to each one does not
        # show convergence; only a small move of the marginals does.
        moved = np.abs(moments[0] - old_mean) / np.sqrt(moments[1])
        change = (
            np.maximum(moved, np.abs(old_variance / moments[1] - 1) / 2).max(axis=1) / step[:, 0]
        )
        settled = change < TOLERANCE
        if (settled | ~np.isfinite(conditional.log_evidence)).all():
            break
        swinging = ~settled & (change > 0.9 * last_change)
        step[swinging], last_change = np.maximum(step[swinging] * 0.7, 0.2), change
    log_evidence = conditional.log_evidence + tilted.log_ratio.sum(axis=1)
    log_evidence[np.isnan(log_evidence)] = -np.inf
    return Matched(sites, conditional, log_evidence, settled, tilted, moments)


def _site_moments(conditional: Conditional, sites: Sites) -> Moments:
    mean, variance = conditional.sites()
    # A point whose factorisation failed has no weight; it only has to stay finite.
    sound = np.isfinite(conditional.log_evidence)[:, None] & (variance > 0)
    return np.where(sound, mean, 0), np.where(sound, variance, 1)


def _updated(
    sites: Sites, moments: Moments, tilted: Tilted, step: np.ndarray, floor: np.ndarray
) -> Sites:
    mean, variance = moments
    # Far from the fixed point the quadrature cannot be trusted with a large change.
    wanted = (1 / np.clip(tilted.variance, 0.3, 3) - 1) / variance
    precision = np.maximum(sites.precision + step * wanted, np.maximum(floor, sites.precision / 5))
    added = precision - sites.precision
    shift = step * tilted.shift * np.sqrt(variance)
    pull = sites.precision * sites.mean + (mean + shift) * added + shift / variance
    return Sites(pull / precision, precision)
