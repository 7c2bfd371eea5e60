"""The reference cases: how to fit each, and how far a fit is from its reference."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import logit

import pysummer as ps
from tests.graphs import reference_map
from tests.shared import data, reference, shared_path

# Mean, sd and interval ends: on the link scale, in posterior sds, for the worst row.
EXACT = {"laplace": (0.03, 0.04, 0.10), "pymc": (0.10, 0.07, 0.25)}
R_IN_SPACE, R_WITH_TIME = (0.15, 0.08, 0.30), (0.25, 0.15, 0.50)

PERIODS = ["85-89", "90-94", "95-99", "00-04", "05-09", "10-14", "15-19"]


@cache
def amat_of(name, column):
    with warnings.catch_warnings(action="ignore"):
        return ps.get_amat(data(f"{name}.geojson"), column)


def king_county():
    return amat_of("king_county", "HRA2010v2_")


def brfss(**changes):
    return {
        "data": data("brfss.csv"),
        "amat": king_county(),
        "response_var": "diab2",
        "region_var": "hracode",
        "weight_var": "rwt_llcp",
        "strata_var": "strata",
        "cluster_var": "~1",
        **changes,
    }


def _gaussian():
    return brfss(
        data=data("brfss.csv").eval("age = age / 10"), response_var="age", response_type="gaussian"
    )


def _two_stage():
    return {
        "data": data("demo_survey.csv"),
        "amat": amat_of("demo_survey_map", "REGNAME"),
        "response_var": "tobacco.use",
        "region_var": "region",
        "weight_var": "weights",
        "strata_var": "strata",
        "cluster_var": "~clustid+id",
    }


def _island():
    return {
        "direct_est": reference("survey/island.input"),
        "amat": amat_of("malawi", "ADM2_EN"),
        "response_var": "estimate",
        "direct_est_var": "variance",
    }


def _counties():
    return {
        "data": data("county_survey.csv.gz"),
        "amat": reference_map("us_counties", reference("large/counties")["region"]),
        "response_var": "y",
        "region_var": "fips",
        "weight_var": "weight",
        "strata_var": "state",
    }


def mortality(table="mortality/pooled", national=False, **options):
    amat = None if national else amat_of("demo_map", "REGNAME")
    return {
        "data": reference(table),
        "amat": amat,
        "year_label": PERIODS,
        "year_range": (1985, 2019),
        **options,
    }


def _large(is_yearly):
    return {
        **mortality(is_yearly=is_yearly, type_st=4),
        "data": data("space_time_direct.csv"),
        "amat": king_county(),
    }


def cluster_counts(*surveys):
    births = data("demo_births.csv.gz").query("survey in @surveys")
    births["strata"] = births["strata"].str.split(".").str[1]
    by = ["survey", "clustid", "region", "strata", "time", "age"]
    return ps.get_counts(births, "died", by=by)


def _cluster():
    return {
        "data": cluster_counts(2015).drop(columns="strata"),
        "amat": amat_of("demo_map", "REGNAME"),
        "year_label": PERIODS,
        "st_time_model": "rw1",
        "draws": 5000,
    }


_GAMMA = ps.GammaPrecision(0.5, 0.008)
_UNSAMPLED = ["Ballard", "Burien", "Vashon Island"]

CASES = {
    "generic/weighted": brfss,
    "generic/unweighted": lambda: brfss(weight_var=None, strata_var=None, cluster_var=None),
    "generic/tight_prior": lambda: brfss(pc_u=0.1),
    "generic/covariates": lambda: brfss(X=data("king_county_covariates.csv")),
    "generic/besag_iid_gamma": lambda: brfss(
        effects=[ps.ICAR(prior=_GAMMA, scaled=False), ps.IID(prior=_GAMMA)]
    ),
    "generic/gaussian": _gaussian,
    "generic/two_stage": _two_stage,
    "survey/weighted": brfss,
    "survey/iid": lambda: brfss(amat=None),
    "survey/unsampled_areas": lambda: brfss(
        data=data("brfss.csv").query("hracode not in @_UNSAMPLED")
    ),
    "survey/island": _island,
    "survey/space_time_type1": lambda: brfss(response_var="obese", time_var="year"),
    "mortality/national_period": lambda: mortality(national=True, is_yearly=False),
    "mortality/national_period_rw1": lambda: mortality(
        national=True, is_yearly=False, time_model="rw1"
    ),
    "mortality/national_yearly": lambda: mortality(national=True),
    **{
        f"mortality/{scale}_type{kind}": lambda scale=scale, kind=kind: mortality(
            is_yearly=scale == "yearly", type_st=kind
        )
        for scale in ("period", "yearly")
        for kind in (1, 2, 3, 4)
    },
    "mortality/period_survey_effect": lambda: mortality(
        "mortality/direct", is_yearly=False, survey_effect=True
    ),
    "mortality/cluster": _cluster,
    "large/counties": _counties,
    "large/period_type4": lambda: _large(False),
    "large/yearly_type4": lambda: _large(True),
}


def function_of(case):
    if case == "mortality/cluster":
        return ps.smooth_cluster
    if case.startswith("generic"):
        return ps.fit_generic
    return (
        ps.smooth_survey
        if case.startswith("survey") or case == "large/counties"
        else ps.smooth_direct
    )


def fit_case(case, engine, **options):
    with warnings.catch_warnings(action="ignore", category=ps.SummerWarning):
        return function_of(case)(**{**CASES[case](), "engine": engine, "seed": 1, **options})


def expected(case, engine):
    """The reference that rules, and its tolerances."""
    if shared_path(f"reference/{case}.exact.csv").exists():
        return reference(f"{case}.exact"), EXACT[engine]
    table = reference(case)
    if case == "mortality/cluster":
        # R gives no logit moments for this one, so it is compared on the probability scale.
        table = table.rename(columns={"years": "time"}).assign(sd=table["variance"] ** 0.5)
    return table, R_WITH_TIME if "time" in table or case.startswith("large") else R_IN_SPACE


def distances(found, wanted):
    """The worst differences of mean, sd and interval ends."""
    keys = [key for key in ("region", "time") if key in wanted]
    found, wanted = (t.astype(dict.fromkeys(keys, str)).set_index(keys) for t in (found, wanted))
    assert sorted(found.index) == sorted(wanted.index)
    found = found.loc[wanted.index]
    prefix, link = ("logit_", logit) if "logit_mean" in wanted else ("", np.asarray)
    mean, sd, ends = f"{prefix}mean", f"{prefix}sd", ["lower", "upper"]
    gaps = np.abs(link(found[ends].to_numpy()) - link(wanted[ends].to_numpy()))
    return pd.Series(
        {
            "mean": np.max(np.abs(found[mean] - wanted[mean]).to_numpy() / wanted[sd].to_numpy()),
            "sd": np.max(np.abs(found[sd] / wanted[sd] - 1).to_numpy()),
            "ends": np.max(gaps.max(axis=1) / wanted[sd].to_numpy()),
        }
    )


def assert_close(found, wanted, tolerances):
    worst = distances(found, wanted)
    assert (worst.to_numpy() <= tolerances).all(), (
        f"{worst.round(3).to_dict()} is beyond {tolerances}"
    )
