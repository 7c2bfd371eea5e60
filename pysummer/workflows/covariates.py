"""Area-level covariates, matched by label and checked."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pysummer.errors import InputError, listing, warn
from pysummer.inputs import columns, labels
from pysummer.posterior.grid import Grid


def read_covariates(
    table: Any, grid: Grid, region_var: Any = None, time_var: Any = None, name: str = "X"
) -> dict[str, np.ndarray]:
    """A column of numbers for each covariate or factor level, with a value for each cell.

    The regions are in the column `region_var`, else the first column, else the index. With a
    column `time_var` the covariates vary over time.
    """
    if table is None:
        return {}
    table = columns.table(table, name)
    table = table.select_dtypes(exclude="geometry") if hasattr(table, "crs") else table
    if region_var not in table.columns:
        if _found(table.index, grid) > _found(table.iloc[:, 0], grid) and (
            not isinstance(table.index, pd.RangeIndex)
        ):
            table = table.rename_axis(table.index.name or "region").reset_index()
        region_var = table.columns[0]
    keys = [region_var, *([time_var] if time_var in table.columns else [])]
    regions, *times = (columns.column(table, key, name) for key in keys)
    values = table.drop(columns=keys).iloc[
        grid.rows_of(regions, times[0] if times else None, name).ravel()
    ]
    if numbering := [key for key in values.columns if str(key).startswith("Unnamed: ")]:
        warn(
            f"{name} has a column with no name, {listing(numbering)}, like the row numbers that "
            "R's write.csv adds. It is left out; name it if it is a covariate."
        )
        values = values.drop(columns=numbering)
    if values.shape[1] == 0:
        raise InputError(f"{name} has no covariate: its first column is the region, then the rest.")
    result = {}
    for key in values.columns:
        column = columns.column(values, key, name)
        if len(absent := np.flatnonzero(columns.factorize(column)[0] < 0)):
            raise InputError(
                f"The covariate {key!r} is missing for {listing(grid.names(absent))}. Every region "
                "needs a value, sampled or not: fill it in, or leave the covariate out."
            )
        result.update(as_numbers(column))
    return result


def as_numbers(column: pd.Series) -> dict[str, np.ndarray]:
    """A numeric column as it is; text as an indicator for each level but the first."""
    if column.dtype.kind not in "biuf":
        codes, levels = columns.factorize(column, sort=True)
        numeric = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce").notna()
        # Mostly numbers means numbers with a slip among them, which `numbers` then reports.
        if isinstance(column.dtype, pd.CategoricalDtype) or numeric.mean() <= 0.5:
            if len(levels) > max(5, 0.8 * len(column)):
                raise InputError(
                    f"The covariate {column.name!r} is text with {len(levels):,} different values "
                    f"({listing(levels, 3)}), too many for a factor. Make it numeric or remove it."
                )
            first = min(1, len(levels) - 1)
            return {
                f"{column.name}[{levels[k]}]": 1.0 * (codes == k) for k in range(first, len(levels))
            }
    return {str(column.name): columns.numbers(column)}


def report_collinear(covariates: Mapping[str, np.ndarray]) -> None:
    """Name the covariates that are constant, or combinations of others, where there are data."""
    if not covariates:
        return
    values = np.column_stack(list(covariates.values()))
    centred = values - values.mean(axis=0)
    norm = np.linalg.norm(centred, axis=0)
    scaled = centred / np.where(norm > 1e-10 * np.linalg.norm(values, axis=0), norm, np.inf)
    # The margin lets shares that were rounded before they were saved still add up to 1.
    sizes, directions = np.linalg.eigh(scaled.T @ scaled)
    involved = (np.abs(directions[:, sizes < 1e-4]) > 0.02).any(axis=1)
    if involved.any():
        warn(
            f"The covariates {listing(np.array(list(covariates))[involved])} are constant or "
            "collinear in the areas with data. Their coefficients rest on the prior and mean "
            "little one by one; leave one out."
        )


def _found(values: Any, grid: Grid) -> int:
    return int((labels.locate(values, grid.regions) >= 0).sum())
