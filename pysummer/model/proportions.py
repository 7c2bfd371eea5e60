"""Sampling models for a survey-weighted proportion y, whose true value is P = expit(eta).

`size` is always an effective sample size, so that the variance of y is about P (1 - P) / size.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from pysummer.model.links import NUMPY
from pysummer.model.sampling import Binomial, SamplingModel, normal_log_density

#: The scale of a `Normal` with no link, so that all densities of the estimates can be compared.
_ESTIMATES = "direct estimates on the identity scale"
# Beyond this P rounds to 0 or 1, and the logarithms below would not be finite.
_FARTHEST = 200.0


def _log_chances(eta: Any, xp: Any) -> tuple[Any, Any]:
    """log P and log(1 - P)."""
    eta = xp.clip(eta, -_FARTHEST, _FARTHEST)
    return -xp.softplus(-eta), -xp.softplus(eta)


def _beta_log_density(y: Any, a: Any, b: Any, total: Any, xp: Any) -> Any:
    log_beta = xp.gammaln(a) + xp.gammaln(b) - xp.gammaln(total)
    return (a - 1) * xp.log(y) + (b - 1) * xp.log1p(-y) - log_beta


@dataclass(frozen=True, eq=False)
class EffectiveBinomial(Binomial):
    """Effective cases out of an effective sample size (Chen, Wakefield and Lumley, 2014)."""

    @property
    def scale(self) -> str:
        """No cases out of 5 and none out of 8 are different data, so the sizes are named too."""
        return f"effective counts out of {self.trials.sum():,.3f} in all"


@dataclass(frozen=True, eq=False)
class Proportion(SamplingModel):
    """The base of the densities of a proportion."""

    size: np.ndarray
    quadrature_nodes: ClassVar[int] = 25

    def guess(self) -> tuple[np.ndarray, np.ndarray]:
        """That of the binomial with the same mean and variance."""
        return Binomial(self.y * self.size, self.size).guess()

    @property
    def scale(self) -> str:
        """The estimates themselves."""
        return _ESTIMATES


@dataclass(frozen=True, eq=False)
class NormalLogistic(Proportion):
    """y ~ N(P, variance), with a known variance: model 2 of Liu, Lahiri and Kalton."""

    variance: np.ndarray

    def log_density(self, eta: Any, hyper: Sequence[Any], xp: Any = NUMPY) -> Any:
        """log N(y | P, variance)."""
        return normal_log_density(self.y, xp.expit(eta), self.variance, xp)

    def open_side(self) -> np.ndarray:
        """An estimate of 0 allows any low eta, and one of 1 any high one."""
        return (self.y >= 1).astype(float) - (self.y <= 0)


@dataclass(frozen=True, eq=False)
class NormalLogisticDeff(Proportion):
    """y ~ N(P, P (1 - P) / size): model 3. At y = 0 or 1 it is unbounded in eta, so avoid those."""

    def log_density(self, eta: Any, hyper: Sequence[Any], xp: Any = NUMPY) -> Any:
        """log N(y | P, P (1 - P) / size)."""
        log_p, log_q = _log_chances(eta, xp)
        return normal_log_density(self.y, xp.exp(log_p), xp.exp(log_p + log_q) / self.size, xp)


@dataclass(frozen=True, eq=False)
class BetaLogistic(Proportion):
    """y ~ Beta(P k, (1 - P) k) with k = size - 1: model 4. It needs 0 < y < 1 and size > 1."""

    def log_density(self, eta: Any, hyper: Sequence[Any], xp: Any = NUMPY) -> Any:
        """log Beta(y | P k, (1 - P) k)."""
        log_p, log_q = _log_chances(eta, xp)
        k = self.size - 1
        return _beta_log_density(self.y, xp.exp(log_p) * k, xp.exp(log_q) * k, k, xp)


@dataclass(frozen=True, eq=False)
class BetaTwoPart(Proportion):
    """y is 0 with chance (1 - P)^size, 1 with chance P^size, and otherwise beta.

    The beta has model 4's precision k = size - 1, and the mean that makes E y = P. A y strictly
    between 0 and 1 needs size > 1.
    """

    is_zero: np.ndarray = field(init=False)
    is_one: np.ndarray = field(init=False)
    k: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        zero, one = self.y <= 0, self.y >= 1
        object.__setattr__(self, "is_zero", zero.astype(float))
        object.__setattr__(self, "is_one", one.astype(float))
        # Where the beta part is not used it only has to stay finite, as must its gradient.
        object.__setattr__(self, "k", np.where(zero | one, 1.0, self.size - 1))

    def log_density(self, eta: Any, hyper: Sequence[Any], xp: Any = NUMPY) -> Any:
        """The log of a probability at 0 and 1, and of a density between them."""
        log_p, log_q = _log_chances(eta, xp)
        k, between = self.k, 1 - self.is_zero - self.is_one
        # P - P^size and its mirror image add up to the chance of lying between 0 and 1.
        up, down = -xp.exp(log_p) * xp.expm1(k * log_p), -xp.exp(log_q) * xp.expm1(k * log_q)
        chance, y = up + down, between * self.y + (1 - between) / 2
        beta = xp.log(chance) + _beta_log_density(y, k * up / chance, k * down / chance, k, xp)
        return between * beta + self.size * (self.is_zero * log_q + self.is_one * log_p)

    def open_side(self) -> np.ndarray:
        """An estimate of 0 allows any low eta, and one of 1 any high one."""
        return self.is_one - self.is_zero

    @property
    def scale(self) -> str:
        """A probability of exactly 0 or 1 cannot be set against another model's density there."""
        at_ends = (self.is_zero + self.is_one).any()
        return "direct estimates, with point masses at 0 and 1" if at_ends else _ESTIMATES
