"""Small fits of simulated data, one of every kind, in regions with awkward names."""

import warnings
from functools import cache, partial

import geopandas
import numpy as np
import pandas as pd
import shapely
from scipy.special import expit

import pysummer as ps
from pysummer.workflows.methods import METHODS

NAMES = ["<b>x</b>", "=1+1", "$a$", "../x", "NA", "São Tomé"]
PERIODS = ["90-94", "95-99", "00-04", "05-09"]
QUICK = {"engine": "laplace", "seed": 1, "draws": 200}
COARSE = {"engine_options": {"points": 64}}
DEFAULT_METHODS = ("logit_normal", "binomial", "normal")


def geo(names=NAMES):
    """Two rows of three squares."""
    boxes = [shapely.box(30 + k % 3, k // 3, 31 + k % 3, 1 + k // 3) for k in range(len(names))]
    return geopandas.GeoDataFrame({"name": names}, geometry=boxes, crs="EPSG:4326")


def survey(names=NAMES):
    """Respondents in all the regions but the last, which is unsampled."""
    rng = np.random.default_rng(1)
    region = np.repeat(np.arange(5), [240, 120, 60, 60, 120])
    n = len(region)
    return pd.DataFrame(
        {
            "region": pd.Series(names)[region].reset_index(drop=True),
            "y": (rng.random(n) < np.array([0.4, 0.1, 0.25, 0.15, 0.55])[region]).astype(int),
            "height": rng.normal(160 + region / 2, 3),
            "w": rng.uniform(1, 3, n),
            "year": 2001 + np.arange(n) % 3,
            "cluster": np.arange(n) // 10,
        }
    )


def mortality(names=NAMES):
    cells = pd.MultiIndex.from_product([names, PERIODS[:3]], names=["region", "years"])
    trend = np.add.outer(np.linspace(-1.6, -2.4, len(names)), [0, -0.2, -0.45]).ravel()
    logits = np.random.default_rng(2).normal(trend, 0.1)
    table = pd.DataFrame({"mean": expit(logits), "logit_est": logits, "var_est": 0.01}, cells)
    return table.reset_index()


def generic(names=NAMES, **changes):
    given = {"response_var": "y", "region_var": "region", "weight_var": "w", "geo": geo(names)}
    return ps.fit_generic(**{"data": survey(names), **given, **QUICK, **changes})


def direct(data, **changes):
    options = {"year_label": PERIODS, "time_model": "rw1", **COARSE}
    return ps.smooth_direct(data, **{**options, **QUICK, **changes})


def births():
    """Deaths and months at risk by cluster, period and age band."""
    keys = [range(24), PERIODS[:3], ["0", "1-11"]]
    table = pd.MultiIndex.from_product(keys, names=["cluster", "years", "age"]).to_frame(
        index=False
    )
    return table.assign(
        region=np.array(NAMES)[table["cluster"] % 6],
        strata=np.where(table["cluster"] < 12, "urban", "rural"),
        total=300,
        Y=np.random.default_rng(3).binomial(300, np.where(table["age"] == "0", 0.04, 0.005)),
    )


def cluster(data, **options):
    return ps.smooth_cluster(data, geo=geo(), **QUICK, **options)


def people():
    return pd.DataFrame({"region": NAMES * 3, "year": np.repeat([2001, 2002, 2003], 6), "N": 900})


def svysae(function, formula, **options):
    design, quick = ps.SurveyDesign(survey(), "w"), {"engine": "laplace", "seed": 1, "n_sample": 50}
    return function(formula, "region", design, geo=geo(), **quick, **COARSE, **options)


def plow():
    given = {"response_var": "y", "region_var": "region", "weight_var": "w", "class_var": "year"}
    return ps.fit_plow(survey(), people(), geo=geo(), **given, **QUICK)


KINDS = {
    "space": generic,
    "no_map": lambda: generic(geo=None, region_list=NAMES),
    "binomial": lambda: generic(weight_var=None),
    "gaussian": lambda: generic(response_var="height", response_type="gaussian"),
    "space_time": lambda: generic(time_var="year", **COARSE),
    "smooth_survey": lambda: ps.smooth_survey(
        survey(), geo(), response_var="y", weight_var="w", ci=0.85, **QUICK
    ),
    "yearly": lambda: direct(mortality(), geo=geo()),
    "periods": lambda: direct(mortality(), geo=geo(), is_yearly=False),
    "national": lambda: direct(mortality(["All"])),
    "census": lambda: generic(
        time_var="year", population=dict.fromkeys(NAMES, 1000) | {"$a$": 20}, **COARSE
    ),
    **{name: partial(generic, method=name) for name in METHODS if name not in DEFAULT_METHODS},
    "cluster": lambda: cluster(births(), year_label=PERIODS, time_model="rw1", type_st=1, **COARSE),
    "cluster_prevalence": lambda: cluster(
        births().query("age == '0'").drop(columns=["age", "years"]), time_model=None
    ),
    "plow": plow,
    "area": lambda: svysae(ps.smooth_area, "y ~ 1", transform="logit", return_samples=True),
    "unit_gaussian": lambda: svysae(ps.smooth_unit, "height ~ year", X_pop=people()),
    "unit_binomial": lambda: svysae(ps.smooth_unit, "y ~ year", X_pop=people(), family="binomial"),
    "unit_survey": lambda: ps.smooth_survey(
        survey(),
        geo(),
        response_var="y",
        cluster_var="cluster",
        weight_var="w",
        is_unit_level=True,
        **QUICK,
        **COARSE,
    ),
    "benchmark_yearly": lambda: ps.benchmark(
        fit_of("yearly"),
        {"p": 0.1, "se": 0.02, "years": "95-99"},
        "p",
        "se",
        "years",
        dict.fromkeys(NAMES, 900),
    ),
    "benchmark": lambda: ps.benchmark(
        fit_of("space"),
        {"p": 0.3, "se": 0.05},
        "p",
        "se",
        None,
        dict.fromkeys(NAMES, 900),
        draws=500,
    ),
    "many": lambda: ps.fit_many(
        survey(), geo=geo(), response_var=["y"], region_var="region", weight_var="w", **QUICK
    )["y"],
}


@cache
def fit_of(kind):
    with warnings.catch_warnings(action="ignore", category=ps.SummerWarning):
        return KINDS[kind]()
