"""`smooth_cluster`: its arguments, and the steps from counts to a `Fit`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysummer.engines.choice import Engine
from pysummer.errors import count, listing
from pysummer.inputs import arguments, columns
from pysummer.inputs.columns import Names
from pysummer.posterior.fit import Fit
from pysummer.posterior.grid import Grid
from pysummer.posterior.summaries import summarise_shares
from pysummer.workflows.cluster import hazards, survival
from pysummer.workflows.cluster.counts import read_counts, without_empty_bands
from pysummer.workflows.covariates import read_covariates
from pysummer.workflows.fitting import fit_model, workflow


@workflow
def smooth_cluster(
    data: pd.DataFrame,
    X: pd.DataFrame | None = None,
    family: str = "betabinomial",
    *,
    amat: Any = None,
    year_label: Sequence[Any] | None = None,
    time_model: str | None = "rw2",
    st_time_model: str | None = None,
    type_st: int = 4,
    age_group: Sequence[Any] | None = None,
    age_n: Sequence[int] | None = None,
    age_time_group: Sequence[Any] | None = None,
    age_strata_fixed_group: Sequence[Any] | None = None,
    strata_var_within: str | None = "strata",
    strata_time_effect: bool = False,
    weight_strata: Any = None,
    linear_trend: bool = True,
    common_trend: bool = False,
    survey_effect: bool = False,
    bias_adj: pd.DataFrame | None = None,
    bias_adj_by: Names = None,
    include_time_unstruct: bool | Sequence[Any] = False,
    pc_u: float = 1,
    pc_alpha: float = 0.01,
    pc_u_phi: float = 0.5,
    pc_alpha_phi: float = 2 / 3,
    pc_u_cor: float = 0.7,
    pc_alpha_cor: float = 0.9,
    pc_st_u: float | None = None,
    pc_st_alpha: float | None = None,
    pc_st_slope_u: float | None = None,
    pc_st_slope_alpha: float | None = None,
    overdisp_mean: float = 0,
    overdisp_prec: float = 0.4,
    response_var: str | None = None,
    total_var: str = "total",
    region_var: str = "region",
    time_var: str | None = None,
    age_var: str | None = "age",
    cluster_var: Names = None,
    survey_var: str = "survey",
    strata_var: Names = None,
    weight_var: str | None = None,
    geo: Any = None,
    by_geo: str | None = None,
    ci: float = 0.95,
    engine: str = "pymc",
    seed: int | None = None,
    draws: int | None = None,
    engine_options: Mapping[str, Any] | None = None,
) -> Fit:
    """Model child mortality from deaths and person-months by cluster, age band and period.

    Parameters
    ----------
    data
        Counts, as from `get_counts` or ``get_births(compact=True)``. With no age bands they are
        cases and respondents, and the estimates are prevalences.
    X
        Covariates, with a column ``region``, ``years`` or both.
    family
        ``"betabinomial"``, or ``"binomial"`` with an iid effect for each cluster.
    amat, geo, by_geo
        The adjacency or the map. With neither, the model is national.
    year_label
        The periods or years in order. Those without data are projected.
    time_model, st_time_model, type_st
        As in `smooth_direct`. ``time_model=None`` smooths one period over space.
    age_group, age_n
        The age bands and their lengths in months; by default, read from labels like ``"1-11"``.
    age_time_group
        Which bands share a trend. By default the first two have their own, and the rest share.
    age_strata_fixed_group
        Which bands share an urban/rural difference. By default none do.
    strata_var_within
        The column of the urban/rural effect, or ``None``. The default is used if it is there.
    strata_time_effect
        Give each stratum its own trends.
    weight_strata
        The population's share in each stratum: a column for each, beside ``region``, ``years``,
        both or neither. Without it the sample's shares are used, with a warning.
    linear_trend, common_trend
        Whether RW1 and AR1 trends get a linear part, and whether all trends share theirs.
    survey_effect
        Add a fixed effect for each survey. They sum to zero and are left out of the estimates.
    bias_adj, bias_adj_by
        A table with the ``ratio`` of observed to true hazards, and the columns that match it to
        the data (by default, all its others).
    include_time_unstruct
        Include the iid time effect in the estimates: always, never, or in the periods listed.
    pc_u, pc_alpha, pc_u_phi, pc_alpha_phi, pc_u_cor, pc_alpha_cor, pc_st_u, pc_st_alpha
        As in `smooth_direct`.
    pc_st_slope_u, pc_st_slope_alpha
        Add a slope for each region, its total change from first to last period on the logit
        scale, with ``P(|slope| > pc_st_slope_u) = pc_st_slope_alpha``.
    overdisp_mean, overdisp_prec
        The normal prior on the logit of the overdispersion.
    response_var, total_var, region_var, time_var, age_var, cluster_var, survey_var
        The columns. By default deaths are ``Y`` or ``died``, periods ``years`` or ``time``, and
        clusters ``cluster``, ``clustid`` or ``v001``.
    strata_var, weight_var
        The design's strata and weights. They serve only the ``direct`` estimates shown beside the
        model's, and the sample's shares.
    ci, engine, seed, draws, engine_options
        As in `fit_generic`.

    Returns
    -------
    Fit
        With SUMMER's tables as ``overall`` and ``stratified``; `get_smoothed` makes others.

    Examples
    --------
    >>> import pandas as pd
    >>> counts = pd.DataFrame({"cluster": [*range(20)] * 3, "total": 100,
    ...                        "years": [2001] * 20 + [2002] * 20 + [2003] * 20,
    ...                        "Y": [28, 32] * 10 + [18, 22] * 10 + [9, 11] * 10})
    >>> fit = smooth_cluster(counts, time_model="rw1", engine="laplace", seed=1)
    >>> fit.estimates["median"].round(1).tolist()
    [0.3, 0.2, 0.1]
    """
    given = dict(locals())
    chosen, ci = Engine.choose(engine, seed, draws, engine_options), arguments.probability(ci, "ci")
    counts = read_counts(given)
    grid, ages = counts.grid, counts.ages
    fixed_group = hazards.age_grouping(
        age_strata_fixed_group, ages, np.arange(len(ages)), "age_strata_fixed_group"
    )
    if weight_strata is None:
        shares = survival.sample_shares(counts, weight_var is not None)
    else:
        shares = survival.read_shares(weight_strata, grid, counts.strata, region_var)
    shocks = survival.read_shocks(include_time_unstruct, grid)
    counts, empty = without_empty_bands(counts, fixed_group)
    model, site_region = hazards.build_model(
        counts, fixed_group, empty, _covariates(X, grid, region_var, time_var), given
    )

    months = int(counts.months.sum())
    what = (
        "prevalence"
        if len(ages) == months == 1 and ages[0] != "0"
        else f"mortality in {count(months, 'month')}"
    )
    when = "" if grid.times is None else f" at {count(grid.shape[1], 'time')}"
    description = {
        "Estimates": f"{what}, in {count(len(grid.regions), 'region')}{when}",
        **counts.description,
    }
    if counts.strata is not None:
        description["Strata"] = f"{listing(counts.strata)}, combined by " + (
            "the sample's shares" if weight_strata is None else "weight_strata"
        )
    overdispersion = model.sampling.hyperparameters.get("overdispersion")
    description["Sampling model"] = (
        f"each cluster's counts ~ beta-binomial, overdispersion {overdispersion}"
        if overdispersion
        else "each cluster's counts ~ binomial"
    )
    fit = fit_model(
        model,
        chosen,
        grid,
        site_region=site_region,
        direct=counts.direct,
        description=description,
        ci=ci,
        geo=geo,
        by_geo=by_geo,
        source=partial(
            survival.Survival,
            grid=grid,
            ages=ages,
            strata=counts.strata,
            months=counts.months * ~empty,
            shares=shares,
            shocks=shocks,
        ),
        summarise_as=summarise_shares,
    )
    assert isinstance(fit.draw_source, survival.Survival)
    fit.tables = {
        "overall": fit.draw_source.table(ci),
        "stratified": fit.draw_source.table(ci, True),
    }
    return fit


def _covariates(X: Any, grid: Grid, region_var: str, time_var: str | None) -> dict[str, np.ndarray]:
    if X is None:
        return {}
    X = columns.table(X, "X")
    time = next((name for name in (time_var, "years", "time") if name in X.columns), None)
    region = next((name for name in (region_var, "region") if name in X.columns), None)
    if region is None and time is not None:
        X, region = X.merge(pd.DataFrame({"region": grid.regions}), how="cross"), "region"
    return read_covariates(X, grid, region, time)
