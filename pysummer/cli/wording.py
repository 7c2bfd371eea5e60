"""The library's messages in the command line's terms: ``positive=`` becomes ``--positive``."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from pysummer.errors import InputError

#: Keywords whose flag is not simply their own name with hyphens.
_FLAGS = {
    "response_var": "--response",
    "region_var": "--region",
    "weight_var": "--weights",
    "strata_var": "--strata",
    "cluster_var": "--cluster",
    "time_var": "--time",
    "year_label": "--periods",
    "direct_est_var": "--variance",
    "by_geo": "--map-id",
    "geo": "--map",
    "amat": "--map",
    "name": "--sheet",
    "member": "--sheet",
    "X": "--covariates",
    "direct_est_n_eff": "--n-eff",
    "strata_type_var": "--strata-type",
    "strata_var_within": "--strata-type",
    "weight_strata": "--strata-shares",
    "bias_adj": "--adjust",
    "population_var": "--counts",
    "X_pop": "--population",
    "X_pop_weights": "--counts",
    "X_domain": "--covariates",
    "adj_mat": "--map",
    "level": "--ci",
    "n_sample": "--draws",
    "class_var": "--classes",
    "state_var": "--state",
    "type": "--replicate-type",
    "sample_margins": "--rake",
}
#: Advice that is more than a keyword, as patterns, with the flag that the new wording needs.
_PHRASES = [
    (r"weight_var=None", "--unweighted", "--unweighted"),
    (r"pass missing=\[\]", "pass --no-missing", "--no-missing"),
    (r"get_amat\(\.\.\., link_islands=True\)", "--link-islands", "--link-islands"),
    (r"get_amat\(\.\.\., tolerance=([^)]+)\)", r"--tolerance \1", "--tolerance"),
    (r"target_accept in engine_options=", "--target-accept", "--target-accept"),
    (r"is_yearly=False", "--no-yearly", "--yearly"),
    (r"\bhistorical\[('.*?')\]", r"\1", "--historical"),
    (r", say, with data\[weight_var\]\.clip\(lower=2\)", ", say", "--weights"),
    (r"\bsmooth_unit\b", "--method unit", "--formula"),
    (r" \(or a design with ids\)", "", "--formula"),
    (r"combined_weights=False", "--no-combined-weights", "--repweights"),
    (r"name every region in region_list=", "give a --map", "--historical"),
    (
        r"a 'survey' in every row, and more than one\. .*",
        "more than one recode.",
        "--survey-effect",
    ),
    (r"usable logit_est and var_est", "usable direct estimate", "--hyper"),
    (r"No row of data has a region, years, .*", "No period has a usable estimate.", "--hyper"),
    (
        r"^(positive='\d+' never occurs in .*, which has '.*)$",
        r"\1 If those are Stata's or SPSS's labels, --codes reads their codes.",
        "--codes",
    ),
    (r"\b(rows?) \(index (?=\d)", r"\1 (data \1 ", "--header-row"),
    (r"(in the map: .* Correct the names),", r"\1 (in a survey, with --rename),", "--rename"),
    (r"\babove var_tol=", "above ", "--transform"),
    (r"alive=None", "--alive none", "--alive"),
    (r"\bdirect_est\b(?!_)", "the table of direct estimates", "--variance"),
    (r"\bX(?= has\b|:)", "--covariates", "--covariates"),
    (r"year_cut, surveyyear and", "--first-year, --last-year and", "--first-year"),
    (r", outside year_cut", "", "--first-year"),
    (r" For a table, use read_table\(\)\.", "", "--map"),
    (r"^The map's names:( the) table", r"--map-id:\1 map", "--map-id"),
]
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)"""
_VALUE = rf"{_QUOTED}|\[[^\]]*\]|-?\d+(?:\.\d+)?(?:e-?\d+)?|True"
# Quoted text is the user's own, and is matched first so that it is left alone.
_TERM = re.compile(rf"{_QUOTED}|(?<![\w./\\-])(\w+)(?:(=)({_VALUE})?|(?![\w/\\-]|\.\w))")

_offered: set[str] = set()
_renamed: dict[str, str] = {}


def offer(flags: Iterable[str]) -> None:
    """Say which flags the running command has; no other is ever advised."""
    _offered.clear()
    _offered.update(flags)


@contextmanager
def meaning(names: Mapping[str, str]) -> Iterator[None]:
    """Give keywords other flags inside the block, as ``encoding=`` has while a map is read."""
    _renamed.update(names)
    try:
        yield
    except InputError as error:
        raise InputError(with_flags(str(error))) from error
    finally:
        _renamed.clear()


def with_flags(message: str) -> str:
    """`message` on one line, with each Python keyword that has a flag replaced by it.

    Examples
    --------
    >>> offer(["--positive", "--time"])
    >>> with_flags("Besides positive='a', time_var has 'time_var'.")
    "Besides --positive a, --time has 'time_var'."
    """
    for pattern, words, flag in _PHRASES:
        if flag in _offered:
            message = re.sub(pattern, words, message)
    return " ".join(_TERM.sub(_as_flag, message).splitlines())


def _as_flag(term: re.Match[str]) -> str:
    keyword, equals, value = term.groups()
    if keyword is None:
        return term[0]
    # A plain word such as "missing" is a keyword only before "=", or as a message's subject.
    before, after = term.string[: term.start()], term.string[term.end() :]
    subject = (not before or before.endswith(": ")) and after.startswith((" must ", ": "))
    if not (equals or "_" in keyword or subject):
        return term[0]
    own = f"--{keyword.replace('_', '-')}"
    flag = _renamed.get(keyword) or (own if own in _offered else _FLAGS.get(keyword))
    if flag is None or (flag not in _offered and keyword not in _renamed):
        return term[0]
    if value in (None, "True"):
        return flag
    if after.startswith((", '", " or '")):  # the first of several choices, all quoted
        return f"{flag} {value}"
    words = re.findall(rf"{_QUOTED}|[^\s,\[\]]+", value)
    return " ".join([flag, *(re.sub(r"""^['"](\w+)['"]$""", r"\1", word) for word in words)])
