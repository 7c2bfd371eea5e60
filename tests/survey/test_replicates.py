import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pysummer as ps
from tests.shared import unavailable

pytestmark = pytest.mark.filterwarnings("ignore::pysummer.SummerWarning")

SEX = {"f": 5200, "m": 4800}
JOINT = pd.DataFrame(
    {"age": [1, 2, 3] * 2, "town": [0, 0, 0, 1, 1, 1], "n": [900, 2100, 1500, 2500, 1800, 1200]}
)
RISING = np.arange(12) / 10


@cache
def sample(seed=1):
    """Simulated: 4 strata of 5 PSUs. Area d lies in one stratum, and area e in one PSU."""
    rng, n = np.random.default_rng(seed), 400
    psu = np.arange(n) % 20
    d = pd.DataFrame({"psu": psu, "stratum": psu // 5, "person": np.arange(n)})
    d["area"] = np.where(psu < 5, "d", rng.choice([*"abc"], n))
    d.loc[(psu == 7) & (d["person"] < 200), "area"] = "e"
    d = d.assign(w=rng.uniform(5, 40, n), sex=rng.choice([*"fm"], n), age=rng.integers(1, 4, n))
    d = d.assign(town=1 * (rng.random(n) < 0.3 + 0.4 * (d["sex"] == "f")), x=rng.uniform(1, 2, n))
    d["z"] = d["age"] + rng.normal(size=20)[psu] + rng.normal(size=n)
    d = d.assign(y=d["z"].mask(rng.random(n) < 0.05), yes=1 * (d["z"] > 2), n_psu=12, n_person=50)
    d["lonely"] = np.where(psu > 17, psu, d["stratum"])
    for r in range(12):
        d[f"rep{r}"] = d["w"] * rng.uniform(0.3, 1.7, n)
    for r in range(20):
        d[f"jk{r}"] = np.where(psu == r, 0, np.where(d["stratum"] == r // 5, 5 / 4, 1))
    return d


def replicated(pattern, kind, **options):
    return ps.ReplicateDesign(sample(), "w", pattern, kind, **options)


def jackknife(**options):
    return replicated("^jk", "JKn", combined_weights=False, **options)


def clustered(strata="stratum", ids="psu", **options):
    return ps.SurveyDesign(sample(), "w", strata, ids, **options)


def raked(design, **options):
    return ps.rake(design, ["sex", "~age+town"], [SEX, JOINT], **options)


CASES = {
    **{
        kind: lambda kind=kind: replicated("^rep", kind)
        for kind in ("JK1", "JK2", "BRR", "bootstrap", "successive-difference", "ACS")
    },
    "Fay": lambda: replicated("^rep", "Fay", rho=0.3, mse=True),
    "mean bootstrap": lambda: replicated("^rep", "bootstrap", bootstrap_average=5),
    "other": lambda: replicated("^rep", "other", scale=0.3, rscales=RISING),
    "fpc": lambda: replicated("^rep", "JKn", rscales=0.5, fpc=RISING / 2),
    "JKn": jackknife,
    "raked bootstrap": lambda: raked(replicated("^rep", "bootstrap")),
    "raked JKn": lambda: raked(jackknife(mse=True)),
    "raked": lambda: raked(clustered()),
    "raked twice over": lambda: raked(clustered(), maxit=2, epsilon=1),
    "raked unclustered": lambda: raked(clustered(None, None)),
    "raked two-stage": lambda: raked(clustered(ids="~psu+person", fpc="~n_psu+n_person")),
    **{
        f"raked {rule}": lambda rule=rule: raked(clustered("lonely", lonely_psu=rule))
        for rule in ("average", "remove")
    },
}


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    if shutil.which("Rscript") is None:
        unavailable("needs R and its survey package")
    folder = tmp_path_factory.mktemp("survey")
    sample().to_csv(folder / "sample.csv", index=False)
    script = Path(__file__).with_name("replicates.R")
    run = subprocess.run(["Rscript", script, folder], capture_output=True, text=True)
    if "no package called" in run.stderr:
        unavailable("needs R's survey package")
    assert run.returncode == 0, run.stderr
    return pd.read_csv(folder / "results.csv")


def assert_matches_r(design, wanted):
    found = pd.concat(
        [
            design.mean("y", "area"),
            design.total("y", "area"),
            design.ratio("z", "x", "area"),
            design.mean("y"),
        ]
    )
    assert_allclose(found[["estimate", "se"]], wanted[["estimate", "se"]], rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("case", CASES)
def test_matches_r_survey_live(case, from_r):
    assert_matches_r(CASES[case](), from_r[from_r["case"] == case])
    if case == "raked remove" and len(wanted := from_r[from_r["case"] == "raked adjust"]):
        assert_matches_r(raked(clustered("lonely")), wanted)


def test_the_jackknife_of_a_total_is_its_linearised_variance():
    found, wanted = (d.total("y", "area") for d in (jackknife(rscales=0.8), clustered()))
    pd.testing.assert_frame_equal(found, wanted, rtol=1e-10)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from(["adjust", "average", "remove"]))
def test_raked_variances_are_those_of_dense_residuals(seed, rule):
    d = sample(seed)
    plain = ps.SurveyDesign(d, "w", "lonely", "psu", lonely_psu=rule)
    design = raked(plain)
    w = pd.Series(design.weights)
    assert_allclose(w.groupby(d["sex"]).sum(), [5200, 4800], rtol=1e-11)
    assert_allclose(w.groupby([d["town"], d["age"]]).sum(), JOINT["n"], rtol=1e-11)
    for row in design.total("z", "area").itertuples():
        residual = d["z"] * (d["area"] == row.area)
        for keys in [[d["sex"]], [d["age"], d["town"]]] * 10:
            residual = residual - residual.groupby(keys).transform("mean")
        variance = plain.variance(np.zeros(len(d), dtype=int), (w * residual).to_numpy(), 1)
        assert_allclose(row.se**2, variance[0], rtol=1e-9)
    assert_allclose(plain.weights, d["w"])


@pytest.mark.parametrize("design", [clustered, jackknife])
def test_a_margin_has_no_variance_after_raking(design):
    assert raked(design()).mean("town")["se"].item() < 1e-12


@pytest.mark.parametrize("case", ["Fay", "raked", "raked JKn"])
def test_workflows_use_the_designs_own_variance(case):
    design = CASES[case]()
    wanted = design.mean("yes", "area")
    names = {"response_var": "yes", "region_var": "area"}
    for function in (ps.fit_generic, ps.smooth_survey):
        fit = function(design, **names, engine="laplace")
        # The last area lies in one PSU, which gives a model no variance to use.
        assert_allclose(fit.estimates["direct_se"][:4], wanted["se"][:4])
        assert fit.description["Design"] == design.describe()
    p = wanted["estimate"][:4]
    direct = ps.get_direct(design, **names)
    assert_allclose(direct["var_est"][1:5], (wanted["se"][:4] / (p * (1 - p))) ** 2)


def person_months():
    d = sample().loc[lambda d: d.index.repeat(6)].reset_index(drop=True)
    died = np.random.default_rng(2).random(len(d)) < 0.03
    band = np.where(d["person"] % 3 == 0, "0", "1-11")
    return d.assign(died=1 * died, band=band, time="00-04").sort_values(["psu", "band"])


def infant_mortality(design):
    return ps.get_direct(design, ["00-04"], region_var=None, age_var="band").iloc[0]


def test_mortality_is_computed_again_under_each_replicate():
    d = person_months()
    found = infant_mortality(ps.ReplicateDesign(d, "w", "^rep", "ACS"))
    again = [infant_mortality(ps.SurveyDesign(d, f"rep{r}"))["mean"] for r in range(12)]
    p = found["mean"]
    assert_allclose(found["var_est"], 4 / 12 * np.sum((again - p) ** 2) / (p * (1 - p)) ** 2)


def test_raked_mortality_does_not_depend_on_the_order_of_rows():
    d = person_months()
    a, b = (
        infant_mortality(raked(ps.SurveyDesign(rows, "w", "stratum", "psu")))
        for rows in (d, d.sample(frac=1, random_state=1))
    )
    assert_allclose(a["var_est"], b["var_est"], rtol=1e-9)


def test_replicates_by_list_pattern_or_matrix_and_rows_without_a_weight():
    d = sample().assign(w=lambda d: d["w"].mask(d["person"] < 3))
    names = [f"rep{r}" for r in range(12)]
    wanted = ps.ReplicateDesign(d[3:], "w", names, "BRR").mean("z")
    for spec in ("^rep|^w$", d[names], d[names].to_numpy(), "~" + "+".join(names)):
        pd.testing.assert_frame_equal(ps.ReplicateDesign(d, "w", spec, "brr").mean("z"), wanted)


def test_rounded_weights_give_a_domain_in_one_psu_no_variance():
    d = sample()
    weights = d.filter(regex="^jk").mul(d["w"], axis=0).round(3)
    found = ps.ReplicateDesign(d, "w", weights, "JKn", rscales=0.8).mean("z", "area")
    assert (found["se"] > 0).tolist() == [True, True, True, True, False]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: replicated("^jk", "JK1"), "combined_weights=False"),
        (lambda: replicated("^rep", "JK1", combined_weights=False), "combined_weights=True"),
        (lambda: replicated("^rep", "ACS", scale=1), "has scale=0.3333"),
        (lambda: jackknife(rscales=0.8).mean("z", "area"), "no weight to 1 domain"),
        (lambda: raked(clustered(), maxit=1), "did not converge"),
    ],
)
def test_warnings(make, message):
    with pytest.warns(ps.SummerWarning, match=message):
        make()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: replicated("^wt", "JK1"), "gives 0 columns"),
        (lambda: replicated("rep[", "JK1"), "no regular expression"),
        (lambda: replicated(["rep1", "y"], "JK1"), "'y' is missing"),
        (lambda: replicated("^rep", "Fay"), "needs rho"),
        (lambda: replicated("^rep", "BRR", rho=0.5), "rho is for type 'Fay'"),
        (lambda: replicated("^rep", "JKn"), "needs rscales"),
        (lambda: replicated("^rep", "other", rscales=[1, 2]), "each of 12"),
        (lambda: ps.rake(clustered(), "sex", {"f": 1}), "'m'"),
        (lambda: ps.rake(clustered(), "sex", {**SEX, "x": 5}), "Nobody in the sample is 'x'"),
        (lambda: ps.rake(clustered(), "~age+town", JOINT[1:]), "'1 / 0', which has no total"),
        (lambda: ps.rake(clustered(), ["sex", "town"], [SEX, {0: 1, 1: 2}]), "different popul"),
        (lambda: raked(raked(clustered())), "raked already"),
    ],
)
def test_mistakes_are_explained(make, message):
    with pytest.raises(ps.InputError, match=message):
        make()
