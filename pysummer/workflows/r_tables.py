"""Results in the layouts of SUMMER's own tables."""

import numpy as np
import pandas as pd
from scipy.special import logit

from pysummer.survey.direct import on_logit_scale
from pysummer.workflows.areas import Areas

_QUANTILES = ("median", "lower", "upper")


def generic_tables(estimates: pd.DataFrame, areas: Areas) -> dict[str, pd.DataFrame]:
    """``smooth`` and ``ht`` as in SUMMER 0.3.0, whose unmarked columns are on the link's scale."""
    link, original = _on_link_scale(estimates), _on_response_scale(estimates)
    keys = {"region": estimates["region"], "time": estimates.get("time", np.nan)}
    smooth = pd.DataFrame({**keys, **link, **{f"{k}_original": v for k, v in original.items()}})
    y, variance = areas.estimate, areas.variance
    if areas.is_binary:
        y, variance = on_logit_scale(y, variance)
    counted = areas.respondents is not None and not areas.respondents.weighted
    with np.errstate(divide="ignore"):
        columns = {
            "ht_est": y,
            "ht_sd": np.sqrt(variance),
            "ht_variance": variance,
            "ht_prec": 1 / variance,
            "ht_est_original": areas.estimate,
            "ht_variance_original": areas.variance,
            "n": areas.n if counted else np.nan,
            "y": np.round(areas.n * areas.estimate, 9) if counted else np.nan,
        }
    ht = pd.DataFrame({**columns, **{k: estimates[k] for k in keys if k in estimates}})
    return {"smooth": smooth, "ht": _sampled(ht, areas)}


def survey_tables(estimates: pd.DataFrame, areas: Areas) -> dict[str, pd.DataFrame]:
    """``smooth`` and ``direct`` as in SUMMER 2.0."""
    columns = _on_response_scale(estimates)
    if "logit_mean" in estimates:
        columns |= {f"logit_{name}": values for name, values in _on_link_scale(estimates).items()}
    smooth = areas.grid.table({name.replace("variance", "var"): v for name, v in columns.items()})
    return {"smooth": smooth, "direct": direct_table(areas)}


def direct_table(areas: Areas) -> pd.DataFrame:
    """SUMMER 2.0's table of direct estimates."""
    columns = {"direct_est": areas.estimate, "direct_var": areas.variance}
    if areas.is_binary:
        y, variance = on_logit_scale(areas.estimate, areas.variance)
        columns |= {
            "direct_logit_est": y,
            "direct_logit_var": variance,
            "direct_logit_prec": 1 / variance,
        }
    return _sampled(areas.grid.table(columns), areas)


def _sampled(table: pd.DataFrame, areas: Areas) -> pd.DataFrame:
    return table[~np.isnan(areas.estimate)].reset_index(drop=True)


def _on_response_scale(estimates: pd.DataFrame) -> dict[str, np.ndarray]:
    moments = {"mean": estimates["mean"].to_numpy(), "variance": estimates["sd"].to_numpy() ** 2}
    return moments | {name: estimates[name].to_numpy() for name in _QUANTILES}


def _on_link_scale(estimates: pd.DataFrame) -> dict[str, np.ndarray]:
    if "logit_mean" not in estimates:
        return _on_response_scale(estimates)
    moments = {
        "mean": estimates["logit_mean"].to_numpy(),
        "variance": estimates["logit_sd"].to_numpy() ** 2,
    }
    return moments | {name: logit(estimates[name].to_numpy()) for name in _QUANTILES}
