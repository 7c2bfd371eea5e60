import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pysummer as ps
from tests.graphs import grid
from tests.simulated import survey

AMAT = grid(2, 3)
POPULATION = pd.Series([10, 20, 30, 40, 50, 600], AMAT.index)


@pytest.fixture(scope="module", params=[None, "year"])
def fit(request):
    return ps.fit_generic(
        survey(AMAT, 3, 120),
        amat=AMAT,
        response_var="y",
        region_var="region",
        weight_var="w",
        time_var=request.param,
        engine="laplace",
        seed=1,
    )


def flat(values):
    return values.to_numpy().ravel()


def test_draws_agree_with_the_estimates(fit):
    assert fit.draws.dims == ("draw", "region", "time")[: 2 + ("time" in fit.estimates)]
    assert_allclose(flat(fit.draws.mean("draw")), fit.estimates["mean"], atol=0.005)
    assert_allclose(flat(fit.draws.std("draw")), fit.estimates["sd"], rtol=0.06)


def test_rank(fit):
    ranks = stats.rankdata(fit.draws, axis=1)
    found = fit.rank()
    assert_allclose(found["mean"], ranks.mean(axis=0).ravel())
    assert_allclose(found["prob_highest"], (ranks == 6).mean(axis=0).ravel())
    assert_allclose(fit.rank(ascending=False)["mean"], 7 - found["mean"])


def test_exceedance_of_an_interval_end(fit):
    row = fit.estimates.iloc[4]
    assert fit.exceedance(row["upper"])["probability"][4] == pytest.approx(0.025, abs=0.008)


def test_totals_match_by_label(fit):
    table = POPULATION[::-1].rename("people").rename_axis("area").reset_index()
    sizes = fit.estimates["region"].map(POPULATION)
    for given in (table, POPULATION[::-1], POPULATION.to_dict()):
        assert_allclose(fit.totals(given)["mean"], flat(fit.draws.mean("draw")) * sizes)


def test_aggregate(fit):
    groups = dict(zip(AMAT.index, "bbaaab", strict=True))
    found = fit.aggregate(groups, POPULATION)
    weights = POPULATION.rename_axis("region").to_xarray()
    for name, members in (("a", [2, 3, 4]), ("b", [0, 1, 5])):
        means = fit.draws.isel(region=members).weighted(weights[members]).mean("region")
        assert_allclose(found.loc[found["group"] == name, "sd"], flat(means.std("draw")))
    assert set(fit.aggregate(None, POPULATION)["group"]) == {"All"}


def test_difference(fit):
    gaps = fit.draws.sel(region="r01") - fit.draws.sel(region="r04")
    found = fit.difference("r01", "r04")
    assert_allclose(found["upper"], flat(gaps.quantile(0.975, "draw")))
    assert_allclose(found["prob_positive"], flat((gaps > 0).mean("draw")))
    assert fit.difference("r01")["other"].nunique() == 5


def test_to_arviz(fit):
    found = fit.to_arviz()
    assert_allclose(found.posterior["estimate"].to_numpy()[0], fit.draws)
    sd = fit.parameters.set_index("parameter").loc["sd_space"]
    assert float(found.posterior["sd_space"].median()) == pytest.approx(sd["median"], rel=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.totals(POPULATION[:-1]), "no row for 1 region: 'r05'"),
        (lambda fit: fit.totals(POPULATION.to_numpy()), "labelled by region"),
        (lambda fit: fit.totals(-POPULATION), "missing or negative"),
        (lambda fit: fit.difference("r1"), "nearest: 'r01'"),
        (lambda fit: fit.exceedance(30), "from 0 to 1"),
        (lambda fit: fit.exceedance("high"), "must be a number"),
    ],
)
def test_bad_input(fit, call, message):
    with pytest.raises(ps.InputError, match=message):
        call(fit)
