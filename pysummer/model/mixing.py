"""The PC prior on BYM2's mixing parameter phi, which depends on the map.

With gamma the eigenvalues of the scaled ICAR covariance K, zeros included, the distance from the
iid model is d(phi) = sqrt(phi sum(gamma - 1) - sum log(1 + phi (gamma - 1))), and d is exponential.
"""

from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.special import expit, logit, ndtri

from pysummer.model.priors import SCORES, PCMixing, Tabulated
from pysummer.model.structures import DENSE_LIMIT, Structure

# As in INLA, the prior is cut at |logit phi| = 12.
LOGITS = np.linspace(-12, 12, 1201)
_distances: WeakKeyDictionary[Structure, np.ndarray] = WeakKeyDictionary()


def mixing_prior(prior: PCMixing, structure: Structure) -> Tabulated:
    """`prior` on the map whose scaled ICAR is `structure`."""
    d = distances(structure)
    rate = -np.log1p(-prior.alpha) / np.exp(np.interp(logit(prior.u), LOGITS, np.log(d)))
    below = -np.expm1(-rate * (d - d[0]))
    above = np.exp(-rate * (d - d[0])) * -np.expm1(-rate * (d[-1] - d))
    # Each tail from its own side, so that neither is lost to rounding.
    tail = np.maximum(np.minimum(below, above) / below[-1], 1e-300)
    scores = np.where(below < above, 1, -1) * ndtri(tail)
    return Tabulated(expit(np.interp(SCORES, scores, LOGITS)), str(prior))


def distances(structure: Structure) -> np.ndarray:
    """d(phi) at `LOGITS`, worked out once for each map."""
    if structure not in _distances:
        small = structure.n <= DENSE_LIMIT
        found = from_eigenvalues(structure) if small else from_factorisations(structure)
        _distances[structure] = np.maximum.accumulate(found)
    return _distances[structure]


def from_eigenvalues(structure: Structure) -> np.ndarray:
    """d(phi) at `LOGITS`, by its definition."""
    gamma = np.append(1 / structure.spectrum[0], np.zeros(structure.n - structure.rank))
    excess = np.outer(expit(LOGITS), gamma - 1)
    return np.sqrt((excess - np.log1p(excess)).sum(axis=1))


def from_factorisations(structure: Structure) -> np.ndarray:
    """d(phi) at `LOGITS`, from a few sparse determinants and a spline between them.

    On the constraints, |I + phi (K - I)| = |(1 - phi) Q + phi I| / |Q|; each constraint adds a
    zero eigenvalue, and so a factor 1 - phi.
    """
    from scipy.interpolate import make_interp_spline

    from pysummer.linalg.ldl import Pattern

    n = structure.n
    pattern = Pattern(structure.precision, structure.groups)
    precision, unit = pattern.values(structure.precision), pattern.values(sparse.eye_array(n))
    base = pattern.factorise(precision.copy())
    trace = pattern.diagonal(base.inverse()).sum()
    knots = LOGITS[::50]
    squares = [
        phi * (trace - n)
        - pattern.factorise((1 - phi) * precision + phi * unit).log_determinant
        + base.log_determinant
        - (n - structure.rank) * np.log1p(-phi)
        for phi in expit(knots)
    ]
    return np.exp(make_interp_spline(knots, np.log(squares) / 2, k=5)(LOGITS))
