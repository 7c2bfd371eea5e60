"""The sampling models that `method=` names: from direct estimates to a likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pysummer.errors import InputError, count, listing, warn
from pysummer.inputs import arguments
from pysummer.model.links import Link
from pysummer.model.sampling import Binomial, Normal, SamplingModel
from pysummer.survey.direct import has_variance, on_logit_scale
from pysummer.workflows.areas import Areas


@dataclass(frozen=True, eq=False)
class Observed:
    """A sampling model, the cell of each of its sites, and what it assumes in words."""

    sampling: SamplingModel
    cells: np.ndarray
    description: str


def logit_normal(areas: Areas) -> Observed:
    """logit(direct) ~ N(eta, its delta-method variance)."""
    y, variance = on_logit_scale(areas.estimate, areas.variance)
    cells = usable_cells(areas, ~np.isnan(y), "is 0 or 1 or has no variance")
    words = "logit(direct estimate) ~ Normal(logit p, its estimated variance)"
    return Observed(Normal(y[cells], variance[cells]), cells, words)


def normal(areas: Areas) -> Observed:
    """direct ~ N(eta, its variance)."""
    cells = usable_cells(areas, has_variance(areas.estimate, areas.variance), "has no variance")
    sampling = Normal(areas.estimate[cells], areas.variance[cells], link=Link())
    return Observed(sampling, cells, "direct estimate ~ Normal(mean, its estimated variance)")


def binomial(areas: Areas) -> Observed:
    """Unweighted cases ~ Binomial(n, expit eta)."""
    respondents = areas.respondents
    if respondents is None:
        raise InputError("method='binomial' needs the respondents' data, not direct_est.")
    if respondents.weighted:
        warn("method='binomial' counts respondents, and so ignores the weights and the design.")
    inside = respondents.cell >= 0
    n, y = (np.bincount(respondents.cell[inside], w) for w in (None, respondents.y[inside]))
    cells = np.flatnonzero(n)
    return Observed(Binomial(y[cells], n[cells].astype(float)), cells, "cases ~ Binomial(n, p)")


METHODS: dict[str, Callable[[Areas], Observed]] = {
    "logit_normal": logit_normal,
    "binomial": binomial,
    "normal": normal,
}


def observe(areas: Areas, method: str | None) -> tuple[str, Observed]:
    """The method's name and its sampling model; by default, SUMMER's choice."""
    method = arguments.one_of(method, (*METHODS, None), "method")
    unweighted = areas.respondents is not None and not areas.respondents.weighted
    if method is None:
        method = ("binomial" if unweighted else "logit_normal") if areas.is_binary else "normal"
    if method != "normal" and not areas.is_binary:
        raise InputError(
            f"method={method!r} is for a binary response; use 'normal' for a gaussian one."
        )
    return method, METHODS[method](areas)


def usable_cells(areas: Areas, usable: np.ndarray, fault: str) -> np.ndarray:
    """The `usable` cells; the sampled ones that are not are named in a warning."""
    lost = np.flatnonzero(~usable & ~np.isnan(areas.estimate))
    remedy = " To keep them, use weight_var=None (the binomial model)." if areas.is_binary else ""
    if not usable.any():
        raise InputError(f"No area has a usable direct estimate: each {fault}.{remedy}")
    if len(lost):
        warn(
            f"The direct estimate {fault} in {count(len(lost), 'area')}, so their data are not "
            f"used and they are predicted like unsampled ones: "
            f"{listing(areas.grid.names(lost), 10)}.{remedy}"
        )
    return np.flatnonzero(usable)
