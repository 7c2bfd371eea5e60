import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import null_space

import pysummer as ps
from pysummer.linalg import ldl
from pysummer.model.structures import icar
from tests.graphs import csr, random_map


def problem(seed, n):
    """An ICAR with a flat intercept, partly observed: singular until it is constrained."""
    rng = np.random.default_rng(seed)
    structure = icar(csr(random_map(rng, n, density=2.5 / n)))
    design = np.column_stack([np.eye(n), np.ones(n)])[: n // 2 + 1]
    prior = np.pad(structure.precision.toarray(), (0, 1))
    weight = rng.uniform(0.1, 9, len(design))
    groups = np.append(structure.groups, -1)
    constraints = (groups == np.arange(groups.max() + 1)[:, None]).astype(float)
    basis = null_space(constraints)
    precision = prior + design.T * weight @ design
    inner = basis.T @ precision @ basis
    pattern = ldl.Pattern(sparse.csr_array(precision), groups)
    values, rows = pattern.values(sparse.csr_array(prior)), pattern.rows(sparse.csr_array(design))
    pattern.add_gram(rows, weight, values)
    log_determinant = np.linalg.slogdet(inner)[1] + np.log(constraints.sum(axis=1)).sum()
    covariance = basis @ np.linalg.inv(inner) @ basis.T
    return pattern, pattern.factorise(values), rows, design, covariance, log_determinant


@given(st.integers(0, 10_000), st.integers(2, 120))
def test_agrees_with_dense_algebra_on_the_constraints(seed, n):
    pattern, factor, rows, design, covariance, log_determinant = problem(seed, n)
    assert factor.log_determinant == pytest.approx(log_determinant, abs=1e-8)
    assert_allclose(factor.solve(np.eye(n + 1)), covariance, atol=1e-9)
    assert_allclose(factor.solve(np.arange(n + 1.0)), covariance @ np.arange(n + 1), atol=1e-7)
    assert_allclose(pattern.diagonal(factor.inverse()), np.diag(covariance), atol=1e-9)
    assert_allclose(
        pattern.variances(rows, factor.inverse()),
        np.diag(design @ covariance @ design.T),
        atol=1e-9,
    )


class UnitNoise:
    def standard_normal(self, shape):
        return np.eye(*shape)


@given(st.integers(0, 10_000), st.integers(2, 40))
def test_draws_have_exactly_the_constrained_covariance(seed, n):
    _, factor, _, _, covariance, _ = problem(seed, n)
    root = factor.draw(2 * n + 2, UnitNoise())
    assert_allclose(root @ root.T, covariance, atol=1e-9)


def test_a_factor_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(ldl, "MOST_OPERATIONS", 50)
    with pytest.raises(ps.InputError, match=r"too large.*the limit is 5e"):
        problem(0, 60)
