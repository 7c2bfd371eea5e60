"""What ``pysummer u5mr`` does: from each survey's counts to national and regional estimates."""

from typing import Any

import numpy as np
import pandas as pd

import pysummer
from pysummer.cli import outputs, reading, recodes
from pysummer.cli.console import finish
from pysummer.cli.national import benchmarked, check_benchmark
from pysummer.cli.options import chosen, shared_keywords
from pysummer.errors import noting
from pysummer.inputs import arguments
from pysummer.mortality.bands import period_labels
from pysummer.posterior.fit import Fit

_TITLES = {"u5mr": "Under-five mortality", "imr": "Infant mortality", "nmr": "Neonatal mortality"}
_SIDE_TABLES = ("rename", "adjust", "covariates", "strata_shares", "benchmark", "population")
_OF_THE_MAP = ("region", "rename", "type_st", "st_time_model", "pc_st_u", "pc_st_alpha")


def run(given: Any) -> None:
    """Read the surveys, fit the whole country and its regions, and write everything."""
    by_cluster = _check_options(given)
    paths = [*given.recodes, given.map, *(getattr(given, name) for name in _SIDE_TABLES)]
    out = outputs.check_folder(given.out, paths)
    with noting() as notes:
        side = reading.read_side_tables(given, _SIDE_TABLES)
        check_benchmark(given, side["benchmark"])
        surveys, renaming = recodes.read_surveys(given), reading.renaming_in(side["rename"])
        years = recodes.year_cut(surveys, given)
        named = None if given.map is None else recodes.regions_of(surveys[-1], given, renaming)
        geography = reading.read_geography(given, named)
        regions = reading.map_labels(geography) if geography else None
        counts = {s.name: recodes.counts_of(s, given, years, regions, renaming) for s in surveys}
        direct = _direct(counts, given, national_only=not geography)
        if side["adjust"] is not None:
            direct = pysummer.get_adjusted(direct, side["adjust"], ci=given.ci)

    if by_cluster:
        fit = _model_counts(counts, years, given, geography, side)
    else:
        fit = _smooth(direct, years, given, geography)
    fit = outputs.keep_notes(benchmarked(fit, given, side["benchmark"], side["population"]), notes)
    outputs.describe(fit, "".join(f"{survey.describe()}\n" for survey in surveys) + "\n")

    title = _TITLES[given.indicator.lower()]
    trend = {"per1000": True, "data_add": direct, "option_add": {"by": "surveyyears"}}
    writers = outputs.fit_writers(fit, title, excel=given.excel, per1000=True)
    writers["trends.png"] = outputs.picture_writer("trend_plot", fit, title, **trend)
    writers["direct.csv"] = outputs.table_writer(direct)
    fits = {f"the {'regional' if geography else 'national'} fit": fit}
    if geography:
        national = fits["the national fit"] = _smooth(direct, years, given, {})
        writers["national.csv"] = outputs.table_writer(national.estimates)
        writers["national.png"] = outputs.picture_writer("trend_plot", national, title, **trend)
    outputs.write_all(out, writers)
    finish([name for name, each in fits.items() if not each.diagnostics["ok"]])


def _check_options(given: Any) -> bool:
    """Refuse options that would be ignored. Returns whether the model is of clusters' counts."""
    by_cluster = arguments.one_of(given.method, ("direct", "cluster"), "--method") == "cluster"
    if by_cluster:
        reading.refuse_without("--method direct", given, ("yearly", "hyper"))
    else:
        own = ("family", "strata_type", "strata_shares", "covariates")
        reading.refuse_without("--method cluster", given, own)
    if given.map is None:
        reading.refuse_without("--map", given, _OF_THE_MAP)
    if given.benchmark is None:
        reading.refuse_without("--benchmark", given, ("population", "benchmark_method"))
    return by_cluster


def _direct(counts: dict[str, pd.DataFrame], given: Any, national_only: bool) -> pd.DataFrame:
    """Each survey's direct estimates, for the periods that it reaches."""
    tables = [
        pysummer.get_direct_list(
            {name: rows},
            rows["time"].cat.remove_unused_categories().cat.categories,
            cluster_var="cluster",
            weight_var="weight",
            ntrials="total",
            national_only=national_only,
            ci=given.ci,
            lonely_psu=given.lonely_psu,
        ).assign(survey=number)
        for number, (name, rows) in enumerate(counts.items(), start=1)
    ]
    return pd.concat(tables, ignore_index=True)


def _smooth(direct: pd.DataFrame, years: range, given: Any, geography: dict[str, Any]) -> Fit:
    return pysummer.smooth_direct(
        direct if given.survey_effect else pysummer.aggregate_survey(direct),
        year_range=(years[0], years[-1] - 1),
        is_yearly=given.yearly,
        hyper=given.hyper,
        **_keywords(given, years),
        **geography,
    )


def _model_counts(
    counts: dict[str, pd.DataFrame],
    years: range,
    given: Any,
    geography: dict[str, Any],
    side: dict[str, pd.DataFrame | None],
) -> Fit:
    table = pd.concat(
        [rows.assign(survey=name) for name, rows in counts.items()], ignore_index=True
    )
    return pysummer.smooth_cluster(
        table.rename(columns={"time": "years"}),
        side["covariates"],
        strata_var="strata",
        weight_var="weight",
        strata_var_within="stratum type" if "stratum type" in table else None,
        weight_strata=side["strata_shares"],
        bias_adj=side["adjust"],
        **chosen(given, "family"),
        **_keywords(given, years),
        **geography,
    )


def _keywords(given: Any, years: range) -> dict[str, Any]:
    return {
        "year_label": period_labels(np.array(years)),
        **chosen(given, "time_model", "st_time_model", "type_st", "survey_effect"),
        **chosen(given, "pc_st_u", "pc_st_alpha"),
        **shared_keywords(given),
    }
