"""Sparse algebra in the space of the effects, for big maps and for models with many sites.

The posterior precision is sum_m weight_m R_m + A' diag(precision) A. A time factor is held in its
eigenbasis, which removes its constraint; constraints over the map are left to `Pattern`.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from pysummer.engines.gaussian.base import Moments, Sites, ValueAndGradient, runs
from pysummer.linalg.ldl import Factor, Pattern, Rows
from pysummer.model.model import Model
from pysummer.model.structures import Autoregression
from pysummer.model.terms import Block

# Beyond this many operations, a target's skewness is taken from its own site alone.
_MOST_COVARIANCE_WORK = 2e10


class SparseSolver:
    """See `Solver`. `targets` maps the latent vector to the quantities wanted."""

    def __init__(self, model: Model, targets: sparse.csr_array) -> None:
        self.model, p = model, len(model.fixed.names)
        bases, groups = [sparse.eye_array(p)], [np.full(p, -1)]
        parts = [(0, sparse.diags_array(model.fixed.precision))]
        for block in model.blocks:
            basis, precisions, block_groups = _coordinates(block)
            parts += [(sum(map(len, groups)), precision) for precision in precisions]
            first = max(g.max(initial=-1) for g in groups) + 1
            groups.append(np.where(block_groups >= 0, block_groups + first, -1))
            bases.append(basis)
        self.basis = sparse.block_diag(bases, format="csr")
        self.observed, self.targets = model.observed @ self.basis, targets @ self.basis
        self.observed_transposed = sparse.csr_array(self.observed.T)
        n = self.basis.shape[1]
        priors = [_embedded(part, start, n) for start, part in parts]
        used = abs(sparse.vstack([self.observed, self.targets], format="csr"))
        self.pattern = Pattern(sum(map(abs, priors), used.T @ used), np.concatenate(groups))

        positions, lowers = zip(*map(self.pattern.entries, priors), strict=True)
        self._position = np.concatenate(positions)
        self._part = np.repeat(np.arange(len(lowers)), [lower.nnz for lower in lowers])
        self._i, self._j, self._value = (
            np.concatenate([getattr(lower, name) for lower in lowers])
            for name in ("row", "col", "data")
        )
        self._counted = self._value * np.where(self._i == self._j, 1, 2)
        self.observed_rows, self.target_rows = map(self.pattern.rows, (self.observed, self.targets))

        size, t = self.pattern.size, targets.shape[0]
        pairs = float((np.diff(used.indptr).astype(float) ** 2).sum())
        self.batch = max(1, min(64, 500_000 // (size + 10 * model.n_sites)))
        # Indirect addressing makes each of these slower than one of BLAS's.
        self.cost = 10 * (3 * self.pattern.operations + 20 * size + pairs)
        self.covariance_cost = 4.0 * t * (4 * size + self.observed.nnz + 3 * model.n_sites)
        self._fixed_gram: tuple[Sites, np.ndarray] | None = None

    def weights(self, hyper: np.ndarray) -> np.ndarray:
        """The coefficient of each R_m; the first is the fixed effects' prior."""
        parts = [np.ones(len(hyper))]
        for block in self.model.blocks:
            precision = 1 / np.maximum(block.variance(hyper), 1e-40)
            if block.rho is None:
                parts.append(precision)
            else:
                rho = hyper[:, block.rho]
                parts += [precision * c / (1 - rho**2) for c in (1, rho**2, rho)]
        return np.stack(parts, axis=1)

    def log_normaliser(self, hyper: np.ndarray) -> np.ndarray:
        """Half the log determinant of the prior precision, up to a constant."""
        total = np.zeros(len(hyper))
        for block in self.model.blocks:
            per_node = block.inner.rank * np.log(np.maximum(block.variance(hyper), 1e-40))
            if block.rho is not None:
                per_node += (block.inner.n - 1) * np.log1p(-(hyper[:, block.rho] ** 2))
            total -= 0.5 * block.outer.rank * per_node
        return total

    def factorise(self, weights: np.ndarray, sites: Sites) -> tuple[Factor, np.ndarray]:
        """The posterior precision's factor and the posterior mean, at one point."""
        gram = self._fixed_gram
        if gram is None or gram[0] is not sites:
            gram = sites, np.zeros(self.pattern.size)
            self.pattern.add_gram(self.observed_rows, sites.precision[0], gram[1])
            self._fixed_gram = gram
        values = gram[1].copy()
        np.add.at(values, self._position, weights[self._part] * self._value)
        factor = self.pattern.factorise(values)
        return factor, factor.solve(self.observed_transposed @ (sites.precision * sites.mean)[0])

    def evidence(
        self, weights: np.ndarray, sites: Sites, factor: Factor, mean: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """The log evidence without `log_normaliser`, and mean' R_m mean for each m."""
        squares = self._traces(mean[self._i] * mean[self._j], len(weights))
        misfit = sites.precision[0] @ (sites.mean[0] - self.observed @ mean) ** 2
        value = -0.5 * (factor.log_determinant + misfit + weights @ squares)
        return (value if np.isfinite(value) else -np.inf), squares

    def evidence_function(self, sites: Sites) -> ValueAndGradient:
        """The gradient is -E[x' R_m x] / 2."""

        def evaluate(weights: np.ndarray) -> tuple[float, np.ndarray]:
            factor, mean = self.factorise(weights, sites)
            value, squares = self.evidence(weights, sites, factor, mean)
            return value, -0.5 * (
                squares + self._traces(factor.inverse()[self._position], len(weights))
            )

        return evaluate

    def condition(self, hyper: np.ndarray, sites: Sites) -> "SparseConditional":
        """Factorise at each row of `hyper`."""
        return SparseConditional(self, hyper, sites)

    def draw(
        self, hyper: np.ndarray, sites: Sites, point: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """One factorisation serves all the draws at a point."""
        draws, weights = np.empty((self.basis.shape[1], len(point))), self.weights(hyper)
        for k, rows in runs(point):
            factor, mean = self.factorise(weights[k], sites[k : k + 1])
            draws[:, rows] = mean[:, None] + factor.draw(rows.stop - rows.start, rng)
        return (self.basis @ draws).T

    @cached_property
    def own_site(self) -> np.ndarray:
        """For each target, the site with the same linear predictor, or -1."""
        probe = np.cos(np.arange(self.basis.shape[1]) ** 2.0)
        sites = {key: j for j, key in enumerate(np.round(self.observed @ probe, 11).tolist())}
        return np.array([sites.get(key, -1) for key in np.round(self.targets @ probe, 11).tolist()])

    def _traces(self, entries: np.ndarray, n_parts: int) -> np.ndarray:
        return np.bincount(self._part, self._counted * entries, n_parts)


class SparseConditional:
    """See `Conditional`."""

    def __init__(self, solver: SparseSolver, hyper: np.ndarray, sites: Sites) -> None:
        self._solver = solver
        self.log_evidence = solver.log_normaliser(hyper)
        self._factors, means = [], []
        for k, weights in enumerate(solver.weights(hyper)):
            own = sites[k : k + 1]
            factor, mean = solver.factorise(weights, own)
            self.log_evidence[k] += solver.evidence(weights, own, factor, mean)[0]
            self._factors.append(factor)
            means.append(mean)
        self._means = np.array(means).T

    def sites(self) -> Moments:
        """The mean and variance of each site's linear predictor."""
        return self._moments(self._solver.observed, self._solver.observed_rows)

    def targets(self) -> Moments:
        """The mean and variance of each target."""
        return self._moments(self._solver.targets, self._solver.target_rows)

    def cubed_covariances(self, loading: np.ndarray) -> np.ndarray:
        """For each target, the sum over sites of loading x cov(target, site)^3."""
        solver = self._solver
        if solver.covariance_cost > _MOST_COVARIANCE_WORK:
            own = solver.own_site
            return np.where(own >= 0, loading[:, own], 0) * self.targets()[1] ** 3
        result = np.empty((len(self._factors), solver.targets.shape[0]))
        for start in range(0, result.shape[1], 64):
            rows = slice(start, start + 64)
            targets = solver.targets[rows].toarray().T
            for k, factor in enumerate(self._factors):
                covariance = solver.observed @ factor.solve(targets)
                result[k, rows] = loading[k] @ (covariance * covariance * covariance)
        return result

    @cached_property
    def _inverses(self) -> list[np.ndarray]:
        return [factor.inverse() for factor in self._factors]

    def _moments(self, matrix: sparse.csr_array, rows: Rows) -> Moments:
        variances = [self._solver.pattern.variances(rows, z) for z in self._inverses]
        return (matrix @ self._means).T, np.array(variances)


def _coordinates(block: Block) -> tuple[sparse.sparray, list[sparse.sparray], np.ndarray]:
    """A block's basis, and in that basis its precision matrices and constraint groups."""
    inner, n = block.inner, block.inner.n
    if isinstance(inner, Autoregression):
        basis, interior = np.eye(n), np.diag(np.isin(np.arange(n), (0, n - 1), invert=True) * 1.0)
        precisions = [np.eye(n), interior, -1.0 * (np.abs(inner.lags) == 1)]
    else:
        basis = np.hstack([inner.spectrum[1], inner.flat.toarray()])
        precisions = [np.diag(np.pad(inner.spectrum[0], (0, inner.flat.shape[1])))]
    width = basis.shape[1]
    sets = np.column_stack(
        [block.outer.groups] * inner.rank + [block.trend_groups] * (width - inner.rank)
    )
    groups = np.where(sets >= 0, sets * width + np.arange(width), -1).ravel()
    groups[groups >= 0] = np.unique(groups[groups >= 0], return_inverse=True)[1]

    def kron(outer: sparse.sparray, factor: np.ndarray) -> sparse.sparray:
        return sparse.kron(outer, sparse.coo_array(factor), format="coo")

    return (
        kron(sparse.eye_array(block.outer.n), basis),
        [kron(block.outer.precision, precision) for precision in precisions],
        groups,
    )


def _embedded(matrix: sparse.sparray, start: int, n: int) -> sparse.csr_array:
    part = sparse.coo_array(matrix)
    whole = sparse.csr_array((part.data, (part.row + start, part.col + start)), shape=(n, n))
    whole.eliminate_zeros()
    return whole
