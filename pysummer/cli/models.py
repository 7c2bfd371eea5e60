"""From the options of ``pysummer fit`` to the library's call, for each family of methods."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import pysummer
from pysummer.cli.fit_checks import family_of
from pysummer.cli.options import chosen, shared_keywords
from pysummer.cli.survey_files import SurveyFiles
from pysummer.errors import InputError
from pysummer.inputs import arguments, columns, labels, response
from pysummer.model.effects import BYM2, ICAR, IID, Effect
from pysummer.model.priors import GammaPrecision, PCMixing, PCPrecision
from pysummer.posterior.fit import Fit

_SUBGROUP = "in the subgroup"


@dataclass(frozen=True, eq=False)
class Task:
    """One fit: a response, and the values that make its subgroup if it has one."""

    response: str
    group: dict[str, Any]

    @property
    def title(self) -> str:
        """The fit's name in messages and pictures."""
        return ", ".join([self.response, *(f"{name} {v}" for name, v in self.group.items())])

    def inside(self, table: pd.DataFrame) -> np.ndarray:
        """Whether each row is in the subgroup."""
        inside = np.ones(len(table), dtype=bool)
        for name, value in self.group.items():
            codes, levels = columns.factorize(table[name])
            exact = np.array([level == value for level in levels.tolist()], dtype=bool)
            # An earlier survey may spell the value differently.
            same = exact if exact.any() else labels.locate(levels, [value]) == 0
            inside &= np.append(same, False)[codes]
        return inside


def fit_one(given: Any, files: SurveyFiles, task: Task) -> Fit:
    """The fit of one response in one subgroup."""
    family, keywords = family_of(given), {**files.geography, **shared_keywords(given)}
    if family in ("area", "unit"):
        return (_area if family == "area" else _unit)(given, files, task, keywords)
    keywords |= {
        "response_var": task.response,
        "region_var": given.region,
        "X": files.side["covariates"],
        "effects": _effects(given, "iid" if family == "plow" or given.map is None else "bym2"),
    }
    if family == "plow":
        return _plow(given, files, keywords)
    keywords |= {"response_type": given.response_type, **_time(given)}
    if family == "cluster":
        return pysummer.smooth_survey(
            is_unit_level=True,
            strata_var_within=given.strata_type,
            weight_strata=files.side["strata_shares"],
            **_respondents(given, files, task),
            **keywords,
        )
    rows = _own_estimates if given.variance or given.se else _respondents
    return pysummer.fit_generic(
        population=files.side["population"],
        strata_type_var=given.strata_type,
        **chosen(given, "method", "sampling_variance", "zero_variance"),
        **rows(given, files, task),
        **keywords,
    )


def _area(given: Any, files: SurveyFiles, task: Task, keywords: dict[str, Any]) -> Fit:
    covariates, terms = files.side["covariates"], "1"
    if covariates is not None:
        covariates = _with_region(covariates, given.region)
        terms = given.formula or " + ".join(f"`{c}`" for c in covariates if c != given.region)
    if given.variance or given.se:
        own = _own_estimates(given, files, task)
        wanted = [given.region, task.response, own["direct_est_var"]]
        keywords["direct_est"] = own["direct_est"][wanted]
    else:
        # Unlike the library, the command never takes codes such as 1 and 2 for measurements.
        read = response.binary if _is_binary(given) else response.numeric_or_binary
        y = read(columns.column(files.current, task.response, "--response"), **_coding(given))
        keywords["design"] = _design(given, files.current.assign(**{task.response: y}), files)
    return pysummer.smooth_area(
        f"`{task.response}` ~ {terms}",
        given.region,
        X_domain=covariates,
        transform=given.transform or ("logit" if _is_binary(given) else "identity"),
        **keywords,
    )


def _unit(given: Any, files: SurveyFiles, task: Task, keywords: dict[str, Any]) -> Fit:
    return pysummer.smooth_unit(
        f"`{task.response}` ~ {given.formula or 1}",
        given.region,
        _design(given, files.current, files),
        "binomial" if _is_binary(given) else "gaussian",
        files.side["population"],
        X_pop_weights=given.counts,
        **_coding(given),
        **keywords,
    )


def _plow(given: Any, files: SurveyFiles, keywords: dict[str, Any]) -> Fit:
    if given.effects is None and given.typed & {"pc_u_phi", "pc_alpha_phi"}:
        raise InputError("With --method plow, the prior on phi needs --effects bym2.")
    return pysummer.fit_plow(
        _design(given, files.current, files) if given.strata or given.cluster else files.current,
        files.side["population"],
        weight_var=given.weights,
        class_var=given.classes,
        state_var=given.state,
        population_var=given.counts,
        **chosen(given, "tau", "rescale_weights"),
        **_history(given, files, lambda table: table),
        **_coding(given),
        # The prior on phi reaches this model through its effects.
        **{name: value for name, value in keywords.items() if not name.endswith("_phi")},
    )


def _respondents(given: Any, files: SurveyFiles, task: Task) -> dict[str, Any]:
    """The keywords for a survey's rows and design."""
    needs_design = given.repweights or given.fpc or given.rake
    design_columns = {
        "weight_var": given.weights,
        "strata_var": given.strata,
        "cluster_var": given.cluster,
        "lonely_psu": given.lonely_psu,
    }

    # A subgroup is a domain: the other rows stay in the design, for the sake of its variances.
    def prepare(table: pd.DataFrame) -> Any:
        marked = table.assign(**{_SUBGROUP: task.inside(table)})
        return _design(given, marked, files) if needs_design else marked

    return {
        "data": prepare(files.current),
        "subset": _SUBGROUP if task.group else None,
        **({} if needs_design else design_columns),
        **_history(given, files, prepare),
        **_coding(given),
    }


def _own_estimates(given: Any, files: SurveyFiles, task: Task) -> dict[str, Any]:
    """The keywords for a table of direct estimates."""
    k = given.response.index(task.response)
    variance = given.variance[k] if given.variance else f"{given.se[k]} squared"

    def prepare(table: pd.DataFrame) -> pd.DataFrame:
        columns.column(table, task.response, "--response")
        squares = {variance: _squared(table, given.se[k])} if given.se else {}
        return table.assign(**squares)[task.inside(table)]

    return {
        "direct_est": prepare(files.current),
        "direct_est_var": variance,
        "direct_est_n_eff": given.n_eff and given.n_eff[k],
        **_history(given, files, prepare),
    }


def _design(given: Any, table: pd.DataFrame, files: SurveyFiles) -> Any:
    if given.repweights is not None:
        names = given.repweights if len(given.repweights) > 1 else given.repweights[0]
        settings = chosen(given, "rho", "scale", "mse", "combined_weights")
        settings["rscales"] = _one_or_more(given.rscales)
        design: Any = pysummer.ReplicateDesign(
            table, given.weights, names, given.replicate_type, **settings
        )
    else:
        design = pysummer.SurveyDesign(
            table,
            given.weights,
            given.strata,
            given.cluster,
            given.fpc,
            nest=True,
            lonely_psu=given.lonely_psu,
        )
    if not (margins := files.margins):
        return design
    return pysummer.rake(design, [list(margin.columns[:-1]) for margin in margins], margins)


def _coding(given: Any) -> dict[str, Any]:
    return {
        "positive": _one_or_more(given.positive),
        "missing": [] if given.no_missing else given.missing,
    }


def _history(given: Any, files: SurveyFiles, prepare: Callable) -> dict[str, Any]:
    if not files.earlier:
        return {}
    earlier = {name: prepare(table) for name, table in files.earlier.items()}
    return {"historical": earlier, "alpha0": _one_or_more(given.alpha0 or [0.5])}


def _time(given: Any) -> dict[str, Any]:
    if given.time is None:
        return {}
    periods = given.periods
    if periods is not None and all(label.isdecimal() and label[0] != "0" for label in periods):
        periods = [int(label) for label in periods]
    models = chosen(given, "time_model", "st_time_model", "type_st")
    return {"time_var": given.time, "year_label": periods, **models}


def _effects(given: Any, usual: str) -> list[Effect] | None:
    if given.effects is None and given.gamma is None:
        return None
    prior = GammaPrecision(*given.gamma) if given.gamma else PCPrecision(given.pc_u, given.pc_alpha)
    mixing = PCMixing(given.pc_u_phi, 2 / 3 if given.pc_alpha_phi is None else given.pc_alpha_phi)
    known: dict[str, Effect] = {"bym2": BYM2(prior, mixing), "icar": ICAR(prior), "iid": IID(prior)}
    names = given.effects or [usual]
    return [known[arguments.one_of(name, known, "--effects")] for name in names]


def _is_binary(given: Any) -> bool:
    kinds = ("binary", "gaussian", "continuous")
    return arguments.one_of(given.response_type, kinds, "--response-type") == "binary"


def _with_region(table: pd.DataFrame, region: str) -> pd.DataFrame:
    return table if region in table.columns else table.rename(columns={table.columns[0]: region})


def _squared(table: pd.DataFrame, name: str) -> np.ndarray:
    column = columns.column(table, name, "--se")
    error = columns.numbers(column)
    if (error < 0).any():
        raise InputError(f"--se: {name!r} is negative in {columns.rows(column, error < 0)}.")
    return error**2


def _one_or_more(values: list[Any] | None) -> Any:
    return values[0] if values is not None and len(values) == 1 else values
