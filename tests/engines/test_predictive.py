import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

import pysummer as ps
from tests.exact import bym2_grid, conditional
from tests.graphs import grid, icar_covariance
from tests.simulated import WEIGHTED_FIT, survey

pytestmark = pytest.mark.filterwarnings("ignore::pysummer.SummerWarning")
AMAT = grid(2, 4)
DATA = survey(AMAT, 2, 60)


def fit_of(data=DATA, **options):
    return ps.fit_generic(data, **{**WEIGHTED_FIT, "amat": AMAT, **options})


@pytest.mark.parametrize("engine", ["laplace", "pymc"])
def test_gaussian_criteria_match_dense_quadrature(engine):
    fit = fit_of(engine=engine, draws=8000 if engine == "laplace" else None)
    y, v, everything = fit.ht["ht_est"].to_numpy(), fit.ht["ht_variance"].to_numpy(), np.arange(8)
    covariances, log_prior = zip(*bym2_grid(icar_covariance(AMAT)), strict=True)

    def given(seen):
        found = [conditional(c, np.ones((8, 1)), [0], y[seen], v[seen], seen) for c in covariances]
        weights = softmax(np.array([f[0] for f in found]) + log_prior)
        return weights, np.array([f[1] for f in found]), np.array([np.diag(f[2]) for f in found])

    weights, mean, variance = given(everything[1:])
    left_out = np.log(weights @ stats.norm.pdf(y[0], mean[:, 0], np.sqrt(variance[:, 0] + v[0])))
    assert fit.loo["log_score"][0] == pytest.approx(
        left_out, abs=0.003 if engine == "laplace" else 0.06
    )

    weights, mean, variance = given(everything)
    centre = weights @ mean
    p_dic = (weights @ (variance + (mean - centre) ** 2) / v).sum()
    assert fit.criteria["dic"] == pytest.approx(
        2 * p_dic - 2 * stats.norm.logpdf(y, centre, v**0.5).sum(), abs=0.4
    )
    squares = (mean - y) ** 2
    second, fourth = (
        weights @ (variance + squares),
        weights @ (3 * variance**2 + 6 * variance * squares + squares**2),
    )
    p_waic = ((fourth - second**2) / (4 * v**2)).sum()
    fitted = np.log(weights @ stats.norm.pdf(y, mean, np.sqrt(variance + v))).sum()
    assert fit.criteria["waic"] == pytest.approx(2 * (p_waic - fitted), abs=0.5)


@pytest.mark.parametrize("time_var", [None, "year"])
def test_binomial_scores_match_a_refit_without_the_area(time_var):
    options = {"weight_var": None, "time_var": time_var}
    refit = fit_of(DATA.query("region != 'r03'"), draws=40_000, **options)
    counts = DATA.query("region == 'r03'").groupby(time_var or "region")["y"].agg(["sum", "size"])
    p = refit.draws.sel(region="r03").to_numpy().reshape(40_000, -1)
    expected = logsumexp(stats.binom.logpmf(counts["sum"], counts["size"], p).sum(axis=1)) - np.log(
        40_000
    )
    assert fit_of(**options).loo["log_score"][3] == pytest.approx(expected, abs=0.06)


def test_compare_prefers_the_model_that_made_the_data():
    amat = grid(5, 5)
    direct = pd.DataFrame({"region": amat.index, "y": np.arange(25) // 5 * 0.3, "v": 0.01})
    options = {"direct_est": direct, "direct_est_var": "v", "response_type": "gaussian"}
    table = ps.compare({"iid": fit_of(amat=None, **options), "bym2": fit_of(amat=amat, **options)})
    assert table["model"].tolist() == ["bym2", "iid"]
    assert table["loo_difference"][1] > 2 * table["loo_difference_se"][1] > 0


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"weight_var": None}, "different scales"),
        ({"method": "normal"}, "different scales"),
        ({"data": DATA[9:]}, "different data"),
    ],
)
def test_compare_refuses(other, message):
    with pytest.raises(ps.InputError, match=message):
        ps.compare([fit_of(), fit_of(**other)])
