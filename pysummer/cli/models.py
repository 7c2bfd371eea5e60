"""From the options of ``pysummer fit`` to the library's call."""

from typing import Any

import numpy as np
import pandas as pd

from pysummer.cli.options import shared_keywords
from pysummer.cli.reading import refuse_without
from pysummer.errors import InputError, count, listing
from pysummer.inputs import arguments, columns
from pysummer.model.effects import BYM2, ICAR, IID, Effect
from pysummer.model.priors import GammaPrecision, PCMixing, PCPrecision
from pysummer.posterior.fit import Fit
from pysummer.workflows.generic import fit_generic

_OF_RESPONDENTS = (
    *("weights", "unweighted", "strata", "cluster", "lonely_psu"),
    *("positive", "missing", "no_missing"),
)


def check_options(given: Any) -> None:
    """Refuse options that contradict each other, before any file is read."""
    if len(set(given.response)) < len(given.response):
        raise InputError(f"--response must name each column once; got {listing(given.response)}.")
    for first, second in (("weights", "unweighted"), ("variance", "se"), ("missing", "no_missing")):
        if {first, second} <= given.typed:
            raise InputError(f"Give --{first} or --{second.replace('_', '-')}, not both.")
    if errors := given.variance or given.se:
        refuse_without("respondents' data, not direct estimates", given, _OF_RESPONDENTS)
        if len(errors) != len(given.response):
            raise InputError(
                f"--{'se' if given.se else 'variance'} needs a column for each response; got "
                f"{len(errors)} for {count(len(given.response), 'response')}."
            )
    elif given.weights is None and not given.unweighted:
        raise InputError(
            "Name the column of sampling weights with --weights, or pass --unweighted to ignore "
            "the survey's design."
        )
    if given.time is None:
        refuse_without("--time", given, ("periods", "time_model", "st_time_model", "type_st"))


def fit_one(
    given: Any, table: pd.DataFrame, shared: dict[str, Any], response: str, rows: np.ndarray | None
) -> Fit:
    """The fit of one response, in the subgroup `rows` if there is one."""
    keywords = {
        **shared,
        **shared_keywords(given),
        "response_var": response,
        "region_var": given.region,
        "response_type": given.response_type,
        "method": given.method,
        "effects": _effects(given),
        "time_var": given.time,
        "year_label": _periods(given.periods),
        "time_model": given.time_model,
        "st_time_model": given.st_time_model,
        "type_st": given.type_st,
    }
    if given.variance or given.se:
        return fit_generic(**keywords, **_own_estimates(given, table, response, rows))
    return fit_generic(
        table,
        **keywords,
        weight_var=given.weights,
        strata_var=given.strata,
        cluster_var=given.cluster,
        lonely_psu=given.lonely_psu,
        positive=_one_or_more(given.positive),
        missing=[] if given.no_missing else given.missing,
        subset=rows,
    )


def _own_estimates(
    given: Any, table: pd.DataFrame, response: str, rows: np.ndarray | None
) -> dict[str, Any]:
    name = (given.variance or given.se)[given.response.index(response)]
    table = table if rows is None else table[rows]
    if given.se:
        error = columns.numbers(columns.column(table, name, "--se"))
        if (error < 0).any():
            raise InputError(
                f"--se: {name!r} is negative in {columns.rows(table[name], error < 0)}."
            )
        name = f"{name} squared"
        table = table.assign(**{name: error**2})
    return {"direct_est": table, "direct_est_var": name}


def _effects(given: Any) -> list[Effect] | None:
    if given.effects is None and given.gamma is None:
        return None
    prior = GammaPrecision(*given.gamma) if given.gamma else PCPrecision(given.pc_u, given.pc_alpha)
    mixing = PCMixing(given.pc_u_phi, 2 / 3 if given.pc_alpha_phi is None else given.pc_alpha_phi)
    known: dict[str, Effect] = {"bym2": BYM2(prior, mixing), "icar": ICAR(prior), "iid": IID(prior)}
    names = given.effects or ["iid" if given.map is None else "bym2"]
    return [known[arguments.one_of(name, known, "--effects")] for name in names]


def _periods(labels: list[str] | None) -> list[Any] | None:
    """Years as numbers, as they would be if read from the data."""
    if labels is not None and all(label.isdecimal() and label[0] != "0" for label in labels):
        return [int(label) for label in labels]
    return labels


def _one_or_more(values: list[str] | None) -> Any:
    return values[0] if values is not None and len(values) == 1 else values
