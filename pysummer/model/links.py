"""Links between the linear predictor and the response, and the array functions they need."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special


def _softplus(x: np.ndarray) -> np.ndarray:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def _expit(x: np.ndarray) -> np.ndarray:
    # Several times faster than scipy's, since NumPy vectorises exp.
    return 1 / (1 + np.exp(-np.maximum(x, -700)))


# Densities are written once, against these names; the PyMC engine passes pytensor.tensor instead.
NUMPY = SimpleNamespace(
    clip=np.clip,
    exp=np.exp,
    expit=_expit,
    expm1=np.expm1,
    gammaln=special.gammaln,
    log=np.log,
    log1p=np.log1p,
    maximum=np.maximum,
    sin=np.sin,
    softplus=_softplus,
    sqrt=np.sqrt,
    where=np.where,
)


@dataclass(frozen=True)
class Link:
    """The identity link, and the base of the others."""

    name = "identity"

    def inverse(self, eta: Any, xp: Any = NUMPY) -> Any:
        """The response's mean at the linear predictor `eta`. It never decreases."""
        return eta


class Logit(Link):
    """logit(p) = eta."""

    name = "logit"

    def inverse(self, eta: Any, xp: Any = NUMPY) -> Any:
        """The probability at `eta`."""
        return xp.expit(eta)


class Log(Link):
    """log(mean) = eta."""

    name = "log"

    def inverse(self, eta: Any, xp: Any = NUMPY) -> Any:
        """The mean at `eta`."""
        return xp.exp(eta)


class Arcsine(Link):
    """asin(sqrt(p)) = eta."""

    name = "arcsine"

    def inverse(self, eta: Any, xp: Any = NUMPY) -> Any:
        """The probability at `eta`: 0 below 0 and 1 above pi / 2, where sin^2 would turn back."""
        return xp.sin(xp.clip(eta, 0, np.pi / 2)) ** 2
