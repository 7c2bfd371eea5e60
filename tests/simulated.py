"""Simulated data with known truths, drawn with the textbook covariances of `tests.graphs`."""

import numpy as np
import pandas as pd
from scipy.special import expit

from tests.graphs import icar_covariance, walk_covariance

# The arguments of a quick, weighted fit of `survey`.
WEIGHTED_FIT = {
    "response_var": "y",
    "region_var": "region",
    "weight_var": "w",
    "engine": "laplace",
    "seed": 1,
}


def normal(rng, covariance):
    values, vectors = np.linalg.eigh(covariance)
    return vectors @ (np.sqrt(values.clip(0)) * rng.standard_normal(len(values)))


def prior_sd(rng, u=1.0):
    return rng.exponential(u / -np.log(0.01))


def time_covariance(name, n, rho=0.8):
    if name == "ar1":
        return rho ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    return walk_covariance(n, int(name[-1]))


def interaction_covariance(amat, kind, time):
    space = icar_covariance(amat) if kind > 2 else np.eye(len(amat))
    return np.kron(space, time if kind % 2 == 0 else np.eye(len(time)))


def space_time_field(rng, amat, n_times, kind, time_model, u=1.0):
    """Random effects shaped (region, time), with each sd drawn from its PC prior."""
    n, time, phi = len(amat), time_covariance(time_model, n_times), rng.beta(1, 2)
    space = normal(rng, phi * icar_covariance(amat) + (1 - phi) * np.eye(n))
    field = prior_sd(rng, u) * space[:, None] + prior_sd(rng, u) * normal(rng, time)
    field += prior_sd(rng, u) * rng.standard_normal(n_times)
    both = normal(rng, interaction_covariance(amat, kind, time))
    return field + prior_sd(rng, u) * both.reshape(n, n_times)


def respondents(rng, amat, eta, sizes):
    """A simple random sample of each region."""
    region = np.repeat(np.arange(len(amat)), sizes)
    return pd.DataFrame({"region": amat.index[region], "y": rng.binomial(1, expit(eta[region]))})


def survey(amat, seed=0, size=40):
    """A stratified cluster sample with unequal weights, a measurement and three years."""
    rng = np.random.default_rng(seed)
    table = respondents(rng, amat, -0.5 + 0.5 * normal(rng, icar_covariance(amat)), size)
    n = len(table)
    return table.assign(
        w=rng.uniform(1, 4, n),
        stratum=np.arange(n) % 2,
        cluster=rng.integers(0, 12, n),
        height=rng.normal(1.7, 0.1, n) + 0.1 * table["y"],
        year=rng.integers(2001, 2004, n),
    )


def covers(estimates, truth):
    return (estimates["lower"].to_numpy() <= truth) & (truth <= estimates["upper"].to_numpy())
