import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import logit, ndtr, ndtri

from pysummer.model import mixing
from pysummer.model.priors import PCCorrelation, PCMixing, PCPrecision
from pysummer.model.structures import Autoregression, icar, random_walk
from tests.graphs import csr, grid, icar_covariance, random_map, reference_map
from tests.shared import reference


def reference_structure(name):
    expected = reference("graph/scaled_icar").query("map == @name")
    return icar(csr(reference_map(name, expected["region"]))), expected


@pytest.mark.parametrize("name", ["king_county", "malawi", "demo_map", "demo_survey_map"])
def test_icar_scaling_matches_inla(name):
    structure, expected = reference_structure(name)
    # INLA adds a little to the diagonal before it inverts.
    assert_allclose(structure.precision.diagonal(), expected["scaled_diagonal"], rtol=1e-5)


def test_random_walk_scaling_matches_inla():
    for row in reference("graph/scaled_rw").itertuples():
        assert random_walk(row.n, row.order).precision[0, 0] == pytest.approx(row.scale, rel=1e-3)


@pytest.mark.parametrize("name", ["king_county", "malawi"])
def test_mixing_prior_matches_inla(name):
    expected = reference("graph/phi_prior").query("map == @name")
    prior = mixing.mixing_prior(PCMixing(), reference_structure(name)[0])
    z = np.linspace(-4, 4, 801)
    phi = prior.value(z)
    log_density = np.log(np.gradient(ndtr(z), z) / np.gradient(phi, z))
    found = np.interp(logit(expected["phi"]), logit(phi), log_density)
    assert_allclose(found, expected["log_density"], atol=0.02)


@given(st.integers(0, 10_000), st.integers(2, 25))
def test_icar_covariance_on_any_map(seed, n):
    amat = random_map(np.random.default_rng(seed), n, density=2 / n)
    root = icar(csr(amat)).root
    assert_allclose(root @ root.T, icar_covariance(amat), atol=1e-9)


def test_a_big_map_gets_the_same_scaling_and_prior_without_dense_algebra():
    amat = grid(22, 20, islands=2)
    amat.iloc[-1, -2] = amat.iloc[-2, -1] = 1
    structure = icar(csr(amat))
    assert_allclose(structure.variances, np.diag(icar_covariance(amat)), rtol=1e-8)
    assert_allclose(mixing.distances(structure), mixing.from_eigenvalues(structure), rtol=2e-4)


@given(st.floats(0.2, 0.9), st.floats(0.7, 0.99))
def test_pc_priors_put_alpha_where_they_say(u, alpha):
    z = np.array([ndtri(1 - alpha)])
    assert PCPrecision(u, alpha).value(z) == pytest.approx(u)
    assert PCCorrelation(u, alpha).value(z) == pytest.approx(u)


def test_ar1_root():
    root = Autoregression(5).roots(np.array([-0.4]))[0]
    assert_allclose(root @ root.T, (-0.4) ** np.abs(np.subtract.outer(range(5), range(5))))
