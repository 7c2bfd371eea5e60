"""`smooth_survey`: SUMMER 2.0's interface to the models of `fit_generic`."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pysummer.inputs import columns
from pysummer.inputs.naming import with_options_of
from pysummer.survey.design import SurveyDesign
from pysummer.workflows import r_tables
from pysummer.workflows.areas import REQUIRED
from pysummer.workflows.fitting import all_arguments, record, workflow
from pysummer.workflows.generic import fit_generic, read_areas, smooth_areas


@workflow
@with_options_of(fit_generic)
def smooth_survey(
    data: pd.DataFrame | SurveyDesign | None = None,
    geo: Any = None,
    amat: Any = None,
    *,
    region_var: str = "region",
    smooth: bool = True,
    **options: Any,
) -> Any:
    """`fit_generic` under its name in SUMMER 2.0, with that version's tables and defaults.

    If `weight_var`, `strata_var` or `cluster_var` is left out and the data have R's default
    columns (``weights``; ``strata``; ``v001`` and ``v002``), those are used.

    Parameters
    ----------
    smooth
        If false, return just the table of direct estimates.

    Returns
    -------
    Fit
        With SUMMER 2.0's tables as ``smooth`` and ``direct``.

    Examples
    --------
    >>> import pandas as pd
    >>> survey = pd.DataFrame({"region": [*"ab"] * 4, "y": [1, 0, 0, 0, 1, 1, 1, 0], "weights": 2})
    >>> smooth_survey(survey, response_var="y", smooth=False)[["region", "direct_est"]]
      region  direct_est
    0      a        0.75
    1      b        0.25
    """
    options = {**survey_defaults(data, options), **options}
    given = all_arguments(fit_generic, data, geo, amat, region_var=region_var, **options)
    if not smooth:
        return r_tables.direct_table(read_areas(given)[1])
    fit, areas = smooth_areas(given)
    fit.tables |= r_tables.survey_tables(fit.estimates, areas)
    fit.call = record("smooth_survey", given)
    return fit


def survey_defaults(data: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `smoothSurvey`'s default design columns that the data have."""
    if not isinstance(data, pd.DataFrame) or options.get("weight_var", REQUIRED) is None:
        return {}
    defaults = {"weight_var": "weights", "strata_var": "strata", "cluster_var": "~v001+v002"}
    present = set(data.columns)
    return {
        name: value for name, value in defaults.items() if {*columns.column_names(value)} <= present
    }
