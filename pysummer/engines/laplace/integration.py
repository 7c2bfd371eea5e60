"""Integrating over the hyperparameters: a grid for one or two, quasi-random points for more.

Both rules are deterministic, so estimates do not depend on the seed.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import softmax, stdtrit

from pysummer.engines.gaussian.surface import LogDensity, Peak

# A grid goes on in every direction until the log density has fallen this far.
_DROP = 9.0
_MOST_GRID_POINTS = 3000
_TAILS = 12


@dataclass(frozen=True, eq=False)
class Rule:
    """Points z and weights for the posterior of the hyperparameters.

    `fine` resolves that posterior more closely, for its own quantiles and draws; `parent` is the
    point that stands in for each fine one. A grid is `complete` if it reached the tails all round;
    `log_ratios` are a sample's importance ratios.
    """

    z: np.ndarray
    weights: np.ndarray
    fine: np.ndarray
    fine_weights: np.ndarray
    parent: np.ndarray
    complete: bool = True
    log_ratios: np.ndarray | None = None


def grid_rule(log_density: LogDensity, peak: Peak, step: float) -> Rule:
    """A lattice along the peak's axes, `step` sds apart, grown outwards to the tails."""
    d = len(peak.centre)
    reach = int(3.6 / step)
    pending = {
        node
        for node in product(range(-reach, reach + 1), repeat=d)
        if step * np.linalg.norm(node) <= 3.6
    }
    moves = [*np.eye(d, dtype=int), *-np.eye(d, dtype=int)]
    known: dict[tuple[int, ...], float] = {}
    while pending and len(known) < _MOST_GRID_POINTS:
        fresh = sorted(pending)
        heights = log_density(peak.at(step * np.array(fresh)))
        known.update(zip(fresh, heights, strict=True))
        high = np.array(fresh)[heights > max(known.values()) - _DROP]
        pending = {tuple(node) for move in moves for node in (high + move).tolist()} - known.keys()
    nodes, heights = np.array(list(known), dtype=float), np.array(list(known.values()))
    heights -= heights.max()
    kept = np.flatnonzero(heights > -_DROP)
    # Within each cell, a lattice whose points all differ in every coordinate.
    m = 21 if len(kept) < 300 else 5
    offsets = (np.outer(np.arange(m), [1, 8][:d]) % m + 0.5) / m - 0.5
    fine = (nodes[kept, None] + offsets).reshape(-1, d)
    return Rule(
        z=peak.at(step * nodes[kept]),
        weights=softmax(heights[kept]),
        fine=peak.at(step * fine),
        fine_weights=softmax(_interpolated(nodes, heights, kept, offsets).ravel()),
        parent=np.repeat(np.arange(len(kept)), m),
        complete=not pending,
    )


def _interpolated(
    nodes: np.ndarray, heights: np.ndarray, kept: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """The log density in each kept cell, from a parabola through its neighbours on each axis."""
    known = dict(zip(map(tuple, nodes.tolist()), heights.tolist(), strict=True))
    result = np.repeat(heights[kept, None], len(offsets), axis=1)
    for move, offset in zip(np.eye(nodes.shape[1]), offsets.T, strict=True):
        up, down = (
            np.array([known.get(tuple(node), -np.inf) for node in (nodes[kept] + side).tolist()])
            for side in (move, -move)
        )
        up, down = (np.maximum(side - heights[kept], -8) for side in (up, down))
        result += np.outer((up - down) / 2, offset) + np.outer((up + down) / 2, offset**2)
    return result


@dataclass(frozen=True, eq=False)
class _Proposal:
    """Independent Student-t coordinates along a peak's axes, with a scale for each side."""

    peak: Peak
    below: np.ndarray
    above: np.ndarray

    def points(self, uniform: np.ndarray) -> np.ndarray:
        split = self.below / (self.below + self.above)
        low = uniform < split
        level = np.where(low, uniform / split, 1 + (uniform - split) / (1 - split)) / 2
        return self.peak.at(stdtrit(_TAILS, level) * np.where(low, self.below, self.above))

    def log_density(self, z: np.ndarray) -> np.ndarray:
        u = np.linalg.solve(self.peak.axes, (z - self.peak.centre).T).T
        t = u / np.where(u < 0, self.below, self.above)
        volume = np.linalg.slogdet(self.peak.axes)[1] + np.log(self.below + self.above).sum()
        return -(_TAILS + 1) / 2 * np.log1p(t * t / _TAILS).sum(axis=1) - volume


def sampled_rule(log_density: LogDensity, peak: Peak, n: int) -> Rule:
    """Importance sampling at about `n` Sobol points, after a pilot that fits the proposal."""
    from scipy.stats.qmc import Sobol

    d = len(peak.centre)

    def uniform(size: int, stream: int) -> np.ndarray:
        return Sobol(d, rng=stream).random_base2(round(np.log2(size))).clip(1e-9, 1 - 1e-9)

    # The sd on each side of each axis, from how far the density has fallen 2 sds out.
    heights = log_density(peak.at(np.vstack([np.zeros(d), -2 * np.eye(d), 2 * np.eye(d)])))
    sides = np.sqrt(2 / np.clip(heights[0] - heights[1:], 0.3, 8))
    proposal = _Proposal(peak, sides[:d], sides[d:])
    pilot = proposal.points(uniform(max(n // 4, 64), 0))
    for stream in range(1, 4):
        weights = softmax(log_density(pilot) - proposal.log_density(pilot))
        proposal = _refitted(proposal, pilot, weights)
        if 1 / (weights**2).sum() > len(pilot) / 4:
            break
        pilot = proposal.points(uniform(len(pilot), stream))
    for stream in range(4, 7):
        z = proposal.points(uniform(n, stream))
        log_ratios = log_density(z) - proposal.log_density(z)
        weights = softmax(log_ratios)
        if not lopsided(weights):
            break
        proposal, n = _refitted(proposal, z, weights), 2 * n
    kept = weights > 1e-4 / len(z)
    z, weights = z[kept], weights[kept] / weights[kept].sum()
    return Rule(z, weights, z, weights, np.arange(len(z)), log_ratios=log_ratios)


def lopsided(weights: np.ndarray) -> bool:
    """Whether one point of a sample has so much weight that the sample should be drawn again."""
    return bool(weights.max() > max(0.02, 10 / len(weights)))


def _refitted(proposal: _Proposal, z: np.ndarray, weights: np.ndarray) -> _Proposal:
    """Move a proposal towards the weighted sample's moments, as far as its size warrants."""
    d = z.shape[1]
    trust = 1 / (1 + 3 * d * (weights**2).sum())
    mean, old_mean = weights @ z, z.mean(axis=0)
    covariance = trust * ((z - mean).T * weights) @ (z - mean) + (1 - trust) * 0.8 * np.cov(z.T)
    mean = old_mean + np.sqrt(trust) * (mean - old_mean)
    # The symmetric root keeps each axis near one hyperparameter, whose skewness it can then take.
    sd = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(sd, sd))
    axes = sd[:, None] * (vectors * np.sqrt(values)) @ vectors.T
    u = np.linalg.solve(axes, (z - mean).T).T
    tilt = np.clip(trust * (weights @ u**3) / 1.6, -0.7, 0.7)
    return _Proposal(Peak(mean - axes @ (0.8 * tilt), axes), 1 - tilt / 2, 1 + tilt / 2)
