"""`smooth_cluster`, and `benchmark` of it, as a job for SUMMER's ``smoothCluster``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysummer.errors import InputError
from pysummer.posterior.fit import Fit
from pysummer.posterior.national import read_national
from pysummer.r.counterpart import Counterpart, edges_for_r, refuse_others
from pysummer.r.prevalence import ENGINE, PRIORS
from pysummer.r.session import Job
from pysummer.r.units import DRAWS, PACKAGES, of_draws, plainly_named, shares_for_r
from pysummer.workflows.cluster import hazards, smooth, survival
from pysummer.workflows.cluster.counts import read_counts

_PASSED_ON = (
    *PRIORS,
    *("family", "time_model", "st_time_model", "type_st", "survey_effect"),
    *("strata_time_effect", "linear_trend", "common_trend", "overdisp_mean", "overdisp_prec"),
    *("pc_u_cor", "pc_alpha_cor", "pc_st_slope_u", "pc_st_slope_alpha"),
)
_UNDERSTOOD = (
    *_PASSED_ON,
    *ENGINE,
    *("data", "X", "amat", "geo", "by_geo", "year_label", "pc_st_u", "pc_st_alpha"),
    *("age_group", "age_n", "age_time_group", "age_strata_fixed_group", "include_time_unstruct"),
    *("strata_var_within", "weight_strata", "bias_adj", "bias_adj_by", "strata_var", "weight_var"),
    *("response_var", "total_var", "region_var", "time_var", "age_var", "cluster_var"),
    "survey_var",
)


def of_clusters(fit: Fit, given: Mapping[str, Any]) -> Counterpart:
    """The counterpart of `smooth_cluster`."""
    refuse_others(smooth.smooth_cluster, given, _UNDERSTOOD)
    counts, source = read_counts(given), fit.draw_source
    assert isinstance(source, survival.Survival)
    rows, ages = counts.rows, np.array([f"a{k}" for k in range(1, len(counts.ages) + 1)])
    adjustment, offsets = pd.factorize(rows["offset"])
    shares = shares_for_r(source.shares)
    table = pd.DataFrame(
        {
            **{name: rows[name] + 1 for name in ("region", "time", "cluster", "survey")},
            "strata": None if shares is None else shares.columns[rows["stratum"]],
            "age": ages[rows["age"]],
            "adjustment": adjustment + 1,
            "Y": rows["deaths"],
            "total": rows["months"],
        }
    )
    covariates = smooth._covariates(given["X"], fit.grid, given["region_var"], given["time_var"])
    ratios = pd.DataFrame({"adjustment": np.arange(len(offsets)) + 1, "ratio": np.exp(offsets)})
    job: dict[str, Any] = {
        "counts": table,
        "arguments": {**_options(given, counts.ages), "age.group": ages, "age.n": counts.months},
        "n_regions": fit.grid.shape[0],
        "n_times": fit.grid.shape[1],
        "edges": edges_for_r(counts.regions.adjacency),
        "covariates": plainly_named(covariates.values()),
        "ratios": None if given["bias_adj"] is None else ratios,
        "shares": shares,
        "shocks": np.asarray(source.shocks, bool),
        "level": fit.ci,
        "draws": DRAWS,
    }
    known, main = None, str(given["time_model"]).lower()
    own_slopes = given["linear_trend"] and not given["common_trend"]
    if main == "rw1" and own_slopes and job["arguments"]["age.time.group"].max() > 1:
        known = (
            "With a linear trend for each age group, SUMMER's getSmoothed gives another trend than "
            "its own INLA fit has."
        )
    elif main == "ar1":
        known = "SUMMER makes a main AR1 sum to zero; here it is a stationary AR1, unconstrained."
    return of_draws(fit, "SUMMER::smoothCluster", Job("smooth_cluster", PACKAGES, job), known=known)


def of_benchmark(fit: Fit, given: Mapping[str, Any]) -> Counterpart:
    """The counterpart of `benchmark`: R fits the model too, and benchmarks its own draws."""
    original = given["fitted"]
    if original.call is None or original.call.function != "smooth_cluster":
        raise InputError("Only a benchmarked smooth_cluster fit can be compared with R.")
    names = ("national", "est_var", "sd_var", "time_var", "weight_region")
    target = read_national(fit.grid, *(given[name] for name in names))
    proportions = np.full(fit.grid.shape, 1 / fit.grid.shape[0])
    proportions[:, target.time] = target.shares
    before = of_clusters(original, original.call.arguments)
    # SUMMER's Benchmark fails on a single period, so the others get benchmarks that say nothing.
    national = pd.DataFrame({"time": np.arange(fit.grid.shape[1]) + 1, "estimate": 0.5, "sd": 1e6})
    national.loc[target.time, ["estimate", "sd"]] = np.column_stack([target.estimate, target.sd])
    # Enough draws that about half as many as usual are accepted.
    draws = int(np.clip(DRAWS / 2 / fit.diagnostics["acceptance_rate"], DRAWS, 5 * DRAWS))
    more = {"national": national, "proportions": proportions.ravel(), "draws": draws}
    job = replace(before.job, data={**before.job.data, **more})
    return of_draws(fit, "SUMMER::Benchmark", job, known=before.known)


def _options(given: Mapping[str, Any], ages: pd.Index) -> dict[str, Any]:
    options = {
        name.replace("_", "."): given[name].lower() if isinstance(given[name], str) else given[name]
        for name in _PASSED_ON
        if given[name] is not None or name == "time_model"
    }
    for name in ("u", "alpha"):
        options[f"pc.st.{name}"] = given[f"pc_st_{name}"] or given[f"pc_{name}"]
    each = np.arange(len(ages))
    for name, usual in (("age_time_group", each.clip(max=2)), ("age_strata_fixed_group", each)):
        options[name.replace("_", ".")] = hazards.age_grouping(given[name], ages, usual, name) + 1
    return options
