import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.special import expit, logit

import pysummer as ps
from tests import graphs
from tests.proportions import exact_posterior, gap, log_likelihood

pytestmark = pytest.mark.filterwarnings("ignore::pysummer.SummerWarning")

CHEN = ["effective_binomial", "arcsine"]
LIU = ["fay_herriot", "normal_logistic", "normal_logistic_deff", "beta_logistic", "beta_two_part"]
REMEDIES = ["kish", "beta_binomial", "gamma", "pseudo_observation", "phantom"]
MAP = graphs.grid(3, 4)


def survey(seed=0, n=60):
    """Twelve areas; the first has 8 respondents and no case."""
    rng = np.random.default_rng(seed)
    area = np.repeat(np.arange(12), [8] + [n] * 11)
    y = (rng.random(len(area)) < expit(np.linspace(-1.6, -0.4, 12))[area]) & (area > 0)
    extra = {"w": rng.uniform(10, 40, len(area)), "year": np.arange(len(area)) % 3}
    return pd.DataFrame({"area": MAP.index[area], "y": y.astype(int), **extra})


def fit(data=None, **options):
    defaults = {"response_var": "y", "region_var": "area", "engine": "laplace", "seed": 1}
    weights = {"weight_var": "w"} if isinstance(data, pd.DataFrame) else {}
    return ps.fit_generic(data, **(defaults | weights | options))


def by_hand(data, synthetic):
    """Each area's estimate, variance and effective size. The first area's variance is a dummy."""
    rows, overall, n = [], np.average(data["y"], weights=data["w"]), len(data)
    for _, own in data.groupby("area"):
        w, y = own["w"] / own["w"].sum(), own["y"]
        p, kish = w @ y, 1 / (w @ w)
        variance = n / (n - 1) * ((w * (y - p)) ** 2).sum()
        if synthetic or p == 0:
            rows.append((p, overall * (1 - overall) / kish, kish))
        else:
            rows.append((p, variance, p * (1 - p) / variance))
    return np.array(rows)


def options_for(method):
    return {"method": method, "sampling_variance": "synthetic" if method in LIU else None}


@pytest.mark.parametrize("method", CHEN + LIU)
def test_each_method_matches_brute_force_quadrature(method):
    data = survey()
    found = fit(data, **options_for(method))
    errors = gap(found.estimates, exact_posterior(method, by_hand(data, method in LIU)))
    assert errors[["mean", "sd", "median"]].max() < 0.05
    assert errors[["lower", "upper"]].max() < 0.1
    assert found.diagnostics["ok"]


@pytest.mark.parametrize("method", CHEN + LIU)
def test_pymc_has_the_same_likelihood(method):
    data = survey()
    model = fit(data, **options_for(method)).to_pymc()
    outputs = [model.logp(model["y"], sum=False)[0], *model.replace_rvs_by_values([model["eta"]])]
    function = model.compile_fn(
        outputs, inputs=model.value_vars, mode="FAST_COMPILE", on_unused_input="ignore"
    )
    rng = np.random.default_rng(0)
    point = {v.name: rng.normal(size=n) for v in model.value_vars for n in [shape_of(v)]}
    found, eta = function(point)
    rows = by_hand(data, method in LIU)
    assert found == pytest.approx(
        [log_likelihood(method, *r, e) for r, e in zip(rows, eta, strict=True)]
    )


def shape_of(variable):
    return () if variable.ndim == 0 else 1 if variable.name.startswith("fixed") else 12


@pytest.mark.parametrize("method", ["arcsine", "beta_two_part"])
def test_the_engines_agree_with_a_zero_and_a_power_prior(method):
    options = {"method": method, "historical": survey(1), "alpha0": 0.4}
    laplace, nuts = fit(survey(), **options), fit(survey(), engine="pymc", **options)
    assert gap(laplace.estimates, nuts.estimates[["mean", "sd", "median"]]).max() < 0.12


@pytest.mark.parametrize("method", CHEN + LIU)
def test_methods_combine_with_maps_covariates_time_and_designs(method):
    X = pd.DataFrame({"area": MAP.index, "x": np.linspace(-1, 1, 12)})
    options = {"amat": MAP, "X": X, "time_var": "year", "type_st": 0, "method": method}
    options["engine_options"] = {"points": 64}
    found = fit(ps.SurveyDesign(survey(n=150)), **options)
    assert found.model.n_sites == 36
    assert found.parameters.set_index("parameter").loc["x", "median"] > 0
    assert found.estimates.eval("lower <= median <= upper").all()


@pytest.mark.parametrize("method", CHEN + LIU[2:])
def test_own_direct_estimates_give_the_same_fit(method):
    data = survey()
    table = pd.DataFrame(by_hand(data, method in LIU), columns=["y", "v", "m"]).assign(
        area=MAP.index
    )
    table.loc[0, "v"] = 0
    own = fit(direct_est=table, direct_est_var="v", direct_est_n_eff="m", method=method)
    assert own.estimates["mean"].to_numpy() == pytest.approx(
        fit(data, method=method).estimates["mean"], rel=1e-4
    )
    without = fit(direct_est=table, direct_est_var="v", method=method)
    assert any("direct_est_n_eff" in message for message in without.warnings)


def test_the_warning_about_lost_areas_names_methods_that_keep_them():
    with pytest.warns(ps.SummerWarning, match="'r00'.*effective_binomial.*zero_variance"):
        assert fit(survey()).model.n_sites == 11


@pytest.mark.parametrize("remedy", REMEDIES)
@pytest.mark.parametrize("method", ["logit_normal", "effective_binomial"])
def test_remedies_keep_zeros_and_single_respondents_and_touch_no_other(method, remedy):
    data = pd.concat([survey(), pd.DataFrame({"area": ["solo"], "y": 1, "w": 20.0})])
    found = fit(data, method=method, zero_variance=remedy)
    used, direct = found.effective, found.estimates
    assert found.model.n_sites == 13
    assert any(remedy in message and "'r00', 'solo'" in message for message in found.warnings)
    assert used["estimate"][1:12].tolist() == direct["direct"][1:12].tolist()
    assert used["variance"][1:12].to_numpy() == pytest.approx(direct["direct_se"][1:12] ** 2)
    kept = method == "effective_binomial" and remedy in ("kish", "gamma")
    assert (used["estimate"][0] == 0) == kept
    if remedy != "phantom":
        assert (used["n_eff"][[0, 12]] <= np.array([8, 1]) + 1e-9).all()


def test_the_pseudo_observation_is_a_real_row_of_the_right_weight():
    data = survey().assign(psu=lambda d: np.where(d["area"] == "r00", -1, d.index))
    used = fit(data, cluster_var="psu", zero_variance="pseudo_observation").effective.iloc[0]
    own, p = data[data["area"] == "r00"], used["estimate"]
    added = pd.DataFrame({"y": [1], "w": own["w"].sum() * p / (1 - p), "psu": -2})
    expected = ps.SurveyDesign(pd.concat([own, added]), ids="psu").mean("y").iloc[0]
    assert (p, used["variance"]) == pytest.approx((expected["estimate"], expected["se"] ** 2))


@pytest.mark.parametrize("kind", [None, "urban"])
def test_phantom_clusters_are_real_clusters_at_the_national_mean(kind):
    data = survey().assign(psu=lambda d: d.index // 4, urban=lambda d: d["psu"] % 2)
    data.loc[data["area"] == "r05", "y"] = 0
    data["stratum"] = data["urban"] + (2 * (data["area"] > "r05") if kind else 0)
    options = {"strata_var": "stratum", "cluster_var": "psu", "strata_type_var": kind}
    used = fit(data, zero_variance="phantom", **options).effective.set_index("region")
    phantoms = [
        {"y": np.average(d["y"], weights=d["w"]), "w": d["w"].sum() / d["psu"].nunique()}
        | {"psu": -1 - h, "stratum": h}
        for h, d in data.groupby("urban")
    ]
    for area in ("r00", "r05"):
        rows = pd.concat([data, pd.DataFrame(phantoms).assign(area=area)])
        design = ps.SurveyDesign(rows, strata="stratum", ids="psu")
        expected = design.mean("y", by="area").set_index("area").loc[area]
        assert used.loc[area, "estimate"] == pytest.approx(expected["estimate"])
        assert used.loc[area, "variance"] == pytest.approx(expected["se"] ** 2)


def test_synthetic_variances_follow_a_logistic_regression_on_the_covariates():
    data, x = survey(), np.linspace(-1, 1, 12)
    X = pd.DataFrame({"area": MAP.index, "x": x})
    used = fit(data, X=X, method="fay_herriot", sampling_variance="synthetic").effective
    own = x[MAP.index.get_indexer(data["area"])]
    residuals = lambda b: data["w"] * (data["y"] - expit(b[0] + b[1] * own))  # noqa: E731
    b = optimize.fsolve(lambda b: [residuals(b).sum(), residuals(b) @ own], [0, 0])
    p = expit(b[0] + b[1] * x)
    assert used["variance"].to_numpy() == pytest.approx(
        p * (1 - p) / by_hand(data, True)[:, 2], rel=1e-3
    )


@pytest.mark.parametrize("method", ["logit_normal", "binomial", "arcsine", "beta_two_part"])
def test_a_fully_enumerated_area_is_its_own_value(method):
    data = survey()
    population = dict.fromkeys(MAP.index, 1000) | {"r00": 8, "r03": 60}
    found = pickle.loads(pickle.dumps(fit(data, method=method, population=population)))
    truth = [0, data.loc[data["area"] == "r03", "y"].mean()]
    for name in ("mean", "median", "lower", "upper"):
        assert found.estimates[name][[0, 3]].tolist() == truth
    assert (found.estimates["sd"] == 0).tolist() == [k in (0, 3) for k in range(12)]
    assert (found.draws.to_numpy()[:, [0, 3]] == truth).all()
    assert found.totals(population)["upper"][3] == pytest.approx(60 * truth[1])
    assert not any("r00" in message for message in found.warnings)


def test_a_design_shows_which_areas_are_fully_enumerated():
    data = survey().assign(N=lambda d: np.where(d["area"] == "r03", 60, 1000))
    found = fit(ps.SurveyDesign(data, None, strata="area", fpc="N"))
    assert np.flatnonzero(found.estimates["sd"] == 0).tolist() == [3]
    assert found.model.n_sites == 11
    data["y"] = data["y"].mask(data.index == data.index[data["area"] == "r03"][0])
    assert (fit(ps.SurveyDesign(data, None, strata="area", fpc="N")).estimates["sd"] > 0).all()


@pytest.mark.parametrize("method", ["effective_binomial", "arcsine"])
def test_the_power_prior_matches_quadrature(method):
    surveys = [survey(k) for k in range(3)]
    found = fit(surveys[0], method=method, historical=surveys[1:], alpha0=[0.6, 0.2])
    rows = np.stack([by_hand(s, False) for s in surveys], axis=1)
    assert gap(found.estimates, exact_posterior(method, rows, powers=[1, 0.6, 0.2])).max() < 0.05


def test_alpha0_runs_from_no_history_to_the_pooled_likelihood():
    now, old = survey(0), survey(1)
    ends = {0: now, 1e-9: now, 1: pd.concat([now, old])}
    for alpha0, data in ends.items():
        found = fit(now, weight_var=None, historical=old, alpha0=alpha0).estimates
        assert gap(found, fit(data, weight_var=None).estimates[["mean", "sd"]]).max() < 2e-3


def test_faults_in_an_earlier_survey_say_so():
    with pytest.raises(ps.InputError, match=r"In historical\[2014\]: response_var"):
        fit(survey(), historical={2014: survey().drop(columns="y")})
    with pytest.warns(ps.SummerWarning, match=r"historical\[0\].*'r11'.*region_list"):
        fit(survey().query("area < 'r11'"), historical=survey(1))


def test_compare_accepts_just_the_likelihoods_of_the_same_numbers():
    zeros = survey()
    inside = zeros[zeros["area"] > "r00"]
    assert len(ps.compare({method: fit(inside, method=method) for method in LIU})) == 5
    for data, one, other in [
        (inside, {"method": "arcsine"}, {"method": "fay_herriot"}),
        (inside, {"method": "logit_normal"}, {"method": "normal_logistic"}),
        (inside, {"method": "effective_binomial"}, {"method": "binomial"}),
        (inside, {"historical": inside, "alpha0": 0.2}, {"historical": inside, "alpha0": 0.7}),
        (zeros, {"method": "beta_two_part"}, {"method": "normal_logistic"}),
        (zeros, {"method": "beta_logistic"}, {"method": "normal_logistic"}),
        (zeros, {"method": CHEN[0]}, {"method": CHEN[0], "zero_variance": "gamma"}),
    ]:
        with pytest.raises(ps.InputError, match="cannot be ranked"):
            ps.compare([fit(data, **one), fit(data, **other)])


def test_intervals_that_reach_0_are_reported_and_arcsine_draws_do_not_fold_back():
    data = survey(n=25).assign(y=lambda d: d["y"] * (d["area"] > "r06"))
    found = fit(data, method="arcsine")
    assert any("cut off" in message for message in found.warnings)
    eta = found.posterior.draws.targets[:, 0]
    assert (eta < 0).any()
    assert (found.draws.to_numpy()[eta < 0, 0] == 0).all()
    assert any("pass 0 or 1" in message for message in fit(data, method="fay_herriot").warnings)


@pytest.mark.parametrize("effects", [None, [ps.ICAR(scaled=False), ps.IID()]])
def test_the_spatial_share_tells_a_gradient_from_a_chessboard(effects):
    amat, (row, column) = graphs.grid(8, 8), np.divmod(np.arange(64), 8)
    shares = []
    for eta in (logit(0.2) + 0.15 * row, logit(0.2) + 0.7 * ((row + column) % 2)):
        table = pd.DataFrame({"area": amat.index, "y": expit(eta), "v": 1e-4})
        found = fit(amat=amat, direct_est=table, direct_est_var="v", effects=effects)
        shares.append(ps.spatial_share(found)["median"])
    assert shares[0] > 0.9
    assert shares[1] < 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"zero_variance": "ghost"}, "must be one of"),
        ({"method": "binomial", "zero_variance": "kish"}, "no variances"),
        ({"method": "arcsine", "response_type": "gaussian"}, "binary response"),
        ({"sampling_variance": "synthetic"}, "can take estimates of 0"),
        ({"method": "arcsine", "sampling_variance": "synthetic", "zero_variance": "kish"}, "never"),
        ({"population": dict.fromkeys(MAP.index, 0.1)}, "smaller than the sample"),
        ({"historical": survey(1), "alpha0": 1.5}, "alpha0"),
        ({"historical": survey(1), "alpha0": [0.5, 0.5]}, "one for each"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ps.InputError, match=message):
        fit(survey(), **options)


def test_a_normal_likelihood_that_cannot_rule_out_zero_is_reported():
    for n, expected in ((4, True), (60, False)):
        found = fit(survey(n=n), method="normal_logistic")
        assert any("cannot rule out" in message for message in found.warnings) == expected


def test_raking_gives_no_variance_to_an_area_within_one_cluster():
    data = survey().assign(psu=lambda d: np.where(d["area"] == "r02", -1, d.index // 4))
    design = ps.rake(ps.SurveyDesign(data, ids="psu"), ["year"], [{0: 6000, 1: 5000, 2: 5500}])
    used = fit(design, method="effective_binomial").effective
    w = design.weights[data["area"] == "r02"]
    assert used["n_eff"][2] == pytest.approx(w.sum() ** 2 / (w**2).sum())


def test_an_effective_size_far_above_the_real_one_is_reported():
    data = survey()
    data.loc[0, ["y", "w"]] = 1, 0.5
    with pytest.warns(ps.SummerWarning, match="over 10 times the real one in 1 area.*'r00'"):
        fit(data, method="effective_binomial")


def test_model_3_is_reported_when_zeros_are_many():
    with pytest.warns(ps.SummerWarning, match="% of the direct estimates are 0 or 1"):
        fit(survey(n=3), method="normal_logistic_deff")
