"""The files of ``pysummer fit``, each read once for all its responses."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pysummer.cli import reading
from pysummer.errors import InputError, warn
from pysummer.io.options import find_columns
from pysummer.mortality.regions import recode

#: The options that name a further table.
SIDE_TABLES = ("covariates", "population", "strata_shares", "benchmark", "rename")
_COLUMN_OPTIONS = (
    *("region", "weights", "strata", "cluster", "fpc", "time", "by"),
    *("strata_type", "classes"),
)


@dataclass(frozen=True, eq=False)
class SurveyFiles:
    """The survey and any earlier ones by name, the map's keywords, and the further tables."""

    current: pd.DataFrame
    earlier: dict[str, pd.DataFrame]
    geography: dict[str, Any]
    side: dict[str, pd.DataFrame | None]
    margins: list[pd.DataFrame]


def paths_of(given: Any) -> list[str | None]:
    """Every file that the options name."""
    side = [getattr(given, name) for name in SIDE_TABLES]
    return [given.data, given.map, *side, *(given.historical or []), *(given.rake or [])]


def read_files(given: Any) -> SurveyFiles:
    """Read them all, so that a fault in any is found before the first fit."""
    margins = [reading.read_side_table(path, given) for path in given.rake or []]
    needed = _named(given, _COLUMN_OPTIONS) + [name for m in margins for name in m.columns[:-1]]
    surveys = {path: _read(path, given, needed) for path in (given.data, *(given.historical or []))}
    side = reading.read_side_tables(given, SIDE_TABLES)
    if (renaming := reading.renaming_in(side["rename"])) is not None:
        surveys = {path: _renamed(table, given.region, renaming) for path, table in surveys.items()}
    geography = reading.read_geography(given, surveys[given.data][given.region])
    if geography and "NA" not in reading.map_labels(geography).astype(str).str.upper():
        surveys = {path: _without_na(table, given.region) for path, table in surveys.items()}
    current = surveys.pop(given.data)
    return SurveyFiles(current, surveys, geography, side, margins)


def _renamed(table: pd.DataFrame, region: str, renaming: pd.Series) -> pd.DataFrame:
    return table.assign(**{region: recode(table[region], renaming, "--rename")})


def _without_na(table: pd.DataFrame, region: str) -> pd.DataFrame:
    """R writes a missing name as NA, and only the map can tell that from a region called so."""
    absent = table[region].isin(["NA"])
    if not absent.any():
        return table
    warn(f"The map has no region 'NA', so that value of {region!r} is read as missing.")
    return table.assign(**{region: table[region].mask(absent)})


def _named(given: Any, options: tuple[str, ...]) -> list[str]:
    values = [getattr(given, name) or [] for name in options]
    return [name for value in values for name in ([value] if isinstance(value, str) else value)]


def _read(path: str, given: Any, needed: list[str]) -> pd.DataFrame:
    """The columns that the options name, found in any letter case."""
    own = _named(given, ("response", "variance", "se", "n_eff"))
    # A pattern or a formula may name any column.
    if given.repweights is None and given.formula is None:
        try:
            return reading.read_data(path, given, [*needed, *own])
        except InputError:
            if len(given.response) == 1:
                raise
    table = reading.read_data(path, given)
    found = find_columns(list(table), needed, path)
    for name in own:
        # One misspelt response fails later, and alone.
        with suppress(InputError):
            found |= find_columns(list(table), [name], path)
    respelt = {name: table.iloc[:, j] for name, j in found.items() if name not in table.columns}
    return table.assign(**respelt)
