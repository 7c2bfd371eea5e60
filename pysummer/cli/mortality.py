"""What ``pysummer u5mr`` does: from each survey's counts to national and regional estimates."""

from typing import Any

import numpy as np
import pandas as pd

from pysummer.cli import outputs, reading, recodes
from pysummer.cli.console import finish, say
from pysummer.cli.options import shared_keywords
from pysummer.errors import noting
from pysummer.mortality.adjustment import get_adjusted
from pysummer.mortality.bands import period_labels
from pysummer.mortality.direct import get_direct_list
from pysummer.mortality.pooling import aggregate_survey
from pysummer.posterior.fit import Fit
from pysummer.workflows.smooth_direct import smooth_direct

_TITLES = {"u5mr": "Under-five mortality", "imr": "Infant mortality", "nmr": "Neonatal mortality"}


def run(given: Any) -> None:
    """Read the surveys, fit the whole country and its regions, and write everything."""
    out = outputs.check_folder(given.out, [*given.recodes, given.map, given.rename, given.adjust])
    if given.map is None:
        reading.refuse_without("--map", given, ("region", "rename", "type_st", "st_time_model"))
    with noting() as notes:
        surveys, renaming = recodes.read_surveys(given), recodes.read_renaming(given)
        years = recodes.year_cut(surveys, given)
        named = None if given.map is None else recodes.regions_of(surveys[-1], given, renaming)
        geography = reading.read_geography(given, named)
        regions = reading.map_labels(geography) if geography else None
        counts = {s.name: recodes.counts_of(s, given, years, regions, renaming) for s in surveys}
        direct = _direct(counts, given, national_only=not geography)

    fit = outputs.keep_notes(_smooth(direct, years, given, geography), notes)
    national = outputs.keep_notes(_smooth(direct, years, given, {})) if geography else fit
    say("\n".join(survey.describe() for survey in surveys) + "\n")
    outputs.describe(fit)

    title = _TITLES[given.indicator.lower()]
    trend = {"per1000": True, "data_add": direct, "option_add": {"by": "surveyyears"}}
    writers = outputs.fit_writers(fit, title, excel=given.excel, per1000=True)
    writers["trends.png"] = outputs.picture_writer("trend_plot", fit, title, **trend)
    writers["direct.csv"] = outputs.table_writer(direct)
    if geography:
        writers["national.csv"] = outputs.table_writer(national.estimates)
        writers["national.png"] = outputs.picture_writer("trend_plot", national, title, **trend)
    outputs.write_all(out, writers)
    fits = {"the regional fit": fit} if geography else {}
    fits["the national fit"] = national
    finish([name for name, each in fits.items() if not each.diagnostics["ok"]])


def _direct(counts: dict[str, pd.DataFrame], given: Any, national_only: bool) -> pd.DataFrame:
    """Each survey's direct estimates, for the periods in which any has data."""
    periods = next(iter(counts.values()))["time"].cat.categories
    observed = {period for table in counts.values() for period in table["time"].unique()}
    direct = get_direct_list(
        counts,
        [period for period in periods if period in observed],
        cluster_var="cluster",
        weight_var="weight",
        ntrials="total",
        national_only=national_only,
        ci=given.ci,
        lonely_psu=given.lonely_psu,
    )
    if given.adjust is None:
        return direct
    return get_adjusted(direct, reading.read_side_table(given.adjust, given), ci=given.ci)


def _smooth(direct: pd.DataFrame, years: range, given: Any, geography: dict[str, Any]) -> Fit:
    return smooth_direct(
        direct if given.survey_effect else aggregate_survey(direct),
        year_label=period_labels(np.array(years)),
        year_range=(years[0], years[-1] - 1),
        is_yearly=given.yearly,
        time_model=given.time_model,
        st_time_model=given.st_time_model,
        type_st=given.type_st,
        survey_effect=given.survey_effect,
        hyper=given.hyper,
        pc_st_u=given.pc_st_u,
        pc_st_alpha=given.pc_st_alpha,
        **geography,
        **shared_keywords(given),
    )
