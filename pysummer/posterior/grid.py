"""The regions and times that a fit estimates, and users' tables matched to them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pysummer.errors import InputError, listing
from pysummer.inputs import columns, labels
from pysummer.limits import require_estimates


@dataclass(frozen=True, eq=False)
class Grid:
    """Every region at every time, region by region.

    `timeline` has a row for each time, in order: its label ``time``, its ``position`` on an axis,
    whether it ``is_yearly`` (a single year of a yearly fit) and whether it is ``projected``.
    """

    regions: pd.Index
    timeline: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        require_estimates(
            self.shape[0] * self.shape[1], "{:,} regions by {:,} times".format(*self.shape)
        )

    @property
    def times(self) -> pd.Index | None:
        """The labels of the times."""
        return None if self.timeline is None else pd.Index(self.timeline["time"])

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of regions and of times; one time if there is no timeline."""
        return len(self.regions), 1 if self.timeline is None else len(self.timeline)

    def table(
        self, values: Mapping[str, Any], first: Mapping[str, Any] | None = None
    ) -> pd.DataFrame:
        """`values` beside their region and time; `first` has labels in the regions' place."""
        keys = {
            name: pd.Index(index) for name, index in (first or {"region": self.regions}).items()
        }
        n = len(next(iter(keys.values())))
        keys = {name: index.repeat(self.shape[1]) for name, index in keys.items()}
        if self.times is not None:
            keys["time"] = self.times[np.tile(np.arange(self.shape[1]), n)]
        return pd.DataFrame({**keys, **{name: np.ravel(v) for name, v in values.items()}})

    def names(self, cells: np.ndarray) -> list[Any]:
        """The labels of some cells, for a message."""
        region, time = np.divmod(cells, self.shape[1])
        if self.times is None:
            return self.regions[region].tolist()
        return [f"{r} in {t}" for r, t in zip(self.regions[region], self.times[time], strict=True)]

    def rows_of(self, regions: pd.Series, times: pd.Series | None, name: str) -> np.ndarray:
        """Each region and time's row in a user's table. Without `times`, one row serves all."""
        if times is None or self.times is None:
            rows = labels.align(regions, self.regions, name)
            return np.repeat(rows[:, None], self.shape[1], axis=1)
        codes, levels = columns.factorize(times)
        time = np.append(labels.locate(levels, self.times), -1)[codes]
        rows = np.empty(self.shape, dtype=np.int64)
        for t, label in enumerate(self.times):
            own = np.flatnonzero(time == t)
            rows[:, t] = own[labels.align(regions.iloc[own], self.regions, f"For {label}, {name}")]
        return rows

    def population(self, given: Any, name: str = "population") -> np.ndarray:
        """A size for each region and time, from a mapping, a Series or a table; see `by_region`."""
        regions, times, values = by_region(given, name)
        sizes = columns.numbers(values)[self.rows_of(regions, times, name)]
        if not (sizes >= 0).all():
            bad = self.regions[~(sizes >= 0).all(axis=1)]
            raise InputError(f"{name} is missing or negative for {listing(bad)}.")
        return sizes


def by_region(given: Any, name: str) -> tuple[pd.Series, pd.Series | None, pd.Series]:
    """The regions, times and values of a mapping, a Series indexed by region, or a table.

    A table's columns are the region, optionally ``time`` or ``years``, and the value.
    """
    if isinstance(given, Mapping):
        given = pd.Series(dict(given))
    if isinstance(given, pd.Series):
        given = (
            given.rename(name).rename_axis(["region", "time"][: given.index.nlevels]).reset_index()
        )
    if not isinstance(given, pd.DataFrame):
        raise InputError(
            f"{name} must be labelled by region: a dict, a Series indexed by region, or a table "
            f"of region and value; got {type(given).__name__}."
        )
    if given.shape[1] == 1:
        return by_region(given.iloc[:, 0], name)
    region = "region" if "region" in given.columns else given.columns[0]
    time = next((c for c in ("time", "years", "year") if c in given.columns), None)
    rest = [c for c in given.columns if c not in (region, time)]
    if name in rest:
        rest = [name]
    if len(rest) != 1:
        raise InputError(
            f"{name} must have one column of values beside the region (and time); it has "
            f"{listing(rest) or 'none'}."
        )
    return given[region], None if time is None else given[time], given[rest[0]]
