"""Sampling models for individual respondents, many of whom may share a linear predictor."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from pysummer.model.links import NUMPY, Link
from pysummer.model.priors import GammaPrecision, Prior
from pysummer.model.sampling import Binomial, SamplingModel, normal_log_density


@dataclass(frozen=True)
class ResidualPrecision(GammaPrecision):
    """A Gamma prior on a precision whose sd the data put near `centre`, in whatever units."""

    centre: float = 1.0

    def value(self, z: np.ndarray) -> np.ndarray:
        """The sd at each z."""
        return self.centre * np.exp(z / 2)

    def log_density(self, z: np.ndarray) -> np.ndarray:
        """The log density of z, up to a constant."""
        return -self.shape * z - self.rate * np.exp(-z) / self.centre**2


@dataclass(frozen=True, eq=False)
class NestedError(SamplingModel):
    """y ~ N(eta, sd^2), with one unknown sd for all respondents."""

    prior: ResidualPrecision
    quadrature_nodes: ClassVar[int] = 7

    @classmethod
    def pooled(cls, y: np.ndarray, site: np.ndarray, rough_sd: float) -> "NestedError":
        """From respondents in any order, with INLA's default prior on the precision."""
        order = np.argsort(site, kind="stable")
        return cls(y[order], ResidualPrecision(1, 5e-5, rough_sd), link=Link(), site=site[order])

    @property
    def hyperparameters(self) -> dict[str, Prior]:
        """The residual sd."""
        return {"sd_residual": self.prior}

    def log_density(self, eta: Any, hyper: Sequence[Any], xp: Any = NUMPY) -> Any:
        """log N(y | eta, sd^2)."""
        return normal_log_density(self.y, eta, hyper[0] ** 2, xp)

    def guess(self) -> tuple[np.ndarray, np.ndarray]:
        """The likelihood at the rough sd."""
        return self.y, np.full(len(self.y), self.prior.centre**-2)

    @cached_property
    def summary(self) -> "NormalSums":
        """Each site's sufficient statistics."""
        power = np.ones(len(self.y)) if self.power is None else self.power
        n = self.by_site(power)
        mean = self.by_site(power * self.y) / n
        gap = self.y - (mean if self.site is None else mean[self.site])
        return NormalSums(n, mean, self.by_site(power * gap**2))

    @property
    def scale(self) -> str:
        """The measurements."""
        return "respondents' measurements"


@dataclass(frozen=True, eq=False)
class NormalSums:
    """For each site: its respondents, their mean, and their sum of squares about it."""

    n: np.ndarray
    mean: np.ndarray
    squares: np.ndarray

    def log_density(self, eta: Any, hyper: Sequence[Any], xp: Any = NUMPY) -> Any:
        """The log likelihood of each site."""
        variance = hyper[0] ** 2
        squares = self.squares + self.n * (self.mean - eta) ** 2
        return -0.5 * (squares / variance + self.n * xp.log(2 * np.pi * variance))


@dataclass(frozen=True, eq=False)
class Bernoulli(Binomial):
    """Each respondent says yes with probability expit eta."""

    @classmethod
    def pooled(cls, y: np.ndarray, site: np.ndarray) -> "Bernoulli":
        """From respondents in any order; `site` numbers their linear predictors from 0."""
        order = np.argsort(site, kind="stable")
        return cls(y[order], np.ones(len(y)), site=site[order])

    def site_guess(self) -> tuple[np.ndarray, np.ndarray]:
        """The empirical logit of each site's count, which single answers cannot give."""
        return Binomial(self.summary.cases, self.summary.n).guess()

    @cached_property
    def summary(self) -> "CaseSums":
        """Each site's sufficient statistics."""
        power = self.trials if self.power is None else self.power
        return CaseSums(self.by_site(power * self.y), self.by_site(power))

    @property
    def scale(self) -> str:
        """The answers."""
        return "respondents' answers"


@dataclass(frozen=True, eq=False)
class CaseSums:
    """For each site: its cases and its respondents."""

    cases: np.ndarray
    n: np.ndarray

    def log_density(self, eta: Any, hyper: Sequence[Any], xp: Any = NUMPY) -> Any:
        """The log likelihood of each site."""
        return self.cases * eta - self.n * xp.softplus(eta)
