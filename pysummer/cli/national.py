"""``--benchmark``: pulling a fit towards national estimates from other data."""

from typing import Any

import pandas as pd

import pysummer
from pysummer.cli.wording import meaning
from pysummer.errors import InputError
from pysummer.io.options import find_columns
from pysummer.posterior.fit import Fit

_TIMES = ("time", "years", "year")
_FLAGS = {
    "weight_region": "--population",
    "method": "--benchmark-method",
    "time_var": "the name 'time'",
}


def check_benchmark(given: Any, national: pd.DataFrame | None) -> None:
    """Find what can be found wrong with the table before the fit."""
    if national is not None:
        find_columns(list(national), ["estimate", "se"], "--benchmark")
        if given.map is not None and given.population is None:
            raise InputError("--benchmark needs --population, to add the regions up to the nation.")


def benchmarked(fit: Fit, given: Any, national: pd.DataFrame | None, population: Any) -> Fit:
    """`fit` given the national estimates, if there are any."""
    if national is None:
        return fit
    national = national.rename(columns=lambda name: str(name).strip().lower())
    time = next((name for name in _TIMES if name in national.columns), None)
    with meaning(_FLAGS):
        return pysummer.benchmark(
            fit, national, "estimate", "se", time, population, given.benchmark_method
        )
