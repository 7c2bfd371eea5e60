"""Small fits of simulated data, one of every kind, in regions with awkward names."""

import warnings
from functools import cache

import geopandas
import numpy as np
import pandas as pd
import shapely
from scipy.special import expit

import pysummer as ps

NAMES = ["<b>x</b>", "=1+1", "$a$", "../x", "NA", "São Tomé"]
PERIODS = ["90-94", "95-99", "00-04", "05-09"]
QUICK = {"engine": "laplace", "seed": 1, "draws": 200}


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
    options = {"year_label": PERIODS, "time_model": "rw1", "engine_options": {"points": 64}}
    return ps.smooth_direct(data, **{**options, **QUICK, **changes})


KINDS = {
    "space": generic,
    "no_map": lambda: generic(geo=None, region_list=NAMES),
    "binomial": lambda: generic(weight_var=None),
    "gaussian": lambda: generic(response_var="height", response_type="gaussian"),
    "space_time": lambda: generic(time_var="year", engine_options={"points": 64}),
    "smooth_survey": lambda: ps.smooth_survey(
        survey(), geo(), response_var="y", weight_var="w", ci=0.85, **QUICK
    ),
    "yearly": lambda: direct(mortality(), geo=geo()),
    "periods": lambda: direct(mortality(), geo=geo(), is_yearly=False),
    "national": lambda: direct(mortality(["All"])),
}


@cache
def fit_of(kind):
    with warnings.catch_warnings(action="ignore", category=ps.SummerWarning):
        return KINDS[kind]()
