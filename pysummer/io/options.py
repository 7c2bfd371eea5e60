"""What the user said about a table's file, as every format's reader receives it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pysummer.inputs.columns import column
from pysummer.inputs.labels import locate


@dataclass(frozen=True)
class Options:
    """The arguments of `read_table`, checked."""

    columns: Sequence[str] = ()
    text: Sequence[str] = ()
    na_values: Sequence[str] = ()
    sheet: str | int | None = None
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    footer_rows: int | None = None
    value_labels: bool = True


def find_columns(names: Sequence[Any], wanted: Sequence[str], where: str) -> dict[str, int]:
    """The position among `names` of each wanted column, in any letter case."""
    header = pd.DataFrame(columns=list(names))
    positions = {}
    for name, position in zip(wanted, locate(wanted, names).tolist(), strict=True):
        # This raises the usual error for a column that is absent or repeated.
        column(header, names[position] if position >= 0 else name, where)
        positions[name] = position
    return positions


def selected(names: Sequence[Any], options: Options, where: str) -> list[tuple[Any, int]]:
    """The name and position of each column to return."""
    if options.columns:
        return list(find_columns(names, options.columns, where).items())
    return [(name, position) for position, name in enumerate(names)]
