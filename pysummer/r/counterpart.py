"""A result of this package, and the R job that should give the same numbers."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from pysummer.errors import InputError
from pysummer.posterior.fit import Fit
from pysummer.r.session import Job

# For the worst row. A posterior's are on the link scale, in R's posterior sds.
IN_SPACE = {"mean": 0.15, "sd": 0.08, "interval": 0.30}
WITH_TIME = {"mean": 0.25, "sd": 0.15, "interval": 0.50}
EQUAL = {"relative": 0.0}
CLOSED_FORM = {"relative": 1e-9}
# SUMMER reaches direct mortality by an iterative fit, and stops at about this precision.
ITERATED = {"relative": 1e-5}


@dataclass(frozen=True, eq=False)
class Counterpart:
    """What to compare, and how.

    Attributes
    ----------
    title, against
        The Python call and the R call, in words.
    labels, values
        What each row is, and its numbers. Both are indexed by the ``row`` that R's table gives.
    scale
        For a posterior, the scale of its ``mean``, ``sd``, ``lower`` and ``upper``.
    can_widen
        Whether R's numbers are INLA's marginals, which a wide design can then improve on.
    known
        Why R fits another model than this one, if it does.
    known_rows
        For single rows, the key of a reason why R may differ; R's table can add more as ``known``.
    """

    title: str
    against: str
    job: Job
    labels: pd.DataFrame
    values: pd.DataFrame
    tolerances: Mapping[str, float]
    scale: str | None = None
    can_widen: bool = False
    known: str | None = None
    known_rows: Mapping[int, str] = field(default_factory=dict)

    def align(self, theirs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The labels, these values and R's, over every row that either side has."""
        rows = self.values.index.union(theirs.index)
        return self.labels.reindex(rows), self.values.reindex(rows), theirs.reindex(rows)


def numbered(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with its rows numbered from 1, as R numbers them."""
    return table.set_axis(pd.RangeIndex(1, len(table) + 1))


def codes_for_r(codes: np.ndarray) -> Any:
    """Codes from 0, with -1 for none, as R's integers from 1, with NA."""
    return pd.arrays.IntegerArray(np.asarray(codes, np.int64) + 1, np.asarray(codes) < 0)


def edges_for_r(adjacency: Any) -> pd.DataFrame | None:
    """A map's pairs of neighbours, in both directions; None with no map."""
    if adjacency is None:
        return None
    return pd.DataFrame(np.transpose(adjacency.nonzero()) + 1, columns=["from", "to"])


def of_fit(fit: Fit, against: str, job: Job, **options: Any) -> Counterpart:
    """The counterpart of a fit's estimates: on the logit scale where it reports one."""
    estimates = numbered(fit.estimates)
    values, scale = estimates[["mean", "sd", "lower", "upper"]], "response"
    if "logit_mean" in estimates:
        ends = values[["lower", "upper"]]
        values = np.log(ends / (1 - ends))
        values.insert(0, "mean", estimates["logit_mean"])
        values.insert(1, "sd", estimates["logit_sd"])
        scale = "logit"
    labels = estimates[[key for key in ("region", "time") if key in estimates]]
    usual = IN_SPACE if fit.timeline is None else WITH_TIME
    options = {"tolerances": usual, "can_widen": True, **options}
    assert fit.call is not None
    return Counterpart(fit.call.function, against, job, labels, values, scale=scale, **options)


def refuse_others(function: Any, given: Mapping[str, Any], understood: Collection[str]) -> None:
    """Refuse an option that R's side would silently go without."""
    for name, parameter in signature(function).parameters.items():
        value, default = given.get(name, parameter.default), parameter.default
        if name in understood or value is default:
            continue
        if not (np.isscalar(value) and value == default):
            raise InputError(f"R has no counterpart of {name}=, so this cannot be compared.")
