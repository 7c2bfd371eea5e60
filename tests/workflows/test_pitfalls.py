"""Input that could give a wrong result without a word. All data are simulated."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import pysummer as ps
from pysummer.workflows.structure import interaction_prior

NAMES = {"response_var": "y", "region_var": "area"}


def sample():
    """40 PSUs of 30 rows. Area "one" is a single PSU, and area "two" is two."""
    rng, n = np.random.default_rng(0), 1200
    psu = np.arange(n) % 40
    area = np.select([psu == 0, psu < 3], ["one", "two"], rng.choice([*"abc"], n))
    d = pd.DataFrame({"psu": psu, "area": area, "sex": rng.choice([*"fm"], n)})
    y = rng.binomial(1, np.where(psu == 1, 0.7, np.where(d["sex"] == "f", 0.2, 0.4)))
    return d.assign(
        y=y, z=y + rng.normal(size=n), w=rng.uniform(10, 30, n), age="0", time="00-04", months=1
    )


def raked(design):
    return ps.rake(design, ["sex"], [{"f": 12_000, "m": 12_000}])


def replicated(weights=None):
    d = sample()
    if weights is None:
        factors = np.random.default_rng(1).choice([0.5, 1.5], (40, 48))
        weights = factors[d["psu"]] * d[["w"]].to_numpy()
    return ps.ReplicateDesign(d, "w", weights, "Fay", rho=0.5)


ADJUSTED = {
    "raked": lambda: raked(ps.SurveyDesign(sample(), ids="psu")),
    "raked replicates": lambda: raked(replicated()),
    "raked in the file": lambda: replicated(raked(replicated()).repweights),
    "rounded in the file": lambda: replicated(replicated().repweights.round()),
}


@pytest.mark.parametrize("case", ADJUSTED)
def test_a_domain_in_one_psu_is_named_and_not_taken_as_precise(case):
    design = ADJUSTED[case]()
    with pytest.warns(ps.SummerWarning, match="1 domain lies in one PSU.*: 'one'"):
        table = design.mean("y", "area").set_index("area")
    assert 0 < table.loc["one", "deff"] < 0.1
    with pytest.warns(ps.SummerWarning, match="no variance in 1 area.*: 'one'"):
        fit = ps.fit_generic(design, **NAMES, engine="laplace")
    assert fit.estimates.set_index("region").loc["one", "sd"] > 3 * table.loc["one", "se"]
    with pytest.warns(ps.SummerWarning, match="1 with a mean but no variance"):
        direct = ps.get_direct(design, ["00-04"], region_var="area", died_var="y", ntrials="months")
    assert direct.loc[direct["var_est"].isna(), "region"].tolist() == ["one"]


def test_a_plain_design_names_a_mean_in_one_psu_but_not_a_total():
    design = ps.SurveyDesign(sample(), ids="psu")
    with pytest.warns(ps.SummerWarning, match="lies in one PSU.*: 'one'"):
        design.mean("y", "area")
    with warnings.catch_warnings(action="error"):
        assert (design.total("y", "area")["se"] > 0).all()
        design.mean("y")


@pytest.mark.parametrize("remedy", ["gamma", "pseudo_observation", "phantom"])
def test_remedies_that_count_clusters_refuse_replicates(remedy):
    with pytest.raises(ps.InputError, match="replicate weights hide"):
        ps.fit_generic(replicated(), **NAMES, zero_variance=remedy, engine="laplace")


def test_a_coefficient_held_at_zero_by_its_prior_is_named():
    X = pd.DataFrame({"area": [*"abcde"], "share": [0.1, 0.2, 0.3, 0.4, 0.5]})
    direct = X.assign(y=50_000 * X["share"], v=1e6)
    options = {"direct_est": direct, "direct_est_var": "v", "response_type": "gaussian", "X": X}
    with pytest.warns(ps.SummerWarning, match="not vague for 'share'"):
        ps.fit_generic(**NAMES, **options, pc_u=20_000, engine="laplace")


@pytest.mark.filterwarnings("ignore:Dropped")
def test_a_no_answer_code_left_out_of_missing_is_named():
    design = ps.SurveyDesign(pd.DataFrame({"y": [1, 2, 3, 7, 9], "w": 1}))
    with pytest.warns(ps.SummerWarning, match="If 9 means no answer"):
        design.mean("y", positive=1, missing=7)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The response")
        assert design.mean("y", positive=1, missing=[7, 9])["estimate"].item() == 1 / 3
        assert design.mean("y", positive=1, missing=[])["estimate"].item() == 1 / 5


def test_row_numbers_from_a_csv_file_are_no_covariate():
    X = pd.DataFrame({"area": ["one", "two", *"abc"], "x": [3, 1, 4, 1, 5]})
    X = pd.read_csv(io.StringIO(X.to_csv()))
    with pytest.warns(ps.SummerWarning, match="column with no name"):
        fit = ps.fit_generic(sample(), **NAMES, weight_var="w", X=X, engine="laplace")
    assert fit.model.fixed.names == ("(Intercept)", "x")


def test_a_measurement_in_one_cluster_has_no_interval():
    with pytest.warns(ps.SummerWarning, match="no interval: 'one'"):
        direct = ps.get_direct(
            sample(), response_var="z", region_var="area", weight_var="w", cluster_var="psu"
        )
    assert direct.loc[direct["lower"].isna(), "region"].tolist() == ["one"]
    assert direct["mean"].notna().all()


def test_options_that_would_be_ignored_are_refused():
    design = ps.SurveyDesign(sample())
    with pytest.raises(ps.InputError, match="positive= makes"):
        ps.get_direct(design, **NAMES, response_type="gaussian", positive=0)
    with pytest.raises(ps.InputError, match="lonely_psu to SurveyDesign"):
        ps.get_direct(design, **NAMES, lonely_psu="fail")


def test_domains_named_like_the_index_or_named_twice():
    wanted = ps.SurveyDesign(sample()).mean("y", "area")
    design = ps.SurveyDesign(sample().set_index("area", drop=False))
    pd.testing.assert_frame_equal(design.mean("y", ["area", "area"]), wanted)


def test_the_interactions_prior_takes_r_s_na_and_is_named_when_wrong():
    prior = ps.PCPrecision(2, 0.1)
    assert interaction_prior(prior, np.nan, 0.5) == ps.PCPrecision(2, 0.5)
    with pytest.raises(ps.InputError, match="pc_st_u must be"):
        interaction_prior(prior, -1, None)


@pytest.mark.parametrize("times", [[*range(94, 100), *range(6)], [*range(1, 12), 99]])
def test_a_long_jump_in_the_times_is_refused(times):
    with pytest.raises(ps.InputError, match="jump from"):
        ps.get_direct(sample().assign(year=times * 100), **NAMES, weight_var="w", time_var="year")


def test_the_logits_variance_is_not_taken_for_the_proportions():
    direct = ps.get_direct(sample(), **NAMES, weight_var="w")[1:]
    with pytest.raises(ps.InputError, match="variance of the logit"):
        ps.smooth_survey(direct_est=direct, response_var="mean", direct_est_var="var_est")


def test_two_clusters_that_agree_by_chance_are_named_under_the_default_method():
    lucky = pd.DataFrame({"area": "lucky", "psu": [50, 51] * 10, "y": [1] * 12 + [0] * 8})
    d = pd.concat([sample().query("psu > 2"), lucky.assign(w=[1] * 19 + [1.05])])
    with pytest.warns(ps.SummerWarning, match="over 10 times the real one in 1 area.*'lucky'"):
        ps.fit_generic(d, **NAMES, weight_var="w", cluster_var="psu", engine="laplace")
