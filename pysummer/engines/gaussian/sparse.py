"""Sparse algebra in the space of the effects, for big maps and for models with many sites.

The posterior precision is sum_m weight_m R_m + A' diag(precision) A. Constraints over time vanish
in the blocks' `Coordinates`; those over the map are left to `Pattern`.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from pysummer.engines.gaussian.base import Moments, Sites, ValueAndGradient, runs
from pysummer.engines.gaussian.coordinates import coordinates
from pysummer.limits import require_memory
from pysummer.linalg.ldl import Pattern, Rows
from pysummer.model.model import Model

# Beyond this many operations, a target's skewness is taken from its own site alone.
_MOST_COVARIANCE_WORK = 2e10


class SparseSolver:
    """See `Solver`. `targets` maps the latent vector to the quantities wanted."""

    def __init__(self, model: Model, targets: sparse.csr_array) -> None:
        self.model, p = model, len(model.fixed.names)
        bases, groups = [sparse.eye_array(p)], [np.full(p, -1)]
        parts = [(0, sparse.diags_array(model.fixed.precision))]
        self._blocks = [coordinates(block) for block in model.blocks]
        for own in self._blocks:
            parts += [(sum(map(len, groups)), precision) for precision in own.precisions]
            first = max(g.max(initial=-1) for g in groups) + 1
            groups.append(np.where(own.groups >= 0, own.groups + first, -1))
            bases.append(own.basis)
        self._unseen = [
            (own.block, own.unseen_variances(targets)) for own in self._blocks if own.unseen.size
        ]
        self.basis = sparse.block_diag(bases, format="csr")
        widest = sum(np.diff(sparse.csr_array(basis).indptr).max(initial=0) for basis in bases)
        require_memory(
            10 * widest * (model.n_sites + targets.shape[0]),
            f"A model of {targets.shape[0]:,} estimates and {model.size:,} effects",
            "Use fewer regions or longer periods.",
        )
        self.observed, self.targets = model.observed @ self.basis, targets @ self.basis
        self.observed_transposed = sparse.csr_array(self.observed.T)
        n = self.basis.shape[1]
        priors = [_embedded(part, start, n) for start, part in parts]
        used = abs(sparse.vstack([self.observed, self.targets], format="csr"))
        self.pattern = Pattern(sum(map(abs, priors), used.T @ used), np.concatenate(groups))

        positions, lowers = zip(*map(self.pattern.entries, priors), strict=True)
        # The entries that any R_m has, and each R_m's values there.
        self.position, first, entry = np.unique(np.concatenate(positions), True, True)
        i, j, value = (
            np.concatenate([getattr(lower, name) for lower in lowers])
            for name in ("row", "col", "data")
        )
        part = np.repeat(np.arange(len(lowers)), [lower.nnz for lower in lowers])
        shape = len(self.position), len(lowers)
        self.pairs = i[first], j[first]
        self.prior = sparse.csr_array((value, (entry, part)), shape=shape)
        # Only the lower triangle is stored, so a trace counts the entries off the diagonal twice.
        self.traces = sparse.csr_array((value * (2 - (i == j)), (part, entry)), shape=shape[::-1])
        self.observed_rows, self.target_rows = map(self.pattern.rows, (self.observed, self.targets))

        size, t = self.pattern.size, targets.shape[0]
        pairs = float((np.diff(used.indptr).astype(float) ** 2).sum())
        self.batch = max(1, min(64, 500_000 // (size + 10 * model.n_sites)))
        # Indirect addressing makes each of these slower than one of BLAS's.
        self.cost = 10 * (3 * self.pattern.operations + 20 * size + pairs) + 1e6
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
        for own in self._blocks:
            block = own.block
            per_node = own.rank * np.log(np.maximum(block.variance(hyper), 1e-40))
            if block.rho is not None:
                per_node += (block.inner.n - 1) * np.log1p(-(hyper[:, block.rho] ** 2))
            total -= 0.5 * block.outer.rank * per_node
        return total

    def gram(self, sites: Sites) -> np.ndarray:
        """A' diag(precision) A for each row of `sites`; remembered while they stay the same."""
        gram = self._fixed_gram
        if gram is None or gram[0] is not sites:
            gram = sites, np.zeros((len(sites.mean), self.pattern.size))
            for precision, values in zip(sites.precision, gram[1], strict=True):
                self.pattern.add_gram(self.observed_rows, precision, values)
            self._fixed_gram = gram
        return gram[1]

    def evidence_function(self, sites: Sites) -> ValueAndGradient:
        """The gradient is -E[x' R_m x] / 2."""

        def evaluate(weights: np.ndarray) -> tuple[float, np.ndarray]:
            found = SparseConditional(self, weights[None], sites)
            traces = self.traces @ found.inverses[0][self.position]
            return found.log_evidence[0], -0.5 * (found.squares[:, 0] + traces)

        return evaluate

    def condition(self, hyper: np.ndarray, sites: Sites) -> "SparseConditional":
        """Factorise at each row of `hyper`."""
        found = SparseConditional(self, self.weights(hyper), sites)
        found.log_evidence += self.log_normaliser(hyper)
        found.unseen = [(block.variance(hyper), variances) for block, variances in self._unseen]
        return found

    def draw(
        self, hyper: np.ndarray, sites: Sites, point: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """One factorisation serves all the draws at a point."""
        draws = np.empty((self.basis.shape[1], len(point)))
        for points, slices in runs(point, self.batch):
            found = self.condition(hyper[points], sites[points])
            for factor, mean, rows in zip(found.factors, found.means.T, slices, strict=True):
                draws[:, rows] = mean[:, None] + factor.draw(rows.stop - rows.start, rng)
        latent = (self.basis @ draws).T
        for own in self._blocks:
            if own.unseen.size:
                sd = np.sqrt(own.block.variance(hyper[point]))
                latent[:, own.block.where] += sd[:, None] * own.unseen_draws(len(point), rng)
        return latent

    @cached_property
    def own_site(self) -> np.ndarray:
        """For each target, the site with the same linear predictor, or -1."""
        probe = np.cos(np.arange(self.basis.shape[1]) ** 2.0)
        sites = {key: j for j, key in enumerate(np.round(self.observed @ probe, 11).tolist())}
        return np.array([sites.get(key, -1) for key in np.round(self.targets @ probe, 11).tolist()])


class SparseConditional:
    """See `Conditional`. `squares` is mean' R_m mean, for each m and each point."""

    def __init__(self, solver: SparseSolver, weights: np.ndarray, sites: Sites) -> None:
        self._solver, pattern = solver, solver.pattern
        #: For each block that the data see only in part, its variances and the targets' shares.
        self.unseen: list[tuple[np.ndarray, np.ndarray]] = []
        values = np.array(
            np.broadcast_to(solver.gram(sites), (len(weights), pattern.size)), order="C"
        )
        values[:, solver.position] += (solver.prior @ weights.T).T
        self.factors = [pattern.factorise(row) for row in values]
        pulls = (solver.observed_transposed @ (sites.precision * sites.mean).T).T
        self.means = np.array(
            [f.solve(pulls[k % len(pulls)]) for k, f in enumerate(self.factors)]
        ).T
        self._fitted = (solver.observed @ self.means).T
        self.squares = solver.traces @ (self.means[solver.pairs[0]] * self.means[solver.pairs[1]])
        self.log_evidence = -0.5 * (
            np.array([factor.log_determinant for factor in self.factors])
            + (sites.precision * (sites.mean - self._fitted) ** 2).sum(axis=1)
            + (weights * self.squares.T).sum(axis=1)
        )
        self.log_evidence[np.isnan(self.log_evidence)] = -np.inf

    def sites(self) -> Moments:
        """The mean and variance of each site's linear predictor."""
        return self._fitted, self._variances(self._solver.observed_rows)

    def targets(self) -> Moments:
        """The mean and variance of each target."""
        variances = sum(
            (np.outer(*pair) for pair in self.unseen), self._variances(self._solver.target_rows)
        )
        return (self._solver.targets @ self.means).T, variances

    def cubed_covariances(self, loading: np.ndarray) -> np.ndarray:
        """For each target, the sums over sites of loading x cov(target, site)^3 and its square."""
        solver = self._solver
        if solver.covariance_cost > _MOST_COVARIANCE_WORK:
            own = solver.own_site
            terms = np.where(own >= 0, loading[:, own], 0) * self.targets()[1] ** 3
            return np.array([terms, terms**2])
        result = np.empty((2, len(self.factors), solver.targets.shape[0]))
        for start in range(0, result.shape[2], 64):
            rows = slice(start, start + 64)
            targets = solver.targets[rows].toarray().T
            for k, factor in enumerate(self.factors):
                cubes = solver.observed @ factor.solve(targets)
                cubes *= cubes * cubes
                result[0, k, rows] = loading[k] @ cubes
                cubes *= cubes
                result[1, k, rows] = loading[k] ** 2 @ cubes
        return result

    @cached_property
    def inverses(self) -> list[np.ndarray]:
        """Each point's covariance, on the pattern."""
        return [factor.inverse() for factor in self.factors]

    def _variances(self, rows: Rows) -> np.ndarray:
        return np.array([self._solver.pattern.variances(rows, z) for z in self.inverses])


def _embedded(matrix: sparse.sparray, start: int, n: int) -> sparse.csr_array:
    part = sparse.coo_array(matrix)
    whole = sparse.csr_array((part.data, (part.row + start, part.col + start)), shape=(n, n))
    whole.eliminate_zeros()
    return whole
