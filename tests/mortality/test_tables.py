"""get_counts, change_region, aggregate_survey and get_adjusted."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.special import expit, logit

import pysummer as ps

pytestmark = pytest.mark.filterwarnings("error::pysummer.SummerWarning")


@pytest.fixture
def months():
    time = pd.Categorical.from_codes([0, 0, 1, 1, 1, 1], ["95-99", "00-04", "05-09"])
    return pd.DataFrame({"area": [*"BBABAB"], "time": time, "died": [0, 1, 1, 0, 1, 0]})


def test_counts_fill_the_grid_in_the_order_of_the_periods(months):
    full = ps.get_counts(months, "died", ["area", "time"], drop=False)
    assert full["area"].tolist() == [*"ABABAB"]
    assert full["time"].tolist() == ["95-99"] * 2 + ["00-04"] * 2 + ["05-09"] * 2
    assert full["died"].tolist() == [0, 1, 2, 0, 0, 0]
    assert full["total"].tolist() == [0, 2, 2, 2, 0, 0]
    assert_frame_equal(
        ps.get_counts(months, "died", "~area+time"), full[1:4].reset_index(drop=True)
    )
    assert list(ps.get_counts(months, "died", "area", addtotal=False)) == ["area", "died"]
    ignored = ps.get_counts(months, "died", ["area", "time"], {"time": "05-09"}, drop=False)
    assert_array_equal(ignored["total"], [0, 2, 2, 2, np.nan, np.nan])


def test_counts_of_counts_sum_their_months(months):
    counts = ps.get_counts(months, "died", ["area", "time"])
    assert_frame_equal(ps.get_counts(counts, "died", "area"), ps.get_counts(months, "died", "area"))


def test_counts_report_what_they_cannot_use(months):
    with pytest.warns(ps.SummerWarning, match="1 with no 'died'"):
        counts = ps.get_counts(months.assign(died=months["died"].drop(0)), "died", "area")
    assert counts["total"].tolist() == [2, 3]
    with pytest.raises(ps.InputError, match="'05-10'"):
        ps.get_counts(months, "died", "time", ignore={"time": "05-10"})
    with pytest.raises(ps.InputError, match="ignore must be"):
        ps.get_counts(months, "died", "time", ignore={"area": "A"})
    wide = pd.DataFrame({name: range(500) for name in "abc"})
    with pytest.raises(ps.InputError, match="125,000,000 combinations"):
        ps.get_counts(wide, None, [*"abc"], drop=False)


@pytest.mark.parametrize("dtype", [object, "category"])
def test_change_region(dtype):
    data = pd.DataFrame(
        {"region": pd.Series(["South ", "east", None, "north", "west"], dtype=dtype)}
    )
    before = data.copy()
    bmat = pd.DataFrame({"n": [1, 0, 0], "se": [0, 1, 1]}, index=["north", "south", "east"])
    for rule in (bmat, {"north": "n", "south": "se", "east": "se"}):
        with pytest.warns(ps.SummerWarning, match="left unchanged: 'west'"):
            changed = ps.change_region(data, rule)["region"]
        assert changed.dropna().to_dict() == {0: "se", 1: "se", 3: "n", 4: "west"}
    assert_frame_equal(data, before)
    for rule, message in [
        (bmat.assign(n=1), "'south', 'east' to more than one"),
        (bmat / 2, "only 0 and 1"),
        (bmat.to_numpy(), "labelled"),
    ]:
        with pytest.raises(ps.InputError, match=message):
            ps.change_region(data, rule)


def test_renaming_is_not_chained():
    swapped = ps.change_region(pd.DataFrame({"region": [1.0, 2.0]}), {"1": "2", "2": "1"})
    assert swapped["region"].tolist() == ["2", "1"]


@pytest.fixture
def direct():
    table = pd.DataFrame(
        {
            "region": ["z", "z", "All", "All"] * 2,
            "years": ["95-99", "00-04"] * 4,
            "logit_est": [-2, np.nan, -2, -3, -1, np.nan, -2.5, np.nan],
            "var_est": [0.1, np.nan, 0.2, 0.3, 0.3, np.nan, 0.2, np.nan],
            "survey": [1] * 4 + [2] * 4,
        }
    )
    return table.assign(mean=expit(table["logit_est"]))


def test_pooling_skips_missing_estimates_and_keeps_the_order(direct):
    pooled = ps.aggregate_survey(direct, ci=0.5)
    assert pooled["region"].tolist() == ["All", "All", "z", "z"]
    assert pooled["years"].tolist() == ["95-99", "00-04"] * 2
    assert_allclose(pooled["logit_est"], [-2.25, -3, -1.75, np.nan])
    assert_allclose(pooled["var_est"], [0.1, 0.3, 0.075, np.nan])
    assert_allclose(pooled["upper"][0], expit(-2.25 + 0.67449 * 0.1**0.5), rtol=1e-5)
    assert_frame_equal(ps.aggregate_survey(direct.assign(survey=np.nan), ci=0.5), pooled)


def test_pooling_refuses_copies_and_infinite_precision(direct):
    with pytest.raises(ps.InputError, match="count twice"):
        ps.aggregate_survey(pd.concat([direct, direct[:1]]))
    with pytest.raises(ps.InputError, match="not positive"):
        ps.aggregate_survey(direct.replace({"var_est": {0.1: 0}}))


@pytest.fixture
def ratio():
    return pd.DataFrame(
        {
            "region": ["ALL", "z", "All"],
            "years": ["95-99", "95-99", "00-04"],
            "ratio": [0.8, 0.5, 1.2],
        }
    )


def test_adjustment_is_by_label_and_by_the_delta_method(direct, ratio):
    before = direct.copy()
    adjusted = ps.get_adjusted(direct, ratio)
    c = np.array([0.5, 1, 0.8, 1.2] * 2)
    assert_allclose(adjusted["mean"], direct["mean"] / c)
    high, low = (logit(expit(direct["logit_est"] + step) / c) for step in (1e-6, -1e-6))
    assert_allclose(adjusted["var_est"], direct["var_est"] * ((high - low) / 2e-6) ** 2, rtol=1e-6)
    assert_frame_equal(direct, before)


def test_a_ratio_that_looks_like_a_percentage_is_reported(direct):
    with pytest.warns(ps.SummerWarning, match="ratio has 90.0, .* write 90% as 0.9"):
        ps.get_adjusted(direct, {"95-99": 90, "00-04": 1})


def test_a_period_without_a_ratio_is_reported(direct):
    with pytest.warns(ps.SummerWarning, match="'00-04': 1 estimate left unadjusted"):
        adjusted = ps.get_adjusted(direct, {"95-99": 0.5, "80-84": 0.7})
    assert_allclose(adjusted["mean"], direct["mean"] * ([2, 1] * 4))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda r: r.drop(1), {}, "no row for 'z' in '95-99'"),
        (lambda r: r.drop(columns="region"), {}, "several rows for '95-99'"),
        (lambda r: r.assign(years=[1995, 1995, 2000]), {}, "No period of ratio"),
        (lambda r: r.assign(ratio=[1, np.nan, 0]), {}, "not positive in 2 rows"),
        (lambda r: r.assign(ratio=0.2), {}, "probability of 1 or more"),
        (lambda r: r, {"logit_lower": "lower"}, "Two results would be written to 'lower'"),
    ],
)
def test_bad_ratios(direct, ratio, change, options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.get_adjusted(direct, change(ratio), **options)
