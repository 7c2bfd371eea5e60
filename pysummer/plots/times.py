"""Where each time label of a table stands on the time axis."""

import re
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pysummer.errors import InputError, listing
from pysummer.inputs.labels import locate, match, text_of
from pysummer.plots.colours import increasing
from pysummer.plots.tables import in_order

_PERIOD = re.compile(r"(\d{2}|\d{4})\s*[-–—_/]\s*(\d{2}|\d{4})")
_NUMBER = re.compile(r"-?\d+(\.\d*)?")


def spans(labels: pd.Index) -> np.ndarray | None:
    """The first and last year of each label, or None unless all are years or periods.

    Examples
    --------
    >>> spans(pd.Index(["00-04", "95-99", "1998-02", "2003"])).tolist()
    [[2000.0, 2004.0], [1995.0, 1999.0], [1998.0, 2002.0], [2003.0, 2003.0]]
    """
    first, length, short = np.zeros(len(labels)), np.zeros(len(labels)), np.zeros(len(labels), bool)
    for i, label in enumerate(labels.tolist()):
        text = text_of(label).strip()
        if period := _PERIOD.fullmatch(text):
            start, end = period.groups()
            first[i], length[i], short[i] = (
                int(start),
                (int(end) - int(start)) % 100,
                len(start) < 4,
            )
        elif _NUMBER.fullmatch(text):
            first[i] = float(text)
        else:
            return None
    # Months such as "2020-01" look like periods of impossible length, or that start together.
    if (length > 50).any() or pd.Index(first[length > 0]).has_duplicates:
        return None
    if short.any():
        if short.all():
            # Periods run on from the end of the widest gap in the century.
            starts = np.unique(first)
            opening = starts[np.diff(starts, prepend=starts[-1] - 100).argmax()]
            earliest = opening + (1900 if opening >= 40 else 2000)
        else:
            earliest = np.round(first[~short].mean()) - 50
        first[short] = earliest + (first[short] - earliest) % 100
    return np.column_stack([first, first + length])


def timeline_of(times: pd.Series, yearly: np.ndarray, year_label: Any) -> pd.DataFrame:
    """The timeline of a table, laid out like a fit's. `yearly` marks the rows of single years."""
    codes, labels = in_order(times)
    single = np.isin(np.arange(len(labels)), codes[yearly])
    rank = np.arange(len(labels))
    if year_label is not None:
        order = pd.Index(list(np.atleast_1d(year_label)))
        periods = pd.Series(labels[~single], name=times.name)
        rank[~single] = match(periods, order, where="year_label", kind="period")
    if (years := spans(labels)) is not None:
        position = years.mean(axis=1)
    elif single.any() and (years := spans(labels[single])) is not None:
        position = np.full(len(labels), np.nan)  # until year_med places the periods
        position[single] = years.mean(axis=1)
    elif labels.dtype.kind == "M":
        position = labels.argsort().argsort() + 1.0
    else:
        position = rank + 1.0
    timeline = pd.DataFrame({"time": labels, "position": position, "is_yearly": single})
    timeline["projected"] = False
    return timeline.iloc[np.lexsort([rank, position, ~single])].reset_index(drop=True)


def adjusted(
    timeline: pd.DataFrame, year_label: Any, year_med: Any, year_proj: Any
) -> pd.DataFrame:
    """`timeline` with its periods moved to `year_med`, and projected from `year_proj` on."""
    timeline = timeline.copy()
    labels, periods = pd.Index(timeline["time"]), ~timeline["is_yearly"]
    if year_med is not None:
        order = labels[periods] if year_label is None else pd.Index(list(np.atleast_1d(year_label)))
        at = match(timeline.loc[periods, "time"], order, where="year_label", kind="period")
        timeline.loc[periods, "position"] = increasing(year_med, "year_med", len(order))[at]
    if timeline["position"].isna().any():
        raise InputError(
            f"The periods {listing(labels[periods])} do not say which years they cover. "
            "Give their middle years with year_med=."
        )
    if year_proj is not None:
        years = spans(labels)
        found = locate([year_proj], labels)[0]
        if found >= 0:
            start = timeline["position"].iloc[found]
            start -= 0 if years is None else np.ptp(years[found]) / 2
        elif isinstance(year_proj, Real) and (years is not None or year_med is not None):
            start = year_proj
        else:
            raise InputError(
                f"year_proj must be the first projected time, such as {listing(labels[-1:])}; "
                f"got {year_proj!r}."
            )
        timeline["projected"] = timeline["position"] >= start
    return timeline
