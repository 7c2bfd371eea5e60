"""The models for proportions written with scipy, and their posterior by brute-force quadrature."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats
from scipy.special import expit, gammaln, xlog1py, xlogy


def binomial(p, m, P):
    y = p * m
    return gammaln(m + 1) - gammaln(y + 1) - gammaln(m - y + 1) + xlogy(y, P) + xlog1py(m - y, -P)


def two_part(p, m, P):
    if p in (0, 1):
        return m * np.log(P if p else 1 - P)
    between = -np.expm1(m * np.log1p(-P)) - P**m
    mean = np.clip((P - P**m) / between, 1e-12, 1 - 1e-12)
    return np.log(between) + stats.beta.logpdf(p, mean * (m - 1), (1 - mean) * (m - 1))


def log_likelihood(method, p, variance, m, eta):
    """Of one area's estimate `p`, with this variance and effective size, at each `eta`."""
    P, inside = expit(eta), np.clip(p, 1e-4, 1 - 1e-4)
    return {
        "effective_binomial": lambda: binomial(p, m, P),
        "arcsine": lambda: stats.norm.logpdf(np.arcsin(np.sqrt(p)), eta, 0.5 / np.sqrt(m)),
        "fay_herriot": lambda: stats.norm.logpdf(p, eta, np.sqrt(variance)),
        "normal_logistic": lambda: stats.norm.logpdf(p, P, np.sqrt(variance)),
        "normal_logistic_deff": lambda: stats.norm.logpdf(inside, P, np.sqrt(P * (1 - P) / m)),
        "beta_logistic": lambda: stats.beta.logpdf(inside, P * (m - 1), (1 - P) * (m - 1)),
        "beta_two_part": lambda: two_part(p, m, P),
    }[method]()


def exact_posterior(method, rows, log_prior=lambda sd: np.log(0.01) * sd, powers=None):
    """Summaries for eta_i ~ N(mu, sd^2) with a flat mu; `rows` hold (p, variance, m) by area.

    A row may hold several surveys, whose likelihoods are raised to `powers`.
    """
    if method in ("arcsine", "fay_herriot"):
        eta, sds = np.linspace(-1.5, 3, 2251), np.geomspace(1e-4, 1.5, 50)
        value = eta if method == "fay_herriot" else np.sin(np.clip(eta, 0, np.pi / 2)) ** 2
    else:
        eta, sds = np.linspace(-24, 20, 1761), np.geomspace(1e-3, 12, 56)
        value = expit(eta)
    rows = np.reshape(rows, (len(rows), -1, 3))
    log = np.array(
        [
            sum(
                a * log_likelihood(method, *r, eta) for a, r in zip(powers or [1], row, strict=True)
            )
            for row in rows
        ]
    )
    likelihood = np.exp(log - log.max(axis=1, keepdims=True))
    likelihood[likelihood < 1e-100] = 0
    # Every other point of the middle of the grid serves for mu.
    n, step, parts, tops = len(eta), eta[1] - eta[0], [], []
    for sd in sds:
        bell = np.exp(-0.5 * np.minimum((np.arange(1 - n, n) * step / sd) ** 2, 400))
        kernel = sliding_window_view(bell / bell.sum(), n)[n // 4 : -n // 4 : 2].copy()
        evidence = likelihood @ kernel.T
        joint = np.log(evidence).sum(axis=0) + log_prior(sd) + np.log(sd)
        tops.append(joint.max())
        parts.append(likelihood * ((np.exp(joint - tops[-1]) / evidence) @ kernel))
    mass = np.tensordot(np.exp(np.array(tops) - max(tops)), parts, 1)
    mass /= mass.sum(axis=1, keepdims=True)
    mean, cumulative = mass @ value, np.cumsum(mass, axis=1) - mass / 2
    found = {"mean": mean, "sd": np.sqrt(mass @ value**2 - mean**2)}
    for name, level in {"median": 0.5, "lower": 0.025, "upper": 0.975}.items():
        found[name] = [np.interp(level, c, value) for c in cumulative]
    return pd.DataFrame(found)


def gap(estimates, exact):
    """The largest difference in each summary, in posterior sds."""
    differences = estimates[exact.columns].reset_index(drop=True) - exact
    return differences.abs().div(exact["sd"], axis=0).max()
