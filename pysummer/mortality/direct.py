"""Direct estimates of child mortality by region and period, from one survey or several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pysummer.errors import InputError, count, warn
from pysummer.inputs import arguments, columns
from pysummer.inputs.columns import Names
from pysummer.inputs.naming import python_names
from pysummer.mortality import cells, person_months
from pysummer.mortality.bands import AgeBands, read_bands
from pysummer.mortality.life_table import life_tables, weighted_exposure
from pysummer.mortality.regions import Recode, recode
from pysummer.survey.design import SurveyDesign
from pysummer.survey.direct import NATIONAL, direct_table, on_logit_scale
from pysummer.survey.rows import complete_rows

Births: TypeAlias = pd.DataFrame | SurveyDesign


@dataclass(frozen=True, eq=False)
class _Request:
    """What to estimate, and from which columns: the same for every survey."""

    years: pd.Index
    region_var: str | None
    time_var: str
    age_var: str
    died_var: str
    ntrials: str | None
    geo_recode: Recode | None
    indicator: str | None


@dataclass(frozen=True, eq=False)
class _Estimates:
    """One survey's cells: every period of "All", then of each region."""

    regions: list[str]
    mean: np.ndarray
    logit_est: np.ndarray
    var_est: np.ndarray
    status: np.ndarray
    periods: cells.PeriodMatch
    bands: AgeBands


@python_names
def direct_mortality(
    births: Births,
    years: Any,
    *,
    region_var: str | None = "region",
    time_var: str = "time",
    cluster_var: Names = "~v001+v002",
    age_var: str = "age",
    weight_var: str | None = "v005",
    strata_var: Names = "strata",
    ntrials: str | None = None,
    geo_recode: Recode | None = None,
    national_only: bool = False,
    ci: float = 0.95,
    lonely_psu: str = "adjust",
    died_var: str = "died",
    indicator: str | None = None,
) -> pd.DataFrame:
    """Direct estimates of child mortality from one survey; `get_direct_list` has the arguments."""
    ci = arguments.probability(ci, "ci")
    region = None if national_only else region_var
    request = _request(years, region, time_var, age_var, died_var, ntrials, geo_recode, indicator)
    design = person_months.read_design(births, weight_var, strata_var, cluster_var, lonely_psu)
    return _table([_estimate(design, request)], request, ci, names=None)


@python_names
def get_direct_list(
    births: Mapping[Any, Births] | Sequence[Births],
    years: Any,
    *,
    region_var: str | None = "region",
    time_var: str = "time",
    cluster_var: Names = "~v001+v002",
    age_var: str = "age",
    weight_var: str | None = "v005",
    strata_var: Names = "strata",
    ntrials: str | None = None,
    geo_recode: Recode | None = None,
    national_only: bool = False,
    ci: float = 0.95,
    lonely_psu: str = "adjust",
    died_var: str = "died",
    indicator: str | None = None,
) -> pd.DataFrame:
    """Direct estimates of child mortality from each of several surveys: ``getDirectList``.

    Parameters
    ----------
    births
        The surveys by name. Each is a table from `get_births`, or a `SurveyDesign` of one, whose
        own weights, strata, clusters and `lonely_psu` are then used. A list is named 1, 2, ...
    years
        The labels of the periods to estimate, in order.
    region_var, time_var, age_var, died_var
        The columns of regions, periods, age bands (``"0"``, ``"1-11"``, ...) and deaths.
    cluster_var, weight_var, strata_var
        The design's columns; ``None`` where it has none. Clusters are nested in strata.
    ntrials
        For compact counts, the column of months at risk: ``"total"``.
    geo_recode
        New names for the regions; see `change_region`.
    national_only
        Whether to give only the rows of ``"All"``, which needs no region column.
    ci
        The level of the intervals, which are formed on the logit scale.
    lonely_psu
        The rule for a stratum with one cluster; see `SurveyDesign`.
    indicator
        ``"u5mr"``, ``"imr"`` or ``"nmr"`` for death before 60, 12 or 1 months of age. ``None``
        uses every age band in the data.

    Returns
    -------
    DataFrame
        A row per survey, region (``"All"`` first) and period: ``region``, ``years``, ``mean``,
        ``lower``, ``upper``, ``logit_est``, ``var_est``, ``survey`` (1, 2, ...), ``logit_prec``
        and ``surveyyears`` (the survey's name). A cell with no deaths, or with half or more of
        its age bands empty, is missing.

    Examples
    --------
    >>> counts = pd.DataFrame(
    ...     {"v001": [1, 2, 3], "died": [2, 3, 7], "total": 100, "age": "0", "time": "10-14"}
    ... ).assign(v005=1, strata=1)
    >>> direct = get_direct_list({"2015": counts}, ["10-14"], ntrials="total", national_only=True)
    >>> direct[["region", "years", "mean", "lower", "upper", "surveyyears"]].round(3)
      region  years  mean  lower  upper surveyyears
    0    All  10-14  0.04  0.019  0.083        2015
    """
    ci = arguments.probability(ci, "ci")
    region = None if national_only else region_var
    request = _request(years, region, time_var, age_var, died_var, ntrials, geo_recode, indicator)
    surveys = {}
    for name, survey in _named(births).items():
        try:
            design = person_months.read_design(
                survey, weight_var, strata_var, cluster_var, lonely_psu
            )
            surveys[name] = _estimate(design, request)
        except InputError as error:
            raise InputError(f"Survey {name}: {error}") from None
    if len({survey.bands.span for survey in surveys.values()}) > 1:
        spans = ", ".join(f"{name} has {survey.bands.span}" for name, survey in surveys.items())
        raise InputError(
            f"The surveys cover different ages in {age_var!r}: {spans}. Use one month_cut for "
            "all, or choose the ages with indicator=."
        )
    return _table(list(surveys.values()), request, ci, names=list(surveys))


def _named(births: Any) -> dict[Any, Births]:
    if isinstance(births, list | tuple):
        births = dict(enumerate(births, start=1))
    if not isinstance(births, Mapping) or not births:
        raise InputError(
            "births must be a dict of one or more surveys, such as {'2010': first, '2015': second}."
            " Split a table of several with dict(list(table.groupby('survey'))); for one survey "
            "use get_direct."
        )
    return dict(births)


def _request(
    years: Any,
    region_var: str | None,
    time_var: str,
    age_var: str,
    died_var: str,
    ntrials: str | None,
    geo_recode: Recode | None,
    indicator: str | None,
) -> _Request:
    indicator = arguments.one_of(indicator, [*person_months.INDICATORS, None], "indicator")
    periods = cells.read_years(years)
    return _Request(
        periods, region_var, time_var, age_var, died_var, ntrials, geo_recode, indicator
    )


def _estimate(design: SurveyDesign, request: _Request) -> _Estimates:
    data, n_periods = design.data, len(request.years)
    time = columns.column(data, request.time_var, "time_var")
    age = columns.column(data, request.age_var, "age_var")
    period, no_time, periods = cells.read_periods(time, request.years)
    band, bands = read_bands(age)
    bands = person_months.bands_of(request.indicator, bands, age)
    deaths, months = person_months.deaths_and_months(data, request.died_var, request.ntrials)
    lacking = {
        f"no {request.died_var!r}": np.isnan(deaths),
        f"no {request.ntrials!r}": np.isnan(months),
        f"no {age.name!r}": band < 0,
        f"no {time.name!r}": no_time,
    }
    # Rows that are not used stay in the design, because their clusters count in the variance.
    period = np.where(complete_rows(lacking)[0] & (band < len(bands)), period, -1)

    regions, levels, cell_columns = [NATIONAL], [(period, n_periods)], [time.name, age.name]
    if request.region_var is not None:
        column = columns.column(data, request.region_var, "region_var")
        cell_columns.append(column.name)
        if request.geo_recode is not None:
            column = recode(column, request.geo_recode, "geo_recode")
        region, names = cells.read_regions(column)
        if n := int((region < 0).sum()):
            warn(f"{column.name!r} is missing in {count(n, 'row')}, used only for {NATIONAL!r}.")
        if names:
            cell = np.where((region >= 0) & (period >= 0), region * n_periods + period, -1)
            regions += names
            levels.append((cell, len(names) * n_periods))
    if request.ntrials is None:
        person_months.suspect_counts(design, cell_columns)

    exposure = weighted_exposure(design, bands, band, deaths, months, [cell for cell, _ in levels])
    parts = []
    for cell, n_cells in levels:
        tables = life_tables(design, exposure, cell[exposure.row], n_cells)
        logit_est, var_est = on_logit_scale(tables.probability, tables.variance)
        status = cells.status_of(tables, len(bands), var_est)
        parts.append((tables.probability, logit_est, var_est, status))
    mean, logit_est, var_est, status = (np.concatenate(part) for part in zip(*parts, strict=True))
    return _Estimates(regions, mean, logit_est, var_est, status, periods, bands)


def _table(
    surveys: list[_Estimates], request: _Request, ci: float, names: list[Any] | None
) -> pd.DataFrame:
    def joined(field: str) -> np.ndarray:
        return np.concatenate([getattr(survey, field) for survey in surveys])

    years = request.years
    cells.report_periods([survey.periods for survey in surveys], years, request.time_var)
    regions = pd.Index([region for survey in surveys for region in survey.regions])
    table = direct_table(
        regions.repeat(len(years)),
        years[np.tile(np.arange(len(years)), len(regions))],
        joined("mean"),
        joined("logit_est"),
        joined("var_est"),
        ci,
    )
    if names is not None:
        position = np.repeat(np.arange(len(surveys)), [len(survey.mean) for survey in surveys])
        table["survey"] = position + 1
        table["surveyyears"] = pd.Index(names, tupleize_cols=False)[position]
    cells.report_cells(table, joined("status"))
    return table
