"""The Laplace engine's check of its own approximations."""

from typing import Any

import numpy as np

from pysummer.engines.gaussian.averaging import central_point
from pysummer.engines.gaussian.base import Sites
from pysummer.engines.gaussian.matching import log_ratios
from pysummer.engines.gaussian.surface import Surface
from pysummer.engines.laplace.integration import Rule, lopsided
from pysummer.engines.marginals import Mixture

# Importance ratios over more sites than this degenerate however good each marginal is.
_MOST_JOINT_SITES = 150
_CHECK_DRAWS = 1000


def check(
    surface: Surface, rule: Rule, sites: Sites, mixture: Mixture
) -> tuple[dict[str, Any], list[str]]:
    """The figures for `diagnostics`, and what is wrong with them."""
    effective = float(1 / (rule.weights**2).sum())
    found: dict[str, Any] = {"points": len(rule.z), "effective_points": effective}
    problems = []
    if not rule.complete:
        problems.append("the grid over the hyperparameters did not reach their tails")
    if rule.log_ratios is not None:
        found["hyper_pareto_k"] = k = pareto_k(rule.log_ratios)
        if effective < 40 or (k > 0.7 and lopsided(rule.weights)):
            problems.append(
                f"the integral over the hyperparameters rests on few points ({effective:.0f} "
                f"effective, Pareto k {k:.2f})"
            )
    if mixture.skewness is not None:
        found |= _latent_figures(surface, rule, sites, mixture.skewness)
        if found["unsettled_share"] > 0.01:
            problems.append("the Gaussian approximation to the effects did not converge")
        if found["max_skewness"] > 0.8 or found["max_mismatch"] > 0.15:
            problems.append(
                "the data leave some estimates far from normal (skewness up to "
                f"{found['max_skewness']:.2f}, mismatch up to {found['max_mismatch']:.2f})"
            )
        elif found["pareto_k"] > 0.7 and found["importance_efficiency"] < 0.2:
            problems.append(f"its importance weights are uneven (Pareto k {found['pareto_k']:.2f})")
    return found, problems


def _latent_figures(
    surface: Surface, rule: Rule, sites: Sites, skewness: np.ndarray
) -> dict[str, Any]:
    model = surface.model
    hyper = model.hyper_values(rule.z)
    centre = np.array([central_point(hyper, rule.weights)])
    hyper, sites = hyper[centre], sites[centre]
    tilted = next(surface.revisit(hyper, sites)).tilted
    assert tilted is not None
    # What three moments leave out: a variance that could not be matched, and kurtosis beyond
    # the lognormal's. Both are scaled to their effect on the end of a 95% interval, in sds.
    kurtosis = (
        tilted.fourth / tilted.variance**2 - 3 - 16 / 9 * tilted.third**2 / tilted.variance**3
    )
    mismatch = np.abs(tilted.shift) + np.abs(tilted.variance - 1) + 0.07 * np.abs(kurtosis)
    typical = np.abs(rule.weights @ skewness)[: model.n_predictions]
    k = efficiency = np.nan
    if model.n_sites <= _MOST_JOINT_SITES:
        point = np.zeros(_CHECK_DRAWS, dtype=int)
        latent = surface.solver.draw(hyper, sites, point, np.random.default_rng(0))
        ratios = log_ratios(model, hyper, sites, (model.observed @ latent.T).T).sum(axis=1)
        weights = np.exp(ratios - ratios.max())
        k, efficiency = pareto_k(ratios), weights.mean() ** 2 / (weights**2).mean()
    return {
        "unsettled_share": float(rule.weights @ surface.unsettled(rule.z)),
        "max_skewness": float(np.max(typical * model.relevance)),
        "max_mismatch": float(mismatch.max()),
        "pareto_k": float(k),
        "importance_efficiency": float(efficiency),
    }


def pareto_k(log_ratios: np.ndarray) -> float:
    """The shape of the generalised Pareto tail of importance ratios (Zhang and Stephens, 2009).

    ArviZ has this too, but importing it takes longer than most Laplace fits.
    """
    ratios = np.sort(np.exp(log_ratios - log_ratios.max()))
    n = int(min(len(ratios) / 5, 3 * np.sqrt(len(ratios))))
    excess = ratios[-n:] - ratios[-n - 1]
    quartile = excess[int(n / 4 + 0.5) - 1]
    if quartile <= 0:
        return 0.0 if ratios[-n - 1] > 0.5 else np.inf
    m = 30 + int(np.sqrt(n))
    theta = 1 / excess[-1] + (1 - np.sqrt(m / (np.arange(m) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-np.outer(theta, excess)).mean(axis=1)
    profile = n * (np.log(-theta / shapes) - shapes - 1)
    best = np.average(theta, weights=np.exp(profile - profile.max()))
    return float(np.log1p(-best * excess).mean())
