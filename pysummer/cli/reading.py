"""A command's input files, read as its options say."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pysummer.cli.wording import meaning
from pysummer.errors import InputError
from pysummer.geography.adjacency import map_graph
from pysummer.geography.shapes import as_map, name_column, region_codes
from pysummer.io.maps import read_map
from pysummer.io.source import R_SUFFIXES
from pysummer.io.tables import read_table

_PARTS = ("sheet", "layer", "name", "member")
_MAP_OPTIONS = ("map_id", "layer", "map_encoding", "queen", "tolerance", "link_islands")


def table_options(given: Any) -> dict[str, Any]:
    """The keywords of `read_table` that the user's options set."""
    names = ("encoding", "sep", "decimal", "header_row", "footer_rows", "na_values")
    options = {name: value for name in names if (value := getattr(given, name)) is not None}
    return {**options, "value_labels": False} if given.codes else options


def read_data(path: str, given: Any, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """A command's main table, or these columns of it."""
    path, part = _part(path, given.sheet, "sheet")
    return numbered(read_table(path, columns=columns, **part, **table_options(given)))


def read_side_table(path: str, given: Any) -> pd.DataFrame:
    """A further table, such as covariates. ``FILE::NAME`` picks a sheet or an object."""
    path, part = _part(path, None, "sheet")
    with meaning(dict.fromkeys(_PARTS, "FILE::NAME")):
        return numbered(read_table(path, encoding=given.encoding, decimal=given.decimal, **part))


def numbered(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with its rows counted from 1, as messages will then name them."""
    return table.set_axis(pd.RangeIndex(1, len(table) + 1))


def read_side_tables(given: Any, options: Sequence[str]) -> dict[str, pd.DataFrame | None]:
    """The table that each of these options names, or None."""
    paths = {name: getattr(given, name) for name in options}
    return {name: None if p is None else read_side_table(p, given) for name, p in paths.items()}


def renaming_in(table: pd.DataFrame | None) -> pd.Series | None:
    """The new name of each old one."""
    if table is None:
        return None
    if table.shape[1] != 2:
        raise InputError(
            f"--rename needs two columns, the data's regions and the map's; it has "
            f"{table.shape[1]}."
        )
    return pd.Series(table.iloc[:, 1].to_numpy(), table.iloc[:, 0].to_numpy())


def read_geography(given: Any, regions: pd.Series) -> dict[str, Any]:
    """The keywords ``geo``, ``by_geo`` and, if its options change the neighbours, ``amat``."""
    if given.map is None:
        refuse_without("--map", given, _MAP_OPTIONS)
        return {}
    if regions.isna().all():
        raise InputError(f"--region: the column {regions.name!r} is empty.")
    path, part = _part(given.map, given.layer, "layer")
    with meaning({**dict.fromkeys(_PARTS, "--layer"), "encoding": "--map-encoding"}):
        geo = as_map(read_map(path, encoding=given.map_encoding, **part), "--map")
    geo = numbered(geo)
    by_geo = name_column(geo, regions) if given.map_id is None else given.map_id
    found = {"geo": geo, "by_geo": by_geo}
    if given.queen or given.link_islands or given.tolerance is not None:
        found["amat"] = map_graph(
            geo,
            by_geo,
            queen=given.queen,
            tolerance=given.tolerance,
            link_islands=given.link_islands,
        )
    return found


def map_labels(geography: dict[str, Any]) -> pd.Index:
    """The names of the regions of `read_geography`'s map."""
    return region_codes(geography["geo"], geography["by_geo"])[1]


def refuse_without(needed: str, given: Any, names: Sequence[str]) -> None:
    """Stop if any of these options was given, since it would otherwise be silently ignored."""
    for name in names:
        if name in given.typed:
            raise InputError(f"{flag_of(name)} needs {needed}.")


def require_distinct(paths: Sequence[str]) -> None:
    """Stop if a survey is given twice."""
    surveys = {(Path(file_of(path)).resolve(), path.partition("::")[2]) for path in paths}
    if len(surveys) < len(paths):
        raise InputError("The same survey is given twice, which would count its data twice.")


def flag_of(name: str) -> str:
    """The flag of the option with this name."""
    return f"--{name.replace('_', '-')}"


def file_of(path: str) -> str:
    """The file in ``FILE`` or ``FILE::NAME``."""
    return path.rpartition("::")[0] or path


def _part(path: str, name: str | None, otherwise: str) -> tuple[str, dict[str, Any]]:
    """The file, and the keyword by which its reader picks `name` from it."""
    if file_of(path) != path:
        path, _, name = path.rpartition("::")
    suffix = Path(path).suffix.lower()
    keyword = "member" if suffix == ".zip" else "name" if suffix in R_SUFFIXES else otherwise
    return path, {} if name is None else {keyword: name}
