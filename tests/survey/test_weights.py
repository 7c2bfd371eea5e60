import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import pysummer as ps
from pysummer.survey import log_weights, zeros


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.01, 1e4), min_size=1, max_size=30))
def test_kish_inefficiency_is_the_share_of_the_sample_that_is_lost(weights):
    w = np.array(weights)
    lost = 1 - w.sum() ** 2 / (w**2).sum() / len(w)
    assert ps.kish_inefficiency(weights) == pytest.approx(lost, abs=1e-12)


def test_weight_summaries_take_designs_and_skip_zeros():
    design = ps.SurveyDesign(pd.DataFrame({"w": [0, 2, 8.0]}))
    assert ps.gelman_factor(design) == ps.gelman_factor([2, np.nan, 8]) == 4
    for bad in ("w", [-1, 2], [0, 0]):
        with pytest.raises(ps.InputError):
            ps.kish_inefficiency(bad)


PEOPLE = pd.DataFrame({"age": [2, 2, 1, 1], "sex": [*"mfmf"], "N": [40, 30, 20, 10]})


def test_poststratified_weights_meet_the_counts_and_keep_their_ratios():
    data = pd.DataFrame(
        {"age": ["1", "1", "2", "2", "2"], "sex": [*"Fmfmm"], "w": [7, 7, 7, 1, 3]},
        index=[*"vwxyz"],
    )
    found = ps.poststratify_weights(data, PEOPLE, ["age", "sex"], weight_var="w")
    assert found.to_dict() == pytest.approx({"v": 10, "w": 20, "x": 30, "y": 10, "z": 30})


def test_poststrata_that_do_not_match_are_reported():
    data = pd.DataFrame({"age": [1, 1, 2], "sex": [*"fmf"]})
    with pytest.warns(ps.SummerWarning, match=r"'2 / m'.*40\.0%"):
        ps.poststratify_weights(data, PEOPLE, "~age+sex")
    with pytest.raises(ps.InputError, match="no row for '1 / f'"):
        ps.poststratify_weights(data, PEOPLE[:3], "~age+sex")
    with pytest.raises(ps.InputError, match="population_var"):
        ps.poststratify_weights(data, PEOPLE, "sex")


def test_beta_binomial_means_maximise_scipys_likelihood():
    rng = np.random.default_rng(1)
    n = rng.integers(1, 60, 80)
    y = rng.binomial(n, rng.beta(2, 12, 80))
    best = optimize.minimize(
        lambda z: -stats.betabinom.logpmf(y, n, *np.exp(z)).sum(), [0, 2], method="Nelder-Mead"
    )
    a, b = np.exp(best.x)
    assert zeros.beta_binomial_means(y, n) == pytest.approx((y + a) / (n + a + b), rel=1e-3)


def test_gamma_variances_maximise_scipys_f_likelihood():
    rng = np.random.default_rng(2)
    df = rng.integers(1, 20, 100)
    spread = 0.3 / rng.gamma(4, 1 / 4, 100) * rng.chisquare(df) / df
    best = optimize.minimize(
        lambda z: -stats.f.logpdf(spread[2:], df[2:], np.exp(z[0]), scale=np.exp(z[1])).sum(),
        [1, 0],
        method="Nelder-Mead",
    )
    nu, s2 = np.exp(best.x)
    df[0], spread[:2] = 0, 0
    found = zeros.gamma_variances(spread, df, spread > 0)
    assert found == pytest.approx((nu * s2 + df * spread) / (nu + df), rel=1e-3)


def test_the_mse_curve_matches_a_loop_over_cells():
    rng = np.random.default_rng(3)
    cell, y, w = (
        rng.integers(0, 30, 120),
        1.0 * (rng.random(120) < 0.3),
        2 + rng.lognormal(3, 1, 120),
    )
    curve = log_weights.mse_curve(cell, y, w, np.full(30, 40.0)).set_index("tau")
    for tau in (0, 0.37, 1):
        errors = []
        for rows in (cell == k for k in range(30) if (cell == k).sum() > 1):
            n, u = rows.sum(), np.log(w[rows]) ** tau
            p = np.average(y[rows], weights=u)
            variance = (1 - n / 40) / (n * (n - 1)) * ((u / u.mean() * (y[rows] - p)) ** 2).sum()
            errors.append((np.average(y[rows], weights=w[rows]) - p) ** 2 + variance)
        assert curve.loc[tau, "mse"] == pytest.approx(np.mean(errors))
