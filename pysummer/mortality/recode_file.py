"""Getting a birth recode from a table or a file."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from pysummer.errors import InputError
from pysummer.inputs import columns


def read_recode(filepath: Any, data: Any, useful: Iterable[Any]) -> pd.DataFrame:
    """The recode, with at least those of the `useful` columns that it has."""
    if (filepath is None) == (data is None):
        raise InputError("Give the birth recode as either filepath or data.")
    source = data if filepath is None else filepath
    if not isinstance(source, str | os.PathLike):
        return columns.table(source)
    from pysummer.io.tables import read_table

    # A DHS recode has over a thousand columns, and reading them all can exhaust the memory.
    wanted = {str(name).lower() for name in useful}
    present = [name for name in _header(Path(source)) if name.lower() in wanted]
    return columns.table(read_table(source, columns=present or None))


def _header(path: Path) -> list[str]:
    """The column names of a Stata, SPSS or SAS file; none for another, or an unreadable one."""
    import pyreadstat

    from pysummer.io.labelled import READERS

    if (reader := READERS.get(path.suffix.lower())) is None:
        return []
    try:
        return getattr(pyreadstat, reader)(str(path), metadataonly=True)[1].column_names
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeDecodeError):
        # read_table meets the same fault, and explains it.
        return []
