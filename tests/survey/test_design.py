import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pysummer as ps
from tests.shared import data, reference

pytestmark = pytest.mark.filterwarnings("ignore::pysummer.SummerWarning")

LONELY = {"ids": "dnum", "strata": "cnum", "weights": "pw", "nest": True}
CASES = {
    "brfss": ("brfss", {"strata": "strata", "weights": "rwt_llcp"}, "diab2", "hracode"),
    "demo_survey": (
        "demo_survey",
        {"ids": "~clustid+id", "strata": "strata", "weights": "weights", "nest": True},
        "tobacco.use",
        "region",
    ),
    "apistrat_fpc": (
        "apistrat",
        {"strata": "stype", "weights": "pw", "fpc": "fpc"},
        "api00",
        "awards",
    ),
    "apiclus1_fpc": ("apiclus1", {"ids": "dnum", "weights": "pw", "fpc": "fpc"}, "api00", "stype"),
    "apiclus2_two_stage_fpc": (
        "apiclus2",
        {"ids": ["dnum", "snum"], "weights": "pw", "fpc": "~fpc1+fpc2"},
        "enroll",
        "stype",
    ),
    **{
        f"lonely_{rule}": ("apistrat", {**LONELY, "lonely_psu": rule}, "api00", "stype")
        for rule in ("adjust", "average", "certainty", "remove")
    },
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("statistic", ["mean", "total"])
def test_matches_r_survey(case, statistic):
    name, options, y, by = CASES[case]
    table = data(f"{name}.csv")
    if name == "brfss":
        table = table.dropna(subset=["diab2", "hracode"])
    expected = reference(f"design/{case}").set_index("domain")
    found = getattr(ps.SurveyDesign(table, **options), statistic)(y, by=by).set_index(by)
    assert set(found.index) == set(expected.index)
    found = found.loc[expected.index]
    assert_allclose(found["estimate"], expected[statistic], rtol=1e-9)
    assert_allclose(found["se"], expected[f"{statistic}_se"], rtol=1e-9)


def sample(seed, n=80):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "stratum": np.arange(n) % 4,
            "psu": (np.arange(n) // 4) % 3,
            "area": rng.choice([*"abc"], n),
            "w": rng.uniform(1, 9, n),
            "x": rng.uniform(1, 2, n),
            "y": rng.normal(size=n),
        }
    )


def design_of(table, **options):
    return ps.SurveyDesign(table, "w", strata="stratum", ids="psu", nest=True, **options)


@given(st.integers(0, 10_000))
def test_ratio_matches_the_formula_written_domain_by_domain(seed):
    table = sample(seed)
    found = design_of(table).ratio("y", "x", by="area")
    for row in found.itertuples():
        w = table["w"] * (table["area"] == row.area)
        ratio = (w * table["y"]).sum() / (w * table["x"]).sum()
        scores = w * (table["y"] - ratio * table["x"]) / (w * table["x"]).sum()
        totals = scores.groupby([table["stratum"], table["psu"]]).sum().unstack()
        assert row.estimate == pytest.approx(ratio)
        assert row.se**2 == pytest.approx(3 * totals.var(axis=1).sum())


@given(st.integers(0, 10_000), st.floats(1e-3, 1e6))
def test_means_ignore_row_order_and_the_scale_of_weights(seed, scale):
    table = sample(seed)
    other = table.sample(frac=1, random_state=seed).assign(w=lambda t: t["w"] * scale)
    pd.testing.assert_frame_equal(*(design_of(t).mean("y", by="area") for t in (table, other)))


def test_a_simple_random_sample_has_a_design_effect_of_one():
    table = sample(1)
    found = ps.SurveyDesign(table, weights=None).mean("y").iloc[0]
    assert found["se"] == pytest.approx(table["y"].sem())
    assert (found["deff"], found["n_eff"]) == pytest.approx((1, 80))


def test_weights_follow_from_the_fpc():
    table = data("apiclus2.csv")
    design = ps.SurveyDesign(table, weights=None, ids="~dnum+snum", fpc="~fpc1+fpc2")
    assert_allclose(design.weights, table["pw"])


def test_sampling_fractions_equal_population_sizes():
    table = sample(2).assign(size=12, fraction=0.25)
    found = [design_of(table, fpc=name).total("y")["se"][0] for name in ("size", "fraction", None)]
    assert found[0] == pytest.approx(found[1])
    assert found[0] == pytest.approx(found[2] * 0.75**0.5)


def test_empty_and_weightless_domains_are_missing_alone():
    table = sample(3)
    table.loc[table["area"] == "b", "w"] = 0
    table["area"] = pd.Categorical(table["area"], categories=[*"abcd"])
    found = design_of(table).mean("y", by="area")
    assert found["estimate"].isna().tolist() == [False, True, False, True]
    assert found["se"].isna().tolist() == [False, True, False, True]


def test_several_by_columns():
    table = sample(4)
    table["both"] = table["area"] + table["psu"].astype(str)
    design = design_of(table)
    assert_allclose(design.mean("y", by=["area", "psu"])["se"], design.mean("y", by="both")["se"])


def test_a_lonely_stratum_is_named():
    table = sample(5).query("stratum != 2 or psu == 0")
    with pytest.warns(ps.SummerWarning, match=r"one PSU was sampled in 1 stratum \('2'\)"):
        design_of(table)
    with pytest.raises(ps.InputError, match="one PSU"):
        design_of(table, lonely_psu="fail")


def test_rows_without_a_weight_are_counted():
    table = sample(6)
    table.loc[:2, "w"] = np.nan
    with pytest.warns(ps.SummerWarning, match="3 with no weight"):
        assert design_of(table).mean("y")["n"][0] == 77


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"nest": False}, "nest=True"),
        ({"w": -1.0}, {}, r"negative in 1 row \(index 7\)"),
        ({"w": np.inf}, {}, r"infinite in 1 row \(index 7\)"),
        ({"stratum": np.nan}, {}, "'stratum' is missing in 1 row"),
        ({}, {"fpc": "x"}, "varies within a stratum"),
        ({}, {"fpc": "two"}, "smaller than the sample"),
        ({}, {"fpc": ["two", "two"]}, "one for each stage"),
        ({}, {"strata": "strata"}, "Did you mean 'stratum'"),
        ({}, {"lonely_psu": "drop"}, "must be one of"),
    ],
)
def test_bad_designs_are_explained(change, options, message):
    table = sample(7).astype({"stratum": float}).assign(two=2)
    for name, value in change.items():
        table.loc[7, name] = value
    with pytest.raises(ps.InputError, match=message):
        ps.SurveyDesign(table, **{"strata": "stratum", "ids": "psu", "nest": True, **options})
