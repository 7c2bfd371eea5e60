"""The posterior of the hyperparameters with the latent field integrated out, and its mode."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pysummer.engines.gaussian.base import Sites, Solver
from pysummer.engines.gaussian.matching import Approximation, approximate, first_sites, match
from pysummer.model.model import Model

LogDensity = Callable[[np.ndarray], np.ndarray]
_FORECAST_POINTS = 200


class Surface:
    """The log posterior density of the unconstrained hyperparameters z."""

    def __init__(self, model: Model, solver: Solver, advance: Callable[[int], None]) -> None:
        self.model, self.solver, self._advance = model, solver, advance
        self._first = first_sites(model)
        self._known: dict[bytes, Sites] = {}
        self._heights: dict[bytes, float] = {}
        self._unsettled: set[bytes] = set()
        self._forecast: _Forecast | None = None
        self._learnt, self._top = 0, np.inf

    def __call__(self, z: np.ndarray) -> np.ndarray:
        """The log density at each row of `z`."""
        hyper, log_density = self.model.hyper_values(z), self.model.log_prior(z)
        for rows in self._batches(len(z)):
            start = self._first if self._forecast is None else self._forecast(z[rows])
            matched = match(self.model, self.solver, hyper[rows], start)
            log_density[rows] += matched.log_evidence
            if self.model.sampling.is_gaussian:
                continue
            for k, key in enumerate(point.tobytes() for point in z[rows]):
                self._known[key] = matched.sites[k : k + 1]
                if matched.settled[k]:
                    self._heights[key] = log_density[rows][k]
                else:
                    self._unsettled.add(key)
            if len(self._heights) > 1.3 * self._learnt or log_density[rows].max() > self._top + 1:
                self._learn()
        return log_density

    def _learn(self) -> None:
        self._learnt, self._top = len(self._heights), max(self._heights.values())
        keys = [key for key, height in self._heights.items() if height > self._top - 12]
        keys = [max(keys, key=self._heights.__getitem__), *keys[-_FORECAST_POINTS:]]
        z = np.array([np.frombuffer(key) for key in keys])
        self._forecast = _Forecast(z, self.sites(z), self._first.mean)

    def sites(self, z: np.ndarray) -> Sites:
        """The stand-ins found at rows of `z` that have been evaluated."""
        if not self._known:
            return self._first
        found = [self._known[point.tobytes()] for point in z]
        return Sites(
            *(np.vstack([getattr(s, name) for s in found]) for name in ("mean", "precision"))
        )

    def unsettled(self, z: np.ndarray) -> np.ndarray:
        """Where matching did not converge."""
        return np.array([point.tobytes() in self._unsettled for point in z])

    def revisit(self, hyper: np.ndarray, sites: Sites) -> Iterator[Approximation]:
        """The approximation at points whose stand-ins are known, batch by batch."""
        for rows in self._batches(len(hyper)):
            yield approximate(self.model, self.solver, hyper[rows], sites[rows])

    def _batches(self, n: int) -> Iterator[slice]:
        for start in range(0, n, self.solver.batch):
            yield slice(start, start + self.solver.batch)
            self._advance(min(self.solver.batch, n - start))


class _Forecast:
    """Stand-ins to start from, by regressing those already found on z. The first row is the best.

    They change smoothly with z, so this saves most of the sweeps of matching.
    """

    def __init__(self, z: np.ndarray, sites: Sites, reference: np.ndarray) -> None:
        self._centre, self._scale, self._reference = z[0], z.std(axis=0) + 1e-3, reference
        # A stand-in's mean is ill-determined when it is nearly flat, but its slope is not.
        values = np.hstack([np.log(sites.precision), sites.precision * (sites.mean - reference)])
        self._base, features = values[0], self._features(z)
        ridge = 0.01 * np.eye(features.shape[1])
        self._slopes = np.linalg.solve(
            features.T @ features + ridge, features.T @ (values - values[0])
        )

    def __call__(self, z: np.ndarray) -> Sites:
        log_precision, slope = np.split(self._base + self._features(z) @ self._slopes, 2, axis=1)
        base = self._base[: log_precision.shape[1]]
        precision = np.exp(np.clip(log_precision, base - 2, base + 2))
        return Sites(self._reference + slope / precision, precision)

    def _features(self, z: np.ndarray) -> np.ndarray:
        u = np.clip((z - self._centre) / self._scale, -4, 4)
        i, j = np.triu_indices(u.shape[1])
        return np.hstack([u, u[:, i] * u[:, j] / 4])


@dataclass(frozen=True, eq=False)
class Peak:
    """A mode, and as columns the axes of the Gaussian that has the same curvature."""

    centre: np.ndarray
    axes: np.ndarray

    def at(self, u: np.ndarray) -> np.ndarray:
        """From rows of standardised coordinates to z."""
        return self.centre + u @ self.axes.T


def find_peak(log_density: LogDensity, start: np.ndarray) -> Peak:
    """Newton's method, with differences taken along the current axes at half an sd.

    Wide differences describe the bulk of the posterior, which is what integration needs, and are
    blind to the small errors that matching leaves.
    """
    dimension = len(start)
    h, unit = 0.5, np.eye(dimension)
    i, j = np.triu_indices(dimension, 1)
    stencil = h * np.vstack([unit, -unit, unit[i] + unit[j]])
    peak, radius = Peak(start, 0.5 * unit), 2.0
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
        step *= min(1.0, radius / max(float(np.linalg.norm(step)), 1e-12))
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
