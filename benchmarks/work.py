"""The work that is timed. Each entry of `WORK` loads its data and returns the call to time."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pysummer as ps
from pysummer.geography.matrices import as_graph, to_frame
from tests import cases
from tests.shared import data

Job = Callable[[], Any]
COUNTIES, RESPONDENTS = 3142, 426_218


def case(name: str, engine: str, **changes: Any) -> Job:
    """A reference case, from its data frame to its estimates."""
    arguments = {**cases.CASES[name](), "engine": engine, "seed": 1, **changes}
    return partial(cases.function_of(name), **arguments)


def further_outcome() -> Job:
    """The weighted King County model in PyMC, for a new response each time."""
    arguments = cases.brfss(seed=1)
    outcomes = iter(["diab2", "obese", "smoker1", "fmd", "genhlth2"] * 2)
    return lambda: ps.fit_generic(**{**arguments, "response_var": next(outcomes)})


def simulated_counties(times: int) -> Job:
    """A simulated map and survey, `times` the size of the US counties'."""
    rng, n = np.random.default_rng(1), COUNTIES * times
    amat = ps.get_amat(ps.simulate.simulate_map(n, seed=rng), "region", sparse=True)
    effect = 0.3 * ps.rst(amat=amat, seed=rng).iloc[0] + 0.2 * rng.standard_normal(n)
    size = rng.lognormal(0, 1, n)
    region = np.sort(rng.choice(n, RESPONDENTS * times, p=size / size.sum()))
    table = pd.DataFrame(
        {
            "region": effect.index[region],
            "stratum": region % (50 * times),
            "w": rng.lognormal(6, 0.8, len(region)),
            "y": rng.binomial(1, expit(-2 + effect.to_numpy()[region])),
        }
    )
    names = {"response_var": "y", "weight_var": "w", "strata_var": "stratum"}
    return partial(ps.smooth_survey, table, amat=amat, engine="laplace", **names)


def domain_means() -> Job:
    """Design-based means of the 3,142 counties."""
    table = data("county_survey.csv.gz")
    return lambda: ps.SurveyDesign(table, "weight", "state").mean("y", by="fips")


def domain_means_in_svy() -> Job:
    """The same by the Python package svy."""
    import polars
    import svy

    table = polars.from_pandas(data("county_survey.csv.gz").astype({"state": str}))
    design = svy.Design(stratum="state", wgt="weight")
    return lambda: svy.Sample(table, design).estimation.mean("y", by="fips")


def direct_mortality() -> Job:
    """`get_direct_list` on the five demo surveys."""
    surveys = dict(list(data("demo_births.csv.gz").groupby("survey")))
    design = {"cluster_var": "~clustid+id", "weight_var": "weights"}
    return partial(ps.get_direct_list, surveys, cases.PERIODS[:-1], **design)


def birth_recode(districts: int) -> Job:
    """From a simulated recode of 1,860 births a district to direct estimates."""
    births = ps.simulate_births(districts, clusters_per_region=30, births_per_cluster=62, seed=1)[0]

    def job() -> pd.DataFrame:
        counts = ps.get_births(data=births, year_cut=range(1990, 2021, 5), compact=True)
        return ps.get_direct(counts, cases.PERIODS[1:], region_var="v024", ntrials="total")

    return job


def country() -> Job:
    """`smooth_cluster` on 47 simulated regions, 1,598 clusters and 35 years, urban and rural."""
    amat = ps.get_amat(ps.simulate.simulate_map(47, seed=1), "region")
    years = range(1985, 2020)
    births, _ = ps.simulate_births(
        list(amat.index),
        year_range=(1985, 2019),
        clusters_per_region=34,
        births_per_cluster=55,
        seed=1,
    )
    counts = ps.get_births(data=births, year_cut=range(1985, 2021), compact=True)
    return partial(
        ps.smooth_cluster,
        counts,
        amat=amat,
        year_label=years,
        st_time_model="ar1",
        region_var="v024",
        strata_var_within="v025",
        weight_var="v005",
        engine="laplace",
        seed=1,
    )


def chen() -> Job:
    """One spatial fit of effective counts in 498 simulated areas, with Chen's priors."""
    scenario = ps.simulate.chen_study().scenarios["scenario 4"]
    prior = ps.GammaPrecision(0.5, 0.008)
    estimator = ps.simulate.Smoothed(
        method="effective_binomial",
        zero_variance="beta_binomial",
        effects=[ps.ICAR(prior, scaled=False), ps.IID(prior)],
    )
    return partial(estimator, scenario.design.draw(scenario.population, 1), scenario.population, 1)


def plow() -> Job:
    """PLOW on 3,142 simulated counties by 12 classes, with two earlier surveys."""
    scenario = ps.simulate.xie_study().scenarios["informative"]
    estimator = ps.simulate.Plow(class_var="group", state_var="state")
    return partial(estimator, scenario.design.draw(scenario.population, 1), scenario.population, 1)


def study(name: str) -> Job:
    """A paper's whole simulation study, with its default methods and replicates, on one core."""
    return partial(getattr(ps.simulate, f"{name}_study")().run, seed=1)


WORK: dict[str, Callable[[], Job]] = {
    **{
        f"{name} {engine}": partial(case, name, engine)
        for name in cases.CASES
        for engine in cases.EXACT
    },
    "further outcome": further_outcome,
    "simulated x1": partial(simulated_counties, 1),
    "simulated x10": partial(simulated_counties, 10),
    "domain means": domain_means,
    "domain means in svy": domain_means_in_svy,
    "direct mortality": direct_mortality,
    "recode x1": partial(birth_recode, 175),
    "recode x4": partial(birth_recode, 700),
    "country": country,
    "chen": chen,
    "plow": plow,
    **{f"study {name}": partial(study, name) for name in ("chen", "liu", "xie")},
}


def write_for_r(name: str, folder: Path) -> None:
    """The inputs of the R peer called `name` that are not files of the shared data."""
    if name == "chen":
        fit = chen()()
        sampling = fit.model.sampling
        table = pd.DataFrame({"y": sampling.y, "n": sampling.trials, "i": fit.site_region + 1})
        amat = fit.call.arguments["amat"]
    elif name in cases.CASES:
        arguments = cases.CASES[name]()
        table, amat = arguments["data"], arguments["amat"]
    else:
        return
    table.to_csv(folder / "data.csv", index=False)
    to_frame(as_graph(amat)).to_csv(folder / "amat.csv")
