"""Effects and priors in INLA's terms, for a model that is written out for INLA itself."""

from collections.abc import Sequence
from typing import Any

from pysummer.errors import InputError
from pysummer.model.effects import AR1, BYM2, ICAR, IID, RW1, RW2, Effect, Interaction
from pysummer.model.priors import GammaPrecision, PCPrecision

_MODELS = {IID: "iid", ICAR: "icar", BYM2: "bym2", RW1: "rw1", RW2: "rw2", AR1: "ar1"}


def effects_for_r(effects: Sequence[Effect | Interaction]) -> list[dict[str, Any]]:
    """What the script ``inla.R`` builds its formula from.

    Examples
    --------
    >>> effects_for_r([IID(GammaPrecision(0.5, 0.008))])[0]["hyper"]
    {'prec': {'prior': 'loggamma', 'param': [0.5, 0.008]}}
    """
    return [_interaction(e) if isinstance(e, Interaction) else _main(e) for e in effects]


def precision_for_r(prior: PCPrecision | GammaPrecision) -> dict[str, Any]:
    """INLA's ``hyper`` for a prior on a precision."""
    if isinstance(prior, PCPrecision):
        return {"prec": {"prior": "pc.prec", "param": [prior.u, prior.alpha]}}
    return {"prec": {"prior": "loggamma", "param": [prior.shape, prior.rate]}}


def _main(effect: Effect) -> dict[str, Any]:
    if type(effect) not in _MODELS:
        raise InputError(f"R has no counterpart of {type(effect).__name__}.")
    hyper = precision_for_r(effect.prior)
    if isinstance(effect, BYM2):
        hyper["phi"] = {"prior": "pc", "param": [effect.mixing.u, effect.mixing.alpha]}
    if isinstance(effect, AR1):
        rho = effect.correlation
        hyper["rho"] = {"prior": "pc.cor1", "param": [rho.u, rho.alpha]}
    return {
        "model": _MODELS[type(effect)],
        "over": "time" if effect.is_temporal else "region",
        "scaled": bool(getattr(effect, "scaled", True)),
        "hyper": hyper,
    }


def _interaction(effect: Interaction) -> dict[str, Any]:
    time = _main(effect.time)
    return {
        "model": "interaction",
        "over": "both",
        "type": effect.type,
        "time": time["model"] if effect.type % 2 == 0 else "iid",
        "hyper": time["hyper"],
    }
