"""`smooth_area`, `smooth_unit` and the unit-level `smooth_survey`, as jobs for SUMMER."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pysummer.errors import InputError
from pysummer.inputs import columns, labels, response
from pysummer.posterior.fit import Fit
from pysummer.r.counterpart import WITH_TIME, Counterpart, edges_for_r, of_fit, refuse_others
from pysummer.r.prevalence import PRIORS, UNDERSTOOD, direct_for_r
from pysummer.r.session import Job
from pysummer.workflows.generic import fit_generic
from pysummer.workflows.units import domains, smooth_area, survey_model
from pysummer.workflows.units.formula import Formula
from pysummer.workflows.units.population import Population, read_frame
from pysummer.workflows.units.survey_rows import read_rows

PACKAGES = ("survey", "SUMMER", "INLA")
#: How many draws R makes where SUMMER's estimates are summaries of draws.
DRAWS = 4000


def of_smooth_area(fit: Fit, given: Mapping[str, Any]) -> Counterpart:
    """The counterpart of `smooth_area`. R gets the formula's columns, and never its text."""
    terms, transform = Formula.read(given["formula"]), given["transform"].lower()
    frame = None if given["X_domain"] is None else columns.table(given["X_domain"], "X_domain")
    name, regions, areas = smooth_area._direct_estimates(given, terms, frame, transform == "logit")
    covariates: dict[str, np.ndarray] = {}
    if frame is not None and terms.names:
        rows = labels.align(columns.column(frame, name, "X_domain"), regions.labels, "X_domain")
        covariates = terms.matrices({"X_domain": frame.iloc[rows]})[0]
    sizes = None
    if given["domain_size"] is not None:
        sizes = _sizes(given["domain_size"], name, regions.labels)
    job = {
        **_common(fit, given, regions.adjacency, transform=transform),
        **direct_for_r(areas),
        "covariates": plainly_named(covariates.values()),
        "intercept": terms.intercept,
        "sizes": sizes,
    }
    job["arguments"]["var.tol"] = given["var_tol"]
    return of_fit(fit, "SUMMER::smoothArea", Job("smooth_area", PACKAGES, job))


def of_smooth_unit(fit: Fit, given: Mapping[str, Any]) -> Counterpart:
    """The counterpart of `smooth_unit`."""
    terms, family = Formula.read(given["formula"]), given["family"].lower()
    design, frame = given["design"], given["X_pop"]
    domain = columns.column(design.data, given["domain"], "domain")
    regions = domains.read_domains(domain, given, frame, "X_pop")
    column = columns.column(design.data, terms.response, "formula")
    if family == "binomial":
        y = response.binary(column, given["positive"], given["missing"])
    else:
        y = response.continuous(column, given["missing"])
    lacking = [*terms.lacking(design.data, "formula").values(), np.isnan(y), regions.codes < 0]
    used = ~np.any(lacking, axis=0) & (design.weights > 0)
    sample = pd.DataFrame({"region": regions.codes[used] + 1, "y": y[used]})
    population, shares = pd.DataFrame({"region": np.arange(len(regions.labels)) + 1}), None
    if terms.names:
        own, x = terms.matrices({"the sample": design.data.loc[used, terms.names], "X_pop": frame})
        where, weight = read_frame(frame, domain.name, regions.labels, given["X_pop_weights"])
        kinds = Population.of(where, np.column_stack(list(x.values())), weight)
        sample, shares = sample.join(plainly_named(own.values())), kinds.share
        population = pd.DataFrame({"region": kinds.region + 1}).join(plainly_named(kinds.x.T))
    job = {
        **_common(fit, given, regions.adjacency, family=family),
        "sample": sample,
        "population": population,
        "shares": shares,
        "intercept": terms.intercept,
    }
    known = None
    if regions.adjacency is None and sample["region"].nunique() < len(regions.labels):
        known = (
            "With no map and an unsampled domain, SUMMER gives each later domain the effect of the "
            "next, and the last one none."
        )
    return of_draws(fit, "SUMMER::smoothUnit", Job("smooth_unit", PACKAGES, job), known=known)


def of_unit_survey(fit: Fit, given: Mapping[str, Any]) -> Counterpart:
    """The counterpart of `smooth_survey` with ``is_unit_level``, in space."""
    refuse_others(fit_generic, given, set(UNDERSTOOD) - {"effects"})
    if given["time_var"] is not None:
        raise InputError("Unit-level models over time cannot be compared with R; fit one time.")
    rows = read_rows(given)
    covariates = survey_model._area_covariates(rows, given)
    names = {name: f"x{k}" for k, name in enumerate(covariates, 1)}
    sample = pd.DataFrame(
        {
            "region": rows.cell + 1,
            "stratum": np.char.add("s", (rows.stratum + 1).astype(str)),
            "cluster": columns.combine(columns.combine(rows.cell, rows.stratum), rows.cluster) + 1,
            "y": rows.y,
            "total": rows.trials,
            **{names[name]: values for name, values in rows.covariates.items()},
        }
    )
    if rows.areas.is_binary:
        sample = sample.groupby(["region", "stratum", "cluster"], as_index=False).sum()
    job = {
        **_common(fit, given, rows.regions.adjacency),
        "sample": sample,
        "is_binary": rows.areas.is_binary,
        "covariates": plainly_named(covariates.values()),
        "own": [names[name] for name in rows.covariates] or None,
        "shares": shares_for_r(survey_model._shares(rows, given)),
    }
    unsampled = np.flatnonzero((rows.areas.n == 0) & (not rows.areas.is_binary)) + 1
    return of_draws(
        fit,
        "SUMMER::smoothSurvey",
        Job("smooth_survey_units", PACKAGES, job),
        known_rows=dict.fromkeys(unsampled, "unsampled"),
    )


def of_draws(fit: Fit, against: str, job: Job, **options: Any) -> Counterpart:
    """The counterpart of a fit whose estimates SUMMER summarises from random draws."""
    return of_fit(fit, against, job, tolerances=WITH_TIME, can_widen=False, **options)


def plainly_named(values: Iterable[np.ndarray], prefix: str = "x") -> pd.DataFrame | None:
    """Columns as ``x1``, ``x2``, ...; None if there are none."""
    named = {f"{prefix}{k}": column for k, column in enumerate(values, 1)}
    return pd.DataFrame(named) if named else None


def shares_for_r(shares: np.ndarray | None) -> pd.DataFrame | None:
    """Shares by region, time and stratum, as a column for each stratum; None with only one."""
    if shares is None or shares.shape[2] == 1:
        return None
    return plainly_named(shares.reshape(-1, shares.shape[2]).T, "s")


def _common(fit: Fit, given: Mapping[str, Any], adjacency: Any, **options: Any) -> dict[str, Any]:
    return {
        "arguments": {name.replace("_", "."): given[name] for name in PRIORS} | options,
        "n_regions": len(fit.grid.regions),
        "edges": edges_for_r(adjacency),
        "level": fit.ci,
        "draws": DRAWS,
    }


def _sizes(given: Any, name: Any, regions: pd.Index) -> np.ndarray:
    sizes = given.set_index(name)["size"] if isinstance(given, pd.DataFrame) else pd.Series(given)
    return np.append(columns.numbers(sizes), np.nan)[labels.locate(regions, sizes.index).clip(-1)]
