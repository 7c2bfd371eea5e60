"""Each method and design that `pysummer fit` reaches gives what its function gives."""

import numpy as np
import pandas as pd
import pytest

import pysummer as ps

pytestmark = pytest.mark.filterwarnings("ignore::pysummer.SummerWarning")

FIT = (
    "fit survey.csv --map map.geojson --region area --weights w --engine laplace --seed 1 --out out"
)
QUICK = {"engine": "laplace", "seed": 1}
COLUMNS = {"response_var": "y", "region_var": "area", **QUICK}


@pytest.fixture
def same(run):
    def same(flags, fit, path="out/estimates.csv"):
        assert run(f"{FIT} {flags}").errors == []
        names = ["mean", "sd", "direct", "direct_se"]
        np.testing.assert_allclose(pd.read_csv(path)[names], fit.estimates[names], rtol=1e-6)

    return same


@pytest.fixture
def census(folder, geo):
    table = pd.DataFrame(
        {"area": geo["name"].repeat(2), "sex": [*"fm"] * 6, "N": range(4000, 4012)}
    )
    table.to_csv("census.csv", index=False)
    return table


def test_clusters_within_urban_and_rural(same, survey, geo):
    shares = pd.DataFrame({"area": geo["name"], "urban": 0.1, "rural": 0.9})
    shares.to_csv("shares.csv", index=False)
    model = {"is_unit_level": True, "strata_var_within": "kind", "weight_strata": shares}
    fit = ps.smooth_survey(survey, geo, weight_var="w", cluster_var="psu", **model, **COLUMNS)
    flags = "--method cluster --cluster psu --strata-type kind --strata-shares shares.csv"
    same(f"--response y {flags}", fit)


def test_area_model_with_a_formula(same, run, survey, geo):
    X = pd.DataFrame({"area": geo["name"], "x": [1, 3, 2, 5, 4, 7]})
    X.rename(columns={"area": "name"}).to_csv("x.csv", index=False)
    design = ps.SurveyDesign(survey, "w")
    fit = ps.smooth_area(
        "y ~ log(x)", "area", design, X_domain=X, transform="log", geo=geo, **QUICK
    )
    same("--response y --method area --covariates x.csv --formula log(x) --transform log", fit)
    assert "--positive" in run(f"{FIT} --response coded --method area --transform log").err


def test_unit_model_and_its_totals(same, survey, geo, census):
    design = ps.SurveyDesign(survey, "w")
    fit = ps.smooth_unit(
        "y ~ sex", "area", design, "binomial", census, X_pop_weights="N", geo=geo, **QUICK
    )
    same("--response y --method unit --formula sex --population census.csv --counts N", fit)
    assert pd.read_csv("out/totals.csv")["population"].tolist() == list(range(8001, 8022, 4))


def test_plow_with_an_earlier_survey(same, survey, geo, census):
    earlier = survey.assign(y=survey["y"].to_numpy()[::-1])
    earlier.to_csv("earlier.csv", index=False)
    model = {"class_var": "sex", "tau": 0.5, "historical": earlier, "alpha0": 0.3}
    fit = ps.fit_plow(survey, census, weight_var="w", geo=geo, **model, **COLUMNS)
    flags = "--population census.csv --classes sex --tau 0.5 --historical earlier.csv --alpha0 0.3"
    same(f"--response y --method plow {flags}", fit)


def test_earlier_surveys_of_a_subgroup(same, survey, geo):
    earlier = [survey.assign(y=np.roll(survey["y"], k)) for k in (100, 200)]
    for k, table in enumerate(earlier):
        table.assign(sex=table["sex"].str.upper()).to_csv(f"{k}.csv", index=False)
    now, *before = (table.eval("men = sex == 'm'") for table in (survey, *earlier))
    prior = {"historical": before, "alpha0": [0.2, 0.6]}
    fit = ps.fit_generic(now, geo, weight_var="w", subset="men", **prior, **COLUMNS)
    flags = "--response y --by sex --historical 0.csv 1.csv --alpha0 0.2 0.6"
    same(flags, fit, "out/m/estimates.csv")


def test_raked_replicate_weights(same, survey, geo):
    signs = np.random.default_rng(1).choice([0.5, 1.5], (8, len(survey)))
    table = survey.assign(**{f"rep{k}": survey["w"] * sign for k, sign in enumerate(signs)})
    table.to_csv("survey.csv", index=False)
    margin = pd.DataFrame({"sex": ["f", "m"], "people": [40_000, 20_000]})
    margin.to_csv("sex.csv", index=False)
    design = ps.rake(ps.ReplicateDesign(table, "w", "^rep", "Fay", rho=0.5), ["sex"], [margin])
    flags = "--repweights ^rep --replicate-type Fay --rho 0.5 --rake sex.csv"
    same(f"--response y {flags}", ps.fit_generic(design, geo, **COLUMNS))


def test_benchmarking(same, survey, geo):
    sizes = pd.DataFrame({"region": geo["name"], "people": range(10_000, 70_000, 10_000)})
    sizes.to_csv("sizes.csv", index=False)
    national = pd.DataFrame({"Estimate": [0.42], "SE": 0.01})
    national.to_csv("national.csv", index=False)
    fit = ps.fit_generic(survey, geo, weight_var="w", **COLUMNS)
    fit = ps.benchmark(fit, national, "Estimate", "SE", None, sizes)
    same("--response y --benchmark national.csv --population sizes.csv", fit)
    assert len(pd.read_csv("out/benchmark.csv")) == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--tau 1", "--tau needs --method plow"),
        ("--method unit --time year", "--method unit does not use --time"),
        ("--method unit --formula sex", "--formula needs --population"),
        ("--method cluster", "give --cluster. For a sample without clusters, use --method unit"),
        ("--method plow", "needs --population"),
        ("--method bayes", "'effective_binomial', .*'plow'"),
        ("--repweights rep", "needs --replicate-type"),
        ("--historical ./survey.csv", "given twice"),
        ("--benchmark survey.csv", "--benchmark: .* no column 'estimate'"),
    ],
)
def test_options_are_never_silently_ignored(run, flags, message):
    result = run(f"{FIT} --response y {flags}")
    assert (result.status, len(result.errors)) == (2, 1)
    assert pd.Series(result.errors).str.contains(message).all()
