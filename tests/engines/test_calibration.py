"""Simulation-based calibration of the Laplace engine: truths come from the prior."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, softmax

import pysummer as ps
from tests.exact import bym2_grid
from tests.graphs import grid, icar_covariance
from tests.simulated import covers, normal, respondents, space_time_field

pytestmark = pytest.mark.filterwarnings("ignore::pysummer.SummerWarning")


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_ranks_are_uniform_and_intervals_cover(family):
    rng, amat = np.random.default_rng(1), grid(3, 5, islands=1)
    covariances, log_prior = zip(*bym2_grid(icar_covariance(amat)), strict=True)
    options = {
        "amat": amat,
        "response_var": "y",
        "region_var": "region",
        "engine": "laplace",
        "draws": 199,
    }
    ranks, covered = [], []
    for seed, k in enumerate(rng.choice(len(log_prior), 300, p=softmax(log_prior))):
        truth = eta = rng.uniform(-1.5, 1.5) + normal(rng, covariances[k])
        if family == "gaussian":
            v = rng.uniform(0.01, 0.2, len(amat))
            direct = pd.DataFrame({"region": amat.index, "y": rng.normal(eta, v**0.5), "v": v})[2:]
            fit = ps.fit_generic(
                direct_est=direct,
                direct_est_var="v",
                response_type="gaussian",
                seed=seed,
                **options,
            )
        else:
            data, truth = respondents(rng, amat, eta, rng.integers(0, 30, len(amat))), expit(eta)
            fit = ps.fit_generic(data, weight_var=None, seed=seed, **options)
        # One area a fit, so that the ranks are independent.
        ranks.append((fit.draws[:, seed % len(amat)].to_numpy() < truth[seed % len(amat)]).sum())
        covered.append(covers(fit.estimates, truth))
    assert stats.chisquare(np.bincount(np.array(ranks) // 20, minlength=10)).pvalue > 0.01
    assert 0.93 <= np.mean(covered) <= 0.97


@pytest.mark.parametrize("type_st", [1, 2, 3, 4])
def test_each_interaction_is_recovered_with_honest_coverage(type_st):
    rng, amat = np.random.default_rng(type_st), grid(2, 3, islands=1)
    years, covered, errors = [*range(2001, 2008)], [], []
    for k in range(60):
        time_model = ("rw1", "rw2")[k % 2]
        eta = -2 + space_time_field(rng, amat, len(years), type_st, time_model)
        direct = pd.MultiIndex.from_product(
            [amat.index, years], names=["region", "years"]
        ).to_frame(index=False)
        direct = direct.assign(logit_est=rng.normal(eta.ravel(), 0.2), var_est=0.04)
        seen = (direct["years"] < 2007).to_numpy()
        fit = ps.smooth_direct(
            direct[seen],
            amat,
            year_label=years,
            time_model=time_model,
            type_st=type_st,
            engine="laplace",
            engine_options={"points": 256},
        )
        covered.append(covers(fit.estimates, expit(eta.ravel())))
        errors.append((fit.estimates["logit_mean"] - eta.ravel())[seen])
    assert 0.93 <= np.mean(covered) <= 0.97
    # The direct estimates are off by 0.2.
    assert np.sqrt(np.mean(np.square(errors))) < 0.18
