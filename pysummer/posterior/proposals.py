"""A fit's joint draws in batches: its own, then new ones if its engine can make them cheaply."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from pysummer.engines.posterior import ConditionalDraws, Posterior
from pysummer.posterior.fit import Fit

#: Arrays with a row for each draw: ``estimates``, and perhaps ``parameters`` and ``strata``.
Batch = dict[str, np.ndarray]

# How many numbers to draw at once, and in all (which takes some seconds).
_BATCH, _BUDGET = 4e6, 1.5e8


def can_draw_more(fit: Fit) -> bool:
    """Whether the effects come from Gaussian conditionals, and not from a finished NUTS run."""
    old = fit.posterior
    return (
        old is not None
        and isinstance(old.draws, ConditionalDraws)
        and _rebound(fit.draw_source, old, dataclasses.replace(old)) is not fit.draw_source
    )


def affordable(fit: Fit) -> int:
    """How many draws can be had in some seconds."""
    return int(min(_BUDGET / _numbers_per_draw(fit), 2e6)) if can_draw_more(fit) else 0


def batches(fit: Fit, most: int, rng: np.random.Generator) -> Iterator[Batch]:
    """All the fit's own draws, and then new ones up to `most` in all."""
    old, made = fit.posterior, len(fit._cube)
    yield _batch(fit._cube, fit.draw_source, old)
    if old is None or not isinstance(old.draws, ConditionalDraws) or not can_draw_more(fit):
        return
    largest = max(made, int(_BATCH / _numbers_per_draw(fit)))
    while made < most:
        n = min(made, largest, most - made)
        new = dataclasses.replace(old, draws=old.draws.again(n, rng))
        source = _rebound(fit.draw_source, old, new)
        yield _batch(source().reshape(-1, *fit.grid.shape), source, new)
        made += n


def _numbers_per_draw(fit: Fit) -> int:
    return fit.model.size + fit.model.n_predictions + getattr(fit.draw_source, "n_rows", 0)


def _batch(estimates: np.ndarray, source: Any, posterior: Posterior | None) -> Batch:
    batch = {"estimates": estimates}
    if posterior is not None:
        fixed = posterior.draws.targets[:, posterior.model.n_predictions :]
        batch["parameters"] = np.hstack([fixed, posterior.draws.hyper])
    if getattr(source, "strata", None) is not None:
        batch["strata"] = source.by_stratum
    return batch


def _rebound(source: Any, old: Posterior, new: Posterior) -> Any:
    """A draw source (a partial or a dataclass) that reads `new` where it read `old`."""
    if source is old:
        return new
    if isinstance(source, functools.partial):
        given = [_rebound(value, old, new) for value in source.args]
        if any(a is not b for a, b in zip(given, source.args, strict=True)):
            return functools.partial(source.func, *given, **source.keywords)
    elif callable(source) and dataclasses.is_dataclass(source) and not isinstance(source, type):
        fields = {f.name: getattr(source, f.name) for f in dataclasses.fields(source)}
        changed = {k: r for k, v in fields.items() if (r := _rebound(v, old, new)) is not v}
        if changed:
            return dataclasses.replace(source, **changed)
    return source
