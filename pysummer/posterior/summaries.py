"""Tables of means, sds and intervals."""

import numpy as np
import pandas as pd
from scipy.special import logit

from pysummer.engines.marginals import Empirical, Marginals
from pysummer.engines.posterior import Posterior
from pysummer.model.links import Link, Logit


def summarise(marginals: Marginals, ci: float, link: Link | None = None) -> dict[str, np.ndarray]:
    """The columns of `Fit.estimates`, from marginals on the scale of `link`."""
    inverse = link.inverse if link is not None and link.name != "identity" else None
    mean, sd = marginals.moments(inverse)
    quantiles = marginals.quantiles([0.5, (1 - ci) / 2, (1 + ci) / 2])
    median, lower, upper = quantiles if inverse is None else inverse(quantiles)
    columns = {"mean": mean, "sd": sd, "median": median, "lower": lower, "upper": upper}
    if isinstance(link, Logit):
        columns["logit_mean"], columns["logit_sd"] = marginals.moments()
    return columns


def summarise_draws(draws: np.ndarray, ci: float) -> dict[str, np.ndarray]:
    """`summarise` for draws, one to a row; all further axes are flattened."""
    return summarise(Empirical(draws.reshape(len(draws), -1)), ci)


def summarise_shares(draws: np.ndarray, ci: float) -> dict[str, np.ndarray]:
    """`summarise_draws` for probabilities, with the moments of their logits."""
    # A draw that has rounded to 0 or 1 would make those moments infinite.
    logits = logit(np.clip(draws, 1e-300, 1 - 1e-16))
    moments = {"logit_mean": logits.mean(axis=0), "logit_sd": logits.std(axis=0)}
    return summarise_draws(draws, ci) | moments


def parameter_table(posterior: Posterior, ci: float) -> pd.DataFrame:
    """The fixed effects, then the hyperparameters."""
    model = posterior.model
    fixed = summarise(posterior.marginals[model.n_predictions :], ci)
    hyper = summarise(posterior.hyper, ci)
    columns = ("mean", "sd", "lower", "median", "upper")
    return pd.DataFrame(
        {
            "parameter": [*model.fixed.names, *model.hyperparameters],
            **{name: np.append(fixed[name], hyper[name]) for name in columns},
        }
    )
