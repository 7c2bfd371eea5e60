"""`smooth_direct`, as a job for SUMMER's ``smoothDirect`` or for INLA itself."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysummer.inputs import columns, labels
from pysummer.model.effects import AR1, BYM2, ICAR, IID, Effect, Interaction
from pysummer.model.priors import GammaPrecision, PCCorrelation, PCMixing, PCPrecision
from pysummer.posterior.fit import Fit
from pysummer.r.counterpart import Counterpart, edges_for_r, of_fit, refuse_others
from pysummer.r.effects import effects_for_r, precision_for_r
from pysummer.r.prevalence import ASK_INLA, ENGINE, PRIORS, use_inla
from pysummer.r.session import Job
from pysummer.workflows import smooth_direct, structure
from pysummer.workflows.hyperpriors import gamma_prior
from pysummer.workflows.timeline import read_labels

_PASSED_ON = (
    *PRIORS,
    *("pc_u_cor", "pc_alpha_cor", "pc_st_u", "pc_st_alpha"),
    *("time_model", "st_time_model", "type_st", "survey_effect", "hyper"),
)
_UNDERSTOOD = (
    *_PASSED_ON,
    *ENGINE,
    *("data", "amat", "geo", "by_geo", "year_label", "year_range", "is_yearly", "m"),
    *("rw", "priors", "effects"),
)


def of_periods(fit: Fit, given: Mapping[str, Any], against: str | None) -> Counterpart:
    """The counterpart of a fit of `smooth_direct`."""
    refuse_others(smooth_direct.smooth_direct, given, _UNDERSTOOD)
    main = f"rw{given['rw']}" if given["rw"] else given["time_model"].lower()
    within = (given["st_time_model"] or main).lower()
    given = {**given, "time_model": main, "st_time_model": within, "hyper": given["hyper"].lower()}
    periods = read_labels(given["year_label"])
    rows, regions = smooth_direct._rows(
        columns.table(given["data"]), given["amat"], given["geo"], given["by_geo"]
    )
    period = labels.match(columns.column(rows, "years", "data"), periods)
    y, variance, used = smooth_direct._usable(rows, regions, period)
    n_regions, n_estimated = fit.grid.shape
    n_years = n_estimated - len(periods)
    sites = pd.DataFrame(
        {
            "region": regions.codes + 1,
            "period": period + 1,
            "row": regions.codes * n_estimated + n_years + period + 1,
            "y": y,
            "variance": variance,
            "survey": columns.factorize(rows["survey"])[0] + 1 if "survey" in rows else np.nan,
        }
    )
    job = {
        "sites": sites[used],
        "n_regions": n_regions,
        "n_periods": len(periods),
        "n_times": n_years or len(periods),
        "edges": edges_for_r(regions.adjacency),
        "level": fit.ci,
    }
    has_map = regions.adjacency is not None
    if use_inla(against, _summer_lacks(given, has_map, n_years > 0)):
        job |= {
            "family": "gaussian",
            "effects": effects_for_r(_effects(given, has_map)),
            "survey_effect": precision_for_r(_prior(given)) if given["survey_effect"] else None,
        }
        return of_fit(fit, "INLA::inla", Job("inla", ("INLA",), job))
    options = {
        name.replace("_", "."): given[name] for name in _PASSED_ON if given[name] is not None
    }
    if isinstance(prior := _prior(given), PCPrecision):
        own = structure.interaction_prior(prior, given["pc_st_u"], given["pc_st_alpha"])
        options |= {f"pc.st.{name}": value for name, value in vars(own).items() if name != "rate"}
    summer = Job("smooth_direct", ("SUMMER", "INLA"), {**job, "arguments": options})
    known = _known(given, has_map, n_years > 0)
    return of_fit(fit, "SUMMER::smoothDirect", summer, known=known and known + ASK_INLA)


def _summer_lacks(given: Mapping[str, Any], has_map: bool, has_years: bool) -> str | None:
    if given["effects"] is not None or given["priors"] is not None:
        return "effects= or priors="
    if has_map and given["type_st"] == 0:
        return "a model with no interaction"
    if given["is_yearly"] and not has_years:
        return "a yearly model with periods of one year"
    if has_years and "ar1" in (given["time_model"], given["st_time_model"]):
        return "a yearly AR1"
    return None


def _known(given: Mapping[str, Any], has_map: bool, has_years: bool) -> str | None:
    kind = given["type_st"] if has_map else 0
    if has_years and kind in (1, 2, 3):
        return (
            "In yearly models of types I to III, SUMMER imposes type IV's constraints without "
            "counting them in the density, which removes the interaction or crashes INLA."
        )
    if kind in (2, 4) and given["st_time_model"] == "ar1":
        return "SUMMER fits an AR1 interaction, but puts the first period's into every estimate."
    if kind == 2:
        return (
            "SUMMER's period interaction of type II does not sum to zero over time, so that it "
            "repeats the intercept and the regions' effects."
        )
    if has_map and given["hyper"] == "gamma":
        return (
            'With hyper="gamma", SUMMER fits the regions\' iid effect but omits it from estimates.'
        )
    if given["time_model"] == "ar1":
        return "SUMMER makes a main AR1 sum to zero; here it is a stationary AR1, unconstrained."
    return None


def _prior(given: Mapping[str, Any], kind: str = "iid") -> PCPrecision | GammaPrecision:
    if given["hyper"] == "gamma":
        return gamma_prior(given["priors"], kind)
    return PCPrecision(given["pc_u"], given["pc_alpha"])


def _effects(given: Mapping[str, Any], has_map: bool) -> list[Effect | Interaction]:
    """The effects that the manual promises for these arguments, worked out apart from the fit."""
    prior, rho = _prior(given), PCCorrelation(given["pc_u_cor"], given["pc_alpha_cor"])
    main = structure.time_effect(given["time_model"], prior, rho, "time_model")
    scaled = given["is_yearly"] or (has_map and given["hyper"] == "gamma")
    if not scaled and not isinstance(main, AR1):
        main = replace(main, prior=_prior(given, given["time_model"]), scaled=False)
    effects: list[Effect] = [main, IID(prior, over="time")]
    if not has_map:
        return [*structure.with_choices(effects, given["effects"])]
    if given["hyper"] == "gamma":
        effects += [ICAR(prior), IID(prior)]
    else:
        effects.append(BYM2(prior, PCMixing(given["pc_u_phi"], given["pc_alpha_phi"])))
    prior = structure.interaction_prior(prior, given["pc_st_u"], given["pc_st_alpha"])
    within = structure.time_effect(given["st_time_model"], prior, rho, "st_time_model")
    interaction = structure.interaction(given["type_st"], within, True)
    return [*structure.with_choices(effects, given["effects"]), *interaction]
