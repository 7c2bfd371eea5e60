"""Sampling models: how the data arise from the linear predictor.

A new one subclasses `SamplingModel` with its data as fields, and gives its log density and a rough
Gaussian guess. Neither engine needs anything more: no derivatives, and no PyMC code.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from scipy.special import gammaln, logit

from pysummer.model.links import NUMPY, Link, Logit
from pysummer.model.priors import Prior


@dataclass(frozen=True, eq=False)
class SamplingModel(ABC):
    """Observations that are independent given their linear predictors.

    Attributes
    ----------
    y
        One value per observation. Every array field of a subclass has this length too.
    link
        From the linear predictor to the quantity estimated.
    site
        For observations that share a linear predictor, the number of each one's, ascending and
        with none left out. By default each has its own.
    power
        The power to which each observation's likelihood is raised, as in a power prior.
    """

    y: np.ndarray
    link: Link = field(default=Logit(), kw_only=True)
    site: np.ndarray | None = field(default=None, kw_only=True)
    power: np.ndarray | None = field(default=None, kw_only=True)

    #: Whether `guess` is the likelihood itself, so that the effects integrate out exactly.
    is_gaussian: ClassVar[bool] = False
    #: How many points it takes to integrate one site's likelihood against a Gaussian.
    quadrature_nodes: ClassVar[int] = 13

    @abstractmethod
    def log_density(self, eta: Any, hyper: Sequence[Any], xp: Any = NUMPY) -> Any:
        """The normalised log density of each observation; they run along the last axis of `eta`."""

    @abstractmethod
    def guess(self) -> tuple[np.ndarray, np.ndarray]:
        """For each observation, the mean and precision of a Gaussian in eta near its likelihood."""

    @property
    @abstractmethod
    def scale(self) -> str:
        """What the likelihood is a density of. Fits can be compared only if this is the same."""

    @property
    def hyperparameters(self) -> dict[str, Prior]:
        """The sampling model's own unknowns, in the order `log_density` takes them."""
        return {}

    @property
    def start(self) -> np.ndarray:
        """Their unconstrained coordinates where `guess` is good; by default, the priors' own."""
        return np.zeros(len(self.hyperparameters))

    def open_side(self) -> np.ndarray:
        """For each observation, -1 or 1 if its likelihood never falls that way in eta, else 0."""
        return np.zeros(len(self.y))

    @property
    def summary(self) -> Any:
        """Optionally, a dataclass of arrays with a quicker `log_density`, of each site."""
        return None

    def site_log_density(self, eta: np.ndarray, hyper: Sequence[Any]) -> np.ndarray:
        """The log likelihood of each site; they run along the last axis of `eta`."""
        if self.summary is not None:
            return self.summary.log_density(eta, hyper)
        found = self.log_density(eta if self.site is None else eta[..., self.site], hyper)
        return self.by_site(found if self.power is None else found * self.power)

    def site_guess(self) -> tuple[np.ndarray, np.ndarray]:
        """`guess`, pooled over the observations of each site."""
        mean, precision = self.guess()
        if self.power is not None:
            precision = precision * self.power
        return self.by_site(mean * precision) / self.by_site(precision), self.by_site(precision)

    def by_site(self, values: np.ndarray) -> np.ndarray:
        """Sum the last axis over the observations of each site."""
        if self.site is None:
            return values
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.site, prepend=-1)), axis=-1)


def normal_log_density(y: Any, mean: Any, variance: Any, xp: Any = NUMPY) -> Any:
    """log N(y | mean, variance)."""
    return -0.5 * ((y - mean) ** 2 / variance + xp.log(2 * np.pi * variance))


@dataclass(frozen=True, eq=False)
class Normal(SamplingModel):
    """y ~ N(eta, variance), with y on the link's scale and a known variance."""

    variance: np.ndarray
    is_gaussian: ClassVar[bool] = True

    def log_density(self, eta: Any, hyper: Sequence[Any], xp: Any = NUMPY) -> Any:
        """log N(y | eta, variance)."""
        return normal_log_density(self.y, eta, self.variance, xp)

    def guess(self) -> tuple[np.ndarray, np.ndarray]:
        """The likelihood itself."""
        return self.y, 1 / self.variance

    @property
    def scale(self) -> str:
        """The estimates, on the link's scale."""
        return f"direct estimates on the {self.link.name} scale"


@dataclass(frozen=True, eq=False)
class Binomial(SamplingModel):
    """y ~ Binomial(trials, expit eta). Neither count need be a whole number."""

    trials: np.ndarray
    log_ways: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        y, n = self.y, self.trials
        object.__setattr__(self, "log_ways", gammaln(n + 1) - gammaln(y + 1) - gammaln(n - y + 1))

    def log_density(self, eta: Any, hyper: Sequence[Any], xp: Any = NUMPY) -> Any:
        """log Binomial(y | trials, expit eta)."""
        return self.log_ways + self.y * eta - self.trials * xp.softplus(eta)

    def guess(self) -> tuple[np.ndarray, np.ndarray]:
        """The empirical logit, with half an event added at the overall proportion."""
        overall = (self.y.sum() + 0.5) / (self.trials.sum() + 1)
        added = 0.5 / min(overall, 1 - overall)
        p = (self.y + added * overall) / (self.trials + added)
        return logit(p), self.trials * p * (1 - p)

    def open_side(self) -> np.ndarray:
        """No successes allow any low eta, and no failures any high one."""
        return (self.y >= self.trials).astype(float) - (self.y <= 0)

    @property
    def scale(self) -> str:
        """The counts."""
        return "counts"
