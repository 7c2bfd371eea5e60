import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import pysummer as ps
from pysummer.mortality import births as births_module

pytestmark = pytest.mark.filterwarnings("error::pysummer.SummerWarning")


def cmc(year, month):
    return (year - 1900) * 12 + month


@pytest.fixture
def recode():
    return pd.DataFrame(
        {
            "v001": [1, 1, 2, 2, 3],
            "v005": [1e6, 1e6, 2e6, 2e6, 3e6],
            "v024": [*"aabbb"],
            "v025": ["urban", "urban", "rural", "rural", "urban"],
            "b3": [cmc(2014, 11), cmc(2015, 3), cmc(2015, 3), cmc(2009, 12), cmc(2014, 12)],
            "b5": ["yes", "yes", "no", "no", "no"],
            "b7": [np.nan, np.nan, 0, 2, 3],
            "v008": cmc(2015, 3),
        }
    )


def month_by_month(children, month_cut, year_cut, age_truncate, cmc_adjust, surveyyear, least):
    """The definition, with a loop over every month of every life."""
    rows = []
    for number, (cluster, born, lived, dead) in enumerate(children, start=1):
        if dead and age_truncate and lived >= age_truncate and lived % 12 == 0:
            lived += 5
        for k in range(min(lived + 1, month_cut[-1])):
            year = 1900 + (born + cmc_adjust + k - 1) // 12
            if year_cut[0] <= year < year_cut[-1] and year <= (surveyyear or year):
                low, high = (
                    max(c for c in [0, *month_cut] if c <= k),
                    min(c for c in month_cut if c > k),
                )
                first, stop = (
                    max(c for c in year_cut if c <= year),
                    min(c for c in year_cut if c > year),
                )
                age = "0" if high == 1 else f"{low}-{high - 1}"
                time = str(first) if stop == first + 1 else f"{str(first)[2:]}-{str(stop - 1)[2:]}"
                rows.append((year, first, number, cluster, k, age, time, int(dead and k == lived)))
    if rows:
        year, first = max(rows)[:2]
        rows = [row for row in rows if row[1] != first or year - first + 1 >= least]
    return [(year, *rest) for year, _, *rest in rows]


def cuts(low, high, least):
    return st.lists(st.integers(low, high), min_size=least, max_size=7, unique=True).map(sorted)


@settings(max_examples=120)
@given(
    children=st.lists(
        st.tuples(
            st.integers(1, 3),
            st.integers(cmc(1994, 1), cmc(2004, 12)),
            st.integers(0, 80) | st.sampled_from([0, 12, 24, 36, 48, 59, 60]),
            st.booleans(),
        ),
        min_size=1,
        max_size=20,
    ),
    month_cut=cuts(1, 72, 1),
    year_cut=cuts(1993, 2010, 2),
    age_truncate=st.sampled_from([None, 12, 24]),
    cmc_adjust=st.integers(-20, 20),
    surveyyear=st.none() | st.integers(1998, 2008),
    least=st.integers(0, 4),
)
def test_months_and_counts_match_the_definition(
    children, month_cut, year_cut, age_truncate, cmc_adjust, surveyyear, least
):
    warnings.simplefilter("ignore", ps.SummerWarning)
    cluster, born, lived, dead = map(np.array, zip(*children, strict=True))
    options = {
        "data": pd.DataFrame(
            {
                "v001": cluster,
                "b3": born,
                "b7": np.where(dead, lived, np.nan),
                "v008": born + lived + 7 * dead,
            }
        ),
        "strata": None,
        "month_cut": month_cut,
        "year_cut": year_cut,
        "age_truncate": age_truncate,
        "cmc_adjust": cmc_adjust,
        "surveyyear": surveyyear,
        "min_last_period": least,
    }
    rows = month_by_month(
        children, month_cut, year_cut, age_truncate, cmc_adjust, surveyyear, least
    )
    if not rows:
        with pytest.raises(ps.InputError, match="No month at risk"):
            ps.get_births(**options)
        return
    months = ps.get_births(**options)[["year", "id_new", "v001", "agemonth", "age", "time", "died"]]
    assert list(months.itertuples(index=False, name=None)) == rows

    total = Counter((row[2], row[4], row[5]) for row in rows)
    died = Counter((row[2], row[4], row[5]) for row in rows if row[6])
    counts = ps.get_births(**options, compact=True)[["v001", "age", "time", "died", "total"]]
    assert sorted(counts.itertuples(index=False, name=None)) == sorted(
        (*cell, died[cell], n) for cell, n in total.items()
    )


def test_counts_are_those_that_summer_gives(recode):
    counts = ps.get_births(recode, compact=True)
    assert list(counts) == [
        "age",
        "time",
        "strata",
        "v001",
        "v024",
        "v025",
        "v005",
        "died",
        "total",
    ]
    assert counts["total"].tolist() == [1, 1, 1, 3, 1, 2, 1, 1, 3]
    assert counts["died"].tolist() == [0, 0, 0, 0, 0, 1, 1, 0, 1]
    assert counts["strata"].unique().tolist() == ["a.urban", "b.rural", "b.urban"]
    assert counts["time"].cat.categories[3:5].tolist() == ["95-99", "00-04"]


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        lambda r: r.assign(b5=[1, 1, 0, 0, 0]),
        lambda r: r.assign(b5=pd.Categorical(["Yes", "YES", "No", " no", "NO"])),
        lambda r: r.assign(b5=["Alive", "Alive", "Dead", "Dead", None]),
        lambda r: r.assign(b5=r["b5"] == "yes", b7=r["b7"].astype("Int8"), b3=r["b3"].astype("i2")),
        lambda r: r.assign(b7=["", " ", "0", "2", "3"]),
        lambda r: r.drop(columns="b5"),
        lambda r: r.rename(columns=str.upper),
        lambda r: r.set_axis([7, 7, 3, 1, 0]),
    ],
)
def test_codings_of_the_recode_agree(recode, change, compact):
    changed = change(recode)
    before = changed.copy()
    assert_frame_equal(
        ps.get_births(changed, compact=compact), ps.get_births(recode, compact=compact)
    )
    assert_frame_equal(changed, before)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (
            {"b7": [np.nan, np.nan, np.nan, 2, np.nan]},
            {},
            r"no age at death.*2 rows \(index 2, 4\)",
        ),
        ({"v008": cmc(2015, 2)}, {}, r"after the interview.*2 rows \(index 1, 2\)"),
        ({"b5": [1, 1, 2, 2, 2]}, {}, "1/0 or yes/no.*alive=None"),
        ({"b7": [np.nan, np.nan, 0, 998, 3]}, {}, "998.0, a code for unknown"),
        ({"b7": [np.nan, np.nan, 0.5, -1, 3]}, {}, "whole months.*2 rows"),
        ({"b3": pd.Timestamp("2014-01-01")}, {}, "century month code"),
        ({}, {"alive": "b55"}, "alive: .*no column 'b55'"),
        ({}, {"variables": ["v001", "v02"]}, "variables: .*no column 'v02'"),
        ({"age": 30}, {"variables": "age"}, "'age' is kept"),
        ({}, {"month_cut": [12, 1]}, "month_cut must be increasing"),
        ({}, {"month_cut": 0}, "above 0"),
        ({}, {"year_cut": [85, 90]}, "four-digit"),
        ({}, {"year_cut": [1980, 1990]}, "imply the years 2009-2015.*cmc_adjust"),
        ({}, {"surveyyear": 15}, "surveyyear"),
        ({}, {"filepath": "also.dta"}, "either filepath or data"),
    ],
)
def test_bad_input(recode, change, options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.get_births(data=recode.assign(**change), **options)


@pytest.mark.parametrize(
    ("change", "message", "months"),
    [
        ({"b5": ["yes", None, "no", "no", "no"]}, "1 with no 'b5'", 13),
        ({"v008": [np.nan, *[cmc(2015, 3)] * 4]}, "1 with no 'v008'", 9),
        ({"b7": [1, np.nan, 0, 2, 3]}, "taken as alive", 14),
        ({"b7": [np.nan, np.nan, 1, 2, 3]}, "death after the interview", 15),
    ],
)
def test_doubtful_rows_are_reported(recode, change, message, months):
    with pytest.warns(ps.SummerWarning, match=message):
        assert len(ps.get_births(recode.assign(**change))) == months


def shifted(recode, months):
    return recode.assign(b3=recode["b3"] + months, v008=recode["v008"] + months)


@pytest.mark.parametrize(("cmc_adjust", "year"), [(-681, 2071), (519, 1951)])
def test_nepali_dates_are_refused(recode, cmc_adjust, year):
    recode = shifted(recode, -240 * (cmc_adjust > 0))
    local = shifted(recode, -cmc_adjust)
    with pytest.raises(ps.InputError, match=f"interviews in {year}.*cmc_adjust"):
        ps.get_births(local)
    assert_frame_equal(ps.get_births(local, cmc_adjust=cmc_adjust), ps.get_births(recode))


@pytest.mark.parametrize(
    ("columns", "surveyyear"), [({"v000": "ET7"}, None), ({"v007": 2015}, None), ({}, 2015)]
)
def test_ethiopian_dates_are_noticed(recode, columns, surveyyear):
    local = shifted(recode, -92).assign(**columns)
    with pytest.warns(ps.SummerWarning, match=r"interviews in 2007.*cmc_adjust.*\+92"):
        ps.get_births(local, surveyyear=surveyyear)
    assert_frame_equal(
        ps.get_births(local, surveyyear=surveyyear, cmc_adjust=92),
        ps.get_births(recode, surveyyear=surveyyear),
    )


def test_default_periods_do_not_silently_cut_a_recent_survey(recode):
    with pytest.warns(ps.SummerWarning, match="runs to 2020"):
        assert len(ps.get_births(shifted(recode, 60))) == 6
    assert len(ps.get_births(shifted(recode, 60), year_cut=[2010, 2020])) == 6


def test_strata_and_missing_keys_stay_apart(recode):
    recode = recode.assign(
        v024=["a.b", "a.b", "a", "a", None], v025=["c", "c", "b.c", "b.c", "c"], v005=np.nan
    )
    counts = ps.get_births(recode, compact=True)
    assert counts["strata"].nunique() == 2
    assert counts.loc[counts["strata"].isna(), "total"].sum() == 4
    assert counts["total"].sum() == 14


def test_too_many_months_are_refused(recode, monkeypatch):
    monkeypatch.setattr(births_module, "available_memory", lambda: 1000)
    with pytest.raises(ps.InputError, match=r"14 person-months.*compact=True"):
        ps.get_births(recode)
    assert ps.get_births(recode, compact=True)["total"].sum() == 14


@pytest.mark.parametrize("name", ["ZZBR.DTA", "births.sav", "births.csv.gz"])
def test_files_give_the_same_counts(recode, tmp_path, name):
    recode = recode.assign(district=[*"xxyyz"], unused=1)
    coded = recode.assign(b5=[1, 1, 0, 0, 0], v024=[1, 1, 2, 2, 2]).rename(columns=str.upper)
    labels = {"B5": {0: "No", 1: "Yes"}, "V024": {1: "a", 2: "b", 3: "b"}, "B7": {0: "newborn"}}
    path = tmp_path / name
    with pytest.raises(ps.InputError, match=name):
        ps.get_births(path)
    if name.endswith(".gz"):
        recode.to_csv(path, index=False)
    else:
        write = pyreadstat.write_dta if name.endswith("DTA") else pyreadstat.write_sav
        write(coded, str(path), variable_value_labels=labels)
    options = {"compact": True, "compact_by": ["v001", "district"]}
    assert_frame_equal(
        ps.get_births(path, **options), ps.get_births(recode, **options), check_dtype=False
    )


def test_regions_that_share_a_stata_label_stay_apart(recode, tmp_path):
    path = str(tmp_path / "births.dta")
    coded = recode.assign(v024=[1, 1, 2, 2, 3], v000="ET7")
    pyreadstat.write_dta(coded, path, variable_value_labels={"v024": {1: "a", 2: "b", 3: "b"}})
    with pytest.warns(ps.SummerWarning, match="Ethiopia"):
        assert ps.get_births(path)["v024"].nunique() == 3


def test_a_death_moved_into_a_period_after_the_survey_is_reported(recode):
    late = recode.assign(v008=cmc(2014, 12), b3=cmc(2012, 11), b5="no", b7=24)
    with pytest.warns(ps.SummerWarning, match="Pass surveyyear=2014"):
        ps.get_births(late)
    assert set(ps.get_births(late, surveyyear=2014)["time"]) == {"10-14"}
