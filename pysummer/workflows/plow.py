"""`fit_plow`: log weights and a power prior, for counties by class (Xie, Barker and Rolka)."""

import functools
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pysummer.engines.choice import Engine
from pysummer.errors import InputError, count, listing
from pysummer.inputs import arguments
from pysummer.inputs.columns import Names
from pysummer.model.effects import IID, Effect
from pysummer.model.layout import Cells, Layout
from pysummer.model.model import Model
from pysummer.model.priors import PCPrecision
from pysummer.model.proportions import EffectiveBinomial
from pysummer.model.propriety import undetermined
from pysummer.posterior.fit import Fit
from pysummer.posterior.grid import Grid
from pysummer.posterior.summaries import summarise_draws
from pysummer.survey import log_weights
from pysummer.survey.design import SurveyDesign
from pysummer.survey.poststrata import group_names
from pysummer.survey.weights import gelman_factor, kish_inefficiency
from pysummer.workflows import history, structure
from pysummer.workflows.areas import REQUIRED, rows_of
from pysummer.workflows.covariates import read_covariates, report_collinear
from pysummer.workflows.fitting import fit_model, workflow
from pysummer.workflows.plow_data import Population, Sample, read_population, read_sample


@workflow
def fit_plow(
    data: pd.DataFrame | SurveyDesign,
    population: pd.DataFrame,
    *,
    response_var: str,
    region_var: str,
    weight_var: str | None = REQUIRED,
    class_var: Names = None,
    state_var: str | None = None,
    population_var: str | None = None,
    historical: Any = None,
    alpha0: float | Sequence[float] = 0.5,
    tau: float | None = None,
    rescale_weights: bool = False,
    X: pd.DataFrame | None = None,
    effects: Sequence[Effect] | None = None,
    geo: Any = None,
    amat: Any = None,
    by_geo: str | None = None,
    pc_u: float = 1,
    pc_alpha: float = 0.01,
    positive: Any = None,
    missing: Any = None,
    ci: float = 0.95,
    engine: str = "pymc",
    seed: int | None = None,
    draws: int | None = None,
    engine_options: Mapping[str, Any] | None = None,
) -> Fit:
    """Estimate each county's prevalence with log weights and a power prior on earlier surveys.

    In county i and class j, n_ij times the proportion weighted by log(w)^tau is binomial, with
    logit p_ij = class + county + state. The county's estimate is the mean of its p_ij, weighted
    by the classes' populations.

    Parameters
    ----------
    data
        One row per respondent, or a `SurveyDesign`.
    population
        One row per region and class, with their columns, the state's and a column of counts.
        Every region in it is estimated.
    response_var, region_var
        The columns of the yes/no response and of the county.
    weight_var
        The column of sampling weights. ``None`` gives the unweighted comparator.
    class_var
        The columns whose combinations are the classes, such as ``["age", "sex", "race"]``.
    state_var, population_var
        The columns of `population` with each county's state, and with the counts (needed only if
        there are several columns of numbers).
    historical, alpha0
        Earlier surveys with the same columns, and the power from 0 to 1 to which their
        likelihoods are raised: one for all, or one each.
    tau
        From 0 (equal weights) to 1 (log weights). By default, the one of least estimated MSE.
    rescale_weights
        Whether to scale each survey's weights to add up to the population first.
    X
        County covariates, as in `fit_generic`.
    effects, geo, amat, by_geo
        Effects in place of the iid county effect, such as ``[BYM2()]``, and the map.
    pc_u, pc_alpha
        The prior on the sds of the county and state effects: P(sd > `pc_u`) = `pc_alpha`.
    positive, missing, ci, engine, seed, draws, engine_options
        As in `fit_generic`. For thousands of counties use ``engine="laplace"``.

    Returns
    -------
    Fit
        With ``diagnostics["tau"]`` and the tables ``cells`` (the counts by county and class),
        ``weights`` (their spread before and after) and, if tau was chosen, ``tau_curve``.

    Examples
    --------
    >>> import pandas as pd
    >>> survey = pd.DataFrame({"county": [*"abc"] * 40, "sex": [*"fm"] * 60, "w": [20, 90] * 60,
    ...                        "y": [1, 0, 0, 0, 0] * 24})
    >>> people = pd.DataFrame({"county": [*"aabbccdd"], "sex": [*"fm"] * 4, "N": 800})
    >>> fit = fit_plow(survey, people, response_var="y", region_var="county", weight_var="w",
    ...                class_var="sex", engine="laplace", seed=1)
    >>> fit.estimates["mean"].round(1).tolist()
    [0.2, 0.2, 0.2, 0.2]
    """
    given = dict(locals())
    chosen = Engine.choose(engine, seed, draws, engine_options)
    ci, past = arguments.probability(ci, "ci"), history.read_history(historical, alpha0)
    tau = _read_tau(tau, weight_var)
    people = read_population(given)
    sample = read_sample(data, people, given, logs=tau != 0)
    tables, how = {}, "as given"
    if tau is None:
        curve = log_weights.mse_curve(sample.cell, sample.y, sample.weights, people.sizes.ravel())
        # Where tau makes no difference but for rounding, the weights might as well be kept.
        tau = float(curve["tau"][curve["mse"] <= curve["mse"].min() * (1 + 1e-12)].max())
        tables["tau_curve"], how = curve.assign(chosen=curve["tau"] == tau), "of least MSE"
    cases, n = sample.effective_counts(tau, people.sizes.size)
    tables["cells"] = _cell_table(people, sample, cases, n)
    for earlier in past:
        with earlier.named():
            old = read_sample(earlier.data, people, given, logs=tau != 0)
        # A binomial likelihood to the power a is that of a times the counts.
        old_cases, old_n = old.effective_counts(tau, people.sizes.size)
        cases, n = cases + earlier.power * old_cases, n + earlier.power * old_n

    grid, sites = Grid(people.regions.labels), np.flatnonzero(n)
    model, base = _model(people, cases, n, read_covariates(X, grid, region_var), given)
    n_regions, n_classes = people.sizes.shape
    site_region, weighting = sites // n_classes, "ignored (unweighted)"
    if weight_var is not None:
        tables["weights"] = _weight_table(sample.weights, tau)
        before, after = tables["weights"]["gelman_factor"]
        weighting = f"log(w)^{tau:g}, tau {how}; Gelman factor {before:,.1f} -> {after:,.1f}"
    shares = people.sizes / people.sizes.sum(axis=1, keepdims=True)
    fit = fit_model(
        model,
        chosen,
        grid,
        site_region=site_region,
        direct=_direct(data if weight_var is not None else None, sample, people),
        description={
            "Estimates": f"prevalence of {response_var} in {count(n_regions, 'region')}, "
            f"post-stratified over {count(n_classes, 'class', 'classes')}; "
            f"{len(np.unique(site_region)):,} have usable data",
            "Rows": f"{len(sample.y):,} of {len(rows_of(data)):,} used",
            "Weights": weighting,
            **history.in_words(past),
            "Sampling model": "effective cases ~ Binomial(n, p) in each region and class (PLOW)",
        },
        ci=ci,
        geo=geo,
        by_geo=by_geo,
        reduce=functools.partial(_poststratified, shares, base),
        summarise_as=summarise_draws,
    )
    fit.tables, fit.diagnostics = tables, {**fit.diagnostics, "tau": tau}
    return fit


def _read_tau(tau: Any, weight_var: Any) -> float | None:
    if tau is not None and not (isinstance(tau, Real) and 0 <= float(tau) <= 1):
        raise InputError(f"tau must be a number from 0 to 1, or None to choose it; got {tau!r}.")
    if weight_var is None and tau:
        raise InputError("tau tempers the weights, so it needs weight_var.")
    return 0.0 if weight_var is None else None if tau is None else float(tau)


def _model(
    people: Population,
    cases: np.ndarray,
    n: np.ndarray,
    covariates: Mapping[str, np.ndarray],
    given: Mapping[str, Any],
) -> tuple[Model, int]:
    """The model, and its base class: the one with the most respondents.

    The effects are additive, so it predicts only each region in the base class and then each
    class in an average region. That takes a twelfth of the memory of twelve classes everywhere.
    """
    (n_regions, n_classes), sites = people.sizes.shape, np.flatnonzero(n)
    per_class, names = n.reshape(n_regions, -1).sum(axis=0), group_names(people.classes)
    if (unseen := (per_class == 0) & people.sizes.any(axis=0)).any():
        raise InputError(
            f"No respondent is in the class {listing(np.array(names)[unseen])}, so nothing gives "
            "its prevalence. Merge it with another."
        )
    if not 0 < cases.sum() < n.sum():
        raise InputError(
            "The responses are all the same, so they set no level. Check their coding."
        )
    base = int(per_class.argmax())

    def cells(region: np.ndarray, group: np.ndarray) -> Cells:
        others = (k for k in np.flatnonzero(per_class) if k != base)
        fixed = {f"class[{names[k]}]": 1.0 * (group == k) for k in others}
        fixed |= {name: np.append(x, x.mean())[region] for name, x in covariates.items()}
        return Cells(region, sparse.csr_array(np.ones((len(region), 1))), fixed)

    observed = cells(*np.divmod(sites, n_classes))
    predicted = cells(
        np.append(np.arange(n_regions), np.full(n_classes, -1)),
        np.append(np.full(n_regions, base), np.arange(n_classes)),
    )
    report_collinear({name: observed.covariates[name] for name in covariates})
    layout = Layout(observed, predicted, n_regions, people.regions.adjacency)
    iid = IID(PCPrecision(given["pc_u"], given["pc_alpha"]))
    effects = structure.with_choices([iid], given["effects"])
    terms = layout.terms(effects)
    if people.state is not None:
        state = np.append(people.state, -1)
        terms += (layout.grouped("state", iid, state[observed.region], state[predicted.region]),)
    model = Model(EffectiveBinomial(cases[sites], n[sites]), layout.fixed(effects), terms)
    if (loose := undetermined(model)) is not None:
        raise InputError(
            f"Nothing determines {listing(people.regions.labels[loose[:n_regions]])}: an "
            "unscaled ICAR leaves an island's effect flat. Use scaled=True."
        )
    return model, base


def _poststratified(shares: np.ndarray, base: int, predictions: np.ndarray) -> np.ndarray:
    """Draws of sum_j p_ij N_ij / N_i, from draws of the model's predictions."""
    total = np.empty((len(predictions), len(shares)))
    # A few draws at a time keep the work in the processor's cache.
    step, shares = max(1, 50_000 // shares.size), np.ascontiguousarray(shares.T)
    for start in range(0, len(total), step):
        p = np.clip(predictions[start : start + step], 1e-100, 1 - 1e-15)
        regions, classes = np.split(p / (1 - p), [shares.shape[1]], axis=1)
        odds = regions[:, None, :] * (classes / classes[:, [base]])[:, :, None]
        total[start : start + step] = np.einsum("dji,ji->di", odds / (1 + odds), shares)
    return total


def _direct(data: Any, sample: Sample, people: Population) -> dict[str, np.ndarray]:
    """Each region's direct estimate, with the design's strata and clusters if there is one."""
    n_regions, n_classes = people.sizes.shape
    region, y = sample.cell // n_classes, sample.y
    if isinstance(data, SurveyDesign):
        region, y = np.full(len(data.weights), -1), np.zeros(len(data.weights))
        region[sample.rows], y[sample.rows] = sample.cell // n_classes, sample.y
    else:
        data = SurveyDesign(pd.DataFrame({"w": sample.weights}))
    found = data.estimate(region, n_regions, y)
    return {"direct": found.estimate, "direct_se": np.sqrt(found.variance), "n": found.n}


def _cell_table(
    people: Population, sample: Sample, cases: np.ndarray, n: np.ndarray
) -> pd.DataFrame:
    region, group = np.divmod(np.arange(len(n)), len(people.classes))
    return pd.DataFrame(
        {
            "region": people.regions.labels[region],
            "class": np.array(group_names(people.classes) or ["all"], dtype=object)[group],
            "population": people.sizes.ravel(),
            "n": n.astype(int),
            "cases": np.bincount(sample.cell, sample.y, len(n)).astype(int),
            "effective_cases": cases,
        }
    )


def _weight_table(weights: np.ndarray, tau: float) -> pd.DataFrame:
    kinds = {"original": weights, "adjusted": log_weights.tempered(weights, tau)}
    return pd.DataFrame(
        {
            "weights": name,
            "min": w.min(),
            "median": np.median(w),
            "mean": w.mean(),
            "max": w.max(),
            "gelman_factor": gelman_factor(w),
            "kish_inefficiency": kish_inefficiency(w),
        }
        for name, w in kinds.items()
    )
