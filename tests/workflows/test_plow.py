from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pysummer as ps
from tests import graphs
from tests.proportions import exact_posterior, gap

MAP = graphs.grid(3, 4)
PEOPLE = pd.DataFrame(
    {
        "county": MAP.index.repeat(2),
        "age": ["young", "old"] * 12,
        "state": np.repeat([*"ABC"], 8),
        "N": np.column_stack([np.linspace(500, 4000, 12), np.linspace(4000, 500, 12)]).ravel(),
    }
)
P = expit(np.add.outer(np.linspace(-0.4, 0.4, 12), [-2, -0.5])).ravel()
TRUTH = (P * PEOPLE["N"]).groupby(PEOPLE["county"]).sum() / 4500
NAMES = {"response_var": "y", "region_var": "county", "weight_var": "w", "class_var": "age"}
NAMES |= {"state_var": "state", "engine": "laplace", "seed": 1}


def survey(seed=0, n=900):
    """The last county has no respondent."""
    rng = np.random.default_rng(seed)
    cell = rng.integers(0, 22, n)
    rows = PEOPLE.loc[cell, ["county", "age"]].reset_index(drop=True)
    return rows.assign(y=1 * (rng.random(n) < P[cell]), w=2 + rng.lognormal(3.5, 1, n))


def fit(data, population=PEOPLE, **options):
    return ps.fit_plow(data, population, **(NAMES | options))


def effective(data, tau, by):
    u = np.log(data["w"]) ** tau
    cells = data.assign(u=u, uy=u * data["y"]).groupby(by)
    return pd.DataFrame({"p": cells["uy"].sum() / cells["u"].sum(), "v": 1.0, "n": cells.size()})


def test_without_classes_or_states_it_matches_quadrature():
    people = pd.DataFrame({"county": MAP.index[:11], "N": 4500})
    options = {"class_var": None, "state_var": None, "tau": 0.8, "draws": 40_000}
    found = fit(survey(), people, historical=survey(1), alpha0=0.3, **options)
    rows = np.stack([effective(survey(k), 0.8, "county") for k in (0, 1)], axis=1)
    assert (
        gap(found.estimates, exact_posterior("effective_binomial", rows, powers=[1, 0.3])).max()
        < 0.08
    )


def test_the_whole_model_matches_importance_sampling():
    rng, n = np.random.default_rng(0), 400_000
    data = survey(n=150)
    found = fit(data, tau=1, draws=20_000).estimates
    cells = effective(data, 1, ["county", "age"]).reindex(PEOPLE[["county", "age"]]).fillna(0)
    # The effects come from their prior, and the two classes' levels from a wide proposal.
    sd, z = rng.exponential(1 / np.log(100), (2, n, 1)), rng.standard_normal((n, 2))
    level = np.array([-2, -0.5]) + 0.6 * z
    region = sd[0] * rng.standard_normal((n, 12)) + sd[1] * rng.standard_normal((n, 3)).repeat(4, 1)
    p = expit(region[:, :, None] + level[:, None, :]).reshape(n, 24)
    cases = (cells["p"] * cells["n"]).to_numpy()
    log = np.log(p) @ cases + np.log1p(-p) @ (cells["n"].to_numpy() - cases)
    log += 0.5 * (z**2).sum(axis=1) - 0.0005 * (level[:, 0] - level[:, 1]) ** 2
    weight = np.exp(log - log.max())
    assert weight.sum() ** 2 / (weight**2).sum() > 5000
    county = (p * PEOPLE["N"].to_numpy()).reshape(n, 12, 2).sum(axis=2) / 4500
    mean, square = (np.average(county**k, axis=0, weights=weight) for k in (1, 2))
    assert gap(found, pd.DataFrame({"mean": mean, "sd": np.sqrt(square - mean**2)})).max() < 0.06


def test_alpha0_runs_from_no_history_to_the_pooled_likelihood():
    now, old = survey(0), survey(1)
    columns = ["mean", "sd", "lower", "upper"]
    for alpha0 in (0, 1e-10):
        found = fit(now, historical=[old], alpha0=alpha0).estimates
        assert gap(found, fit(now).estimates[columns]).max() < 1e-4
    found = fit(now, historical=old, alpha0=1, weight_var=None).estimates
    assert gap(found, fit(pd.concat([now, old]), weight_var=None).estimates[columns]).max() < 1e-6
    found = fit(now, historical=now, alpha0=1, tau=0.7).estimates
    assert gap(found, fit(pd.concat([now, now]), tau=0.7).estimates[columns]).max() < 1e-6


def test_tau_of_0_is_the_unweighted_comparator():
    data = survey().assign(w=lambda d: d["w"] / 100)
    assert fit(data, tau=0).estimates["mean"].equals(fit(data, weight_var=None).estimates["mean"])


def test_tau_is_chosen_by_mse_and_plotted():
    data = survey()
    found = fit(data)
    curve, tau = found.tau_curve, found.diagnostics["tau"]
    assert tau == curve["tau"][curve["mse"].idxmin()]
    logs = np.log(data["w"]) ** tau
    expected = [data["w"].max() / data["w"].min(), logs.max() / logs.min()]
    assert found.weights["gelman_factor"].tolist() == pytest.approx(expected)
    assert ps.tau_plot(found).axes[0].lines[1].get_ydata().tolist() == curve["mse"].tolist()
    with pytest.raises(ps.InputError, match="tau=None"):
        ps.tau_plot(fit(data, tau=0.5))


def test_tables_are_matched_by_label_and_designs_are_taken():
    data = survey()
    expected = fit(data).estimates
    pd.testing.assert_frame_equal(fit(data[::-1], PEOPLE[::-1]).estimates, expected, rtol=1e-6)
    names = {k: v for k, v in NAMES.items() if k != "weight_var"}
    pd.testing.assert_frame_equal(
        ps.fit_plow(ps.SurveyDesign(data), PEOPLE, **names).estimates, expected
    )


def test_it_takes_a_spatial_effect_and_covariates():
    X = pd.DataFrame({"county": MAP.index, "x": np.linspace(-0.4, 0.4, 12)})
    data = survey(n=6000).assign(w=9)
    found = fit(data, amat=MAP, effects=[ps.BYM2()], X=X, state_var=None, population_var="N")
    slope = found.parameters.set_index("parameter").loc["x"]
    assert 0 < slope["lower"] < 1 < slope["upper"]
    assert np.abs(found.estimates["mean"] - TRUTH.to_numpy()).max() < 0.03


def test_weights_without_a_logarithm_are_refused_until_rescaled():
    data = survey().assign(w=lambda d: d["w"] * PEOPLE["N"].sum() / d["w"].sum())
    relative = data.assign(w=data["w"] / data["w"].mean())
    with pytest.raises(ps.InputError, match=r"1 or less.*rescale_weights=True"):
        fit(relative)
    assert (
        gap(
            fit(relative, rescale_weights=True).estimates, fit(data).estimates[["mean", "sd"]]
        ).max()
        < 1e-6
    )
    with pytest.warns(ps.SummerWarning, match="depend on that scale"):
        fit(data.assign(w=data["w"] * 1e6))


@pytest.mark.parametrize(
    ("data", "people", "message"),
    [
        (survey().assign(y=0), PEOPLE, "all the same"),
        (survey().query("age == 'old'"), PEOPLE, "class 'young'"),
        (survey().replace("old", "olde"), PEOPLE, "nearest: 'old'"),
        (survey(), PEOPLE[2:], "cannot be found in population"),
        (survey(), pd.concat([PEOPLE, PEOPLE]), "several rows"),
        (survey(), PEOPLE.assign(state=PEOPLE["age"]), "more than one state"),
        (survey(), PEOPLE.assign(N=-1), "negative"),
    ],
)
def test_bad_input_is_refused(data, people, message):
    with pytest.raises(ps.InputError, match=message):
        fit(data, people)


def test_validation_thins_the_chosen_counties_and_scores_them():
    data = survey(n=8000).assign(w=lambda d: 2 + d["w"] / 10)
    options = NAMES | {"historical": data, "n_counties": 4, "fraction": 0.02, "replicates": 4}
    found = ps.validate_plow(data, PEOPLE, TRUTH[:11], **options)
    table, summary = found.estimates, found.summary.set_index("method")
    assert len(table) == 4 * 4 * 3
    assert table["n"].mean() == pytest.approx(8000 / 11 * 0.02, rel=0.25)
    assert table["truth"].tolist() == TRUTH[table["region"]].tolist()
    plow = table[table["method"] == "plow"]
    assert summary.loc["plow", "mse"] == pytest.approx(
        ((plow["estimate"] - plow["truth"]) ** 2).mean()
    )
    assert summary.loc["plow", "mse"] < summary.loc["direct", "mse"] / 2
    with ThreadPoolExecutor(2) as pool:
        again = ps.validate_plow(data, PEOPLE, TRUTH[:11], executor=pool, **options)
    pd.testing.assert_frame_equal(again.estimates, table)
