"""The posterior of the hyperparameters with the latent field integrated out, and its mode."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pysummer.engines.gaussian.base import Sites, Solver
from pysummer.engines.gaussian.matching import Matched, first_sites, match
from pysummer.model.model import Model

LogDensity = Callable[[np.ndarray], np.ndarray]


class Surface:
    """The log posterior density of the unconstrained hyperparameters z."""

    def __init__(self, model: Model, solver: Solver, advance: Callable[[int], None]) -> None:
        self.model, self.solver, self._advance = model, solver, advance
        self._start, self._best = first_sites(model), -np.inf
        self._known: dict[bytes, Sites] = {}
        self._unsettled: set[bytes] = set()
        if not model.sampling.is_gaussian:
            self(np.zeros((1, len(model.hyperparameters))))

    def __call__(self, z: np.ndarray) -> np.ndarray:
        """The log density at each row of `z`. Matching starts from the best point so far."""
        hyper, log_density = self.model.hyper_values(z), self.model.log_prior(z)
        for rows in self._batches(len(z)):
            matched = match(self.model, self.solver, hyper[rows], self._start)
            log_density[rows] += matched.log_evidence
            if not self.model.sampling.is_gaussian:
                for k, point in enumerate(z[rows]):
                    self._known[point.tobytes()] = matched.sites[k : k + 1]
                self._unsettled.update(point.tobytes() for point in z[rows][~matched.settled])
        top = np.argmax(log_density)
        if self._known and log_density[top] > self._best:
            self._start, self._best = self._known[z[top].tobytes()], log_density[top]
        return log_density

    def sites(self, z: np.ndarray) -> Sites:
        """The stand-ins found at rows of `z` that have been evaluated."""
        if not self._known:
            return self._start
        found = [self._known[point.tobytes()] for point in z]
        return Sites(
            *(np.vstack([getattr(s, name) for s in found]) for name in ("mean", "precision"))
        )

    def unsettled(self, z: np.ndarray) -> np.ndarray:
        """Where matching did not converge."""
        return np.array([point.tobytes() in self._unsettled for point in z])

    def revisit(self, hyper: np.ndarray, sites: Sites) -> Iterator[Matched]:
        """The approximation at points whose stand-ins are known, batch by batch."""
        for rows in self._batches(len(hyper)):
            yield match(self.model, self.solver, hyper[rows], sites[rows], refine=False)

    def _batches(self, n: int) -> Iterator[slice]:
        for start in range(0, n, self.solver.batch):
            yield slice(start, start + self.solver.batch)
            self._advance(min(self.solver.batch, n - start))


@dataclass(frozen=True, eq=False)
class Peak:
    """A mode, and as columns the axes of the Gaussian that has the same curvature."""

    centre: np.ndarray
    axes: np.ndarray

    def at(self, u: np.ndarray) -> np.ndarray:
        """From rows of standardised coordinates to z."""
        return self.centre + u @ self.axes.T


def find_peak(log_density: LogDensity, dimension: int) -> Peak:
    """Newton's method, with differences taken along the current axes at half an sd.

    Wide differences describe the bulk of the posterior, which is what integration needs, and are
    blind to the small errors that matching leaves.
    """
    h, unit = 0.5, np.eye(dimension)
    i, j = np.triu_indices(dimension, 1)
    stencil = h * np.vstack([unit, -unit, unit[i] + unit[j]])
    peak, radius = Peak(np.zeros(dimension), 0.5 * unit), 2.0
    height = log_density(peak.centre[None])[0]
    if not np.isfinite(height):
        raise FloatingPointError("The model's covariance could not be factorised.")
    for _ in range(60):
        rise = np.maximum(log_density(peak.at(stencil)) - height, -1e8)
        up, down, across = np.split(rise, [dimension, 2 * dimension])
        curvature = np.diag(-(up + down))
        curvature[i, j] = curvature[j, i] = up[i] + up[j] - across
        to_u = np.linalg.inv(peak.axes)
        slope = to_u.T @ (up - down) / (2 * h)
        values, vectors = np.linalg.eigh(to_u.T @ curvature @ to_u / h**2)
        # No posterior sd is much above the prior's, which is about 1.
        axes = vectors / np.sqrt(np.maximum(np.abs(values), 0.7))
        step = axes @ (axes.T @ slope)
        consistent = np.abs(np.log(np.linalg.svd(to_u @ axes, compute_uv=False))).max() < 0.7
        if step @ slope < 0.3 and consistent:
            return Peak(peak.centre + step, axes)
        step *= min(1.0, radius / max(np.linalg.norm(step), 1e-12))
        centre = peak.centre
        for share in (1.0, 0.4, 0.1):
            if (reached := log_density((centre + share * step)[None])[0]) > height:
                centre, height = centre + share * step, reached
                radius = max(2.0, 2 * share * float(np.linalg.norm(step)))
                break
        else:
            if consistent:
                return Peak(centre, axes)
        peak = Peak(centre, axes)
    return peak
