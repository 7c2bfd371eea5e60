"""Options of ``pysummer fit`` that contradict each other, or that would be silently ignored."""

from typing import Any

from pysummer.cli.reading import flag_of, refuse_without, require_distinct
from pysummer.errors import InputError, count, listing
from pysummer.inputs import arguments
from pysummer.workflows.methods import METHODS

#: The methods that are not models of direct estimates; every other is an "area" one.
FAMILIES = ("cluster", "unit", "plow")
#: The families that each option is for, unless it is for all.
_ONLY_FOR = {
    **dict.fromkeys(("variance", "se", "n_eff", "sampling_variance", "zero_variance"), ("area",)),
    **dict.fromkeys(("repweights", "fpc", "rake", "lonely_psu"), ("area",)),
    **dict.fromkeys(("historical", "effects", "gamma"), ("area", "plow")),
    **dict.fromkeys(("time", "strata_type"), ("area", "cluster")),
    **dict.fromkeys(("strata", "cluster"), ("area", "cluster", "unit")),
    **dict.fromkeys(("strata_shares", "family"), ("cluster",)),
    **dict.fromkeys(("classes", "state", "tau", "rescale_weights"), ("plow",)),
    "response_type": ("area", "unit"),
    "predictors": ("unit",),
}
_NEEDS = {
    "time": ("periods", "time_model", "st_time_model", "type_st"),
    "repweights": ("replicate_type", "rho", "scale", "mse"),
    "replicate_type": ("repweights",),
    "weights": ("repweights", "fpc", "rake"),
    "historical": ("alpha0",),
    "benchmark": ("benchmark_method",),
    "strata_type": ("strata_shares",),
}
_EXCLUSIVE = (
    *(("weights", "unweighted"), ("variance", "se"), ("missing", "no_missing")),
    *(("repweights", "strata"), ("repweights", "cluster"), ("repweights", "fpc")),
)
_OF_RESPONDENTS = (
    *("weights", "unweighted", "strata", "cluster", "lonely_psu", "strata_type"),
    *("positive", "missing", "no_missing"),
)


def family_of(given: Any) -> str:
    """Which of the library's functions the --method belongs to."""
    if given.method is None:
        return "area"
    method = arguments.one_of(given.method, (*METHODS, *FAMILIES), "--method")
    return method if method in FAMILIES else "area"


def check_options(given: Any) -> None:
    """Stop at the first fault, before any file is read."""
    if len(set(given.response)) < len(given.response):
        raise InputError(f"--response must name each column once; got {listing(given.response)}.")
    require_distinct([given.data, *(given.historical or [])])
    family = family_of(given)
    for name, families in _ONLY_FOR.items():
        if name in given.typed and family not in families:
            if family == "area":
                raise InputError(f"{flag_of(name)} needs --method {families[0]}.")
            raise InputError(f"--method {family} does not use {flag_of(name)}; leave it out.")
    for needed, names in _NEEDS.items():
        if needed not in given.typed:
            refuse_without(flag_of(needed), given, names)
    for first, second in _EXCLUSIVE:
        if {first, second} <= given.typed:
            raise InputError(f"Give {flag_of(first)} or {flag_of(second)}, not both.")
    if given.benchmark is not None and (len(given.response) > 1 or given.by):
        raise InputError("--benchmark is for one response with no --by: each has its own value.")
    if given.population is not None and given.by:
        raise InputError("--population is of one group; fit each subgroup alone, without --by.")
    if family == "plow" and given.population is None:
        raise InputError("--method plow needs --population, a table of region, class and count.")
    if family == "cluster" and (given.cluster is None or given.map is None):
        raise InputError("--method cluster needs --map, and --cluster: the column of clusters.")
    if given.variance or given.se:
        _check_own_estimates(given)
        return
    refuse_without("--variance or --se", given, ["n_eff"])
    if given.weights is None and not given.unweighted:
        raise InputError(
            "Name the column of sampling weights with --weights, or pass --unweighted to ignore "
            "the survey's design."
        )


def _check_own_estimates(given: Any) -> None:
    refuse_without("respondents' data, not direct estimates", given, _OF_RESPONDENTS)
    for name in ("variance", "se", "n_eff"):
        if (names := getattr(given, name)) and len(names) != len(given.response):
            raise InputError(
                f"{flag_of(name)} needs a column for each response; got {len(names)} for "
                f"{count(len(given.response), 'response')}."
            )
