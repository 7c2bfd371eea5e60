import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from pysummer.model.overdispersed import BetaBinomial
from pysummer.model.priors import LogitNormal


@given(st.integers(0, 10_000), st.sampled_from([1, 5, 40, 3000]), st.floats(-12, 3))
def test_rows_and_pooled_sites_match_scipy(seed, most, logit_rho):
    rng = np.random.default_rng(seed)
    site = rng.permutation(np.arange(40) % 5)
    trials = rng.integers(1, most + 1, 40)
    y = rng.binomial(trials, rng.choice([0, 0.02, 0.6], 40))
    eta, rho = rng.normal(-2, 3, 5), expit(logit_rho)
    a, b = expit(eta[site]) * (1 / rho - 1), expit(-eta[site]) * (1 / rho - 1)
    expected = np.bincount(site, stats.betabinom.logpmf(y, trials, a, b))
    sampling = BetaBinomial.pooled(y, trials, site, LogitNormal(0, 0.4))
    assert_allclose(sampling.site_log_density(eta, [rho]), expected, atol=1e-5)
    rows = sampling.log_density(eta[sampling.site], [rho])
    assert_allclose(sampling.by_site(rows), expected, atol=1e-5)
