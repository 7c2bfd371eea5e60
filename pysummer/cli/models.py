"""From the options of ``pysummer fit`` to the library's call, for each family of methods."""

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
    keywords = {
        **files.geography,
        **shared_keywords(given),
        "region_var": given.region,
        "X": files.side["covariates"],
    }
    fit = {"area": _area, "cluster": _cluster, "unit": _unit, "plow": _plow}[family_of(given)]
    return fit(given, files, task, keywords)


def _area(given: Any, files: SurveyFiles, task: Task, keywords: dict[str, Any]) -> Fit:
    keywords |= chosen(given, "response_type", "method", "sampling_variance", "zero_variance")
    keywords |= _time(given)
    keywords |= {
        "response_var": task.response,
        "effects": _effects(given),
        "population": files.side["population"],
    }
    if given.variance or given.se:
        k = given.response.index(task.response)
        name = given.variance[k] if given.variance else f"{given.se[k]} squared"

        def estimates(table: pd.DataFrame) -> pd.DataFrame:
            squares = {name: _squared(table, given.se[k])} if given.se else {}
            return table.assign(**squares)[task.inside(table)]

        return pysummer.fit_generic(
            direct_est=estimates(files.current),
            direct_est_var=name,
            direct_est_n_eff=given.n_eff and given.n_eff[k],
            **_history(given, files, estimates),
            **keywords,
        )

    # A subgroup is a domain: the other rows stay in the design, for the sake of its variances.
    def survey(table: pd.DataFrame) -> Any:
        marked = table.assign(**{_SUBGROUP: task.inside(table)})
        return _design(given, marked, files.margins) if designed else marked

    if not (designed := given.repweights or given.fpc or given.rake):
        keywords |= {**_design_columns(given), "lonely_psu": given.lonely_psu}
    return pysummer.fit_generic(
        survey(files.current),
        strata_type_var=given.strata_type,
        subset=_SUBGROUP if task.group else None,
        **_history(given, files, survey),
        **_coding(given),
        **keywords,
    )


def _cluster(given: Any, files: SurveyFiles, task: Task, keywords: dict[str, Any]) -> Fit:
    table = files.current[task.inside(files.current)]
    cases = response.binary(columns.column(table, task.response, "--response"), **_coding(given))
    return pysummer.smooth_cluster(
        table.assign(**{task.response: cases, "one respondent": 1}),
        response_var=task.response,
        total_var="one respondent",
        age_var=None,
        strata_var_within=given.strata_type,
        weight_strata=files.side["strata_shares"],
        **chosen(given, "family"),
        **_design_columns(given),
        **(_time(given) or {"time_model": None}),
        **keywords,
    )


def _unit(given: Any, files: SurveyFiles, task: Task, keywords: dict[str, Any]) -> Fit:
    raise NotImplementedError


def _plow(given: Any, files: SurveyFiles, task: Task, keywords: dict[str, Any]) -> Fit:
    # These two reach the model through its effects.
    keywords = {k: v for k, v in keywords.items() if k not in ("pc_u_phi", "pc_alpha_phi")}
    if given.effects is None and given.typed & {"pc_u_phi", "pc_alpha_phi"}:
        raise InputError("With --method plow, the prior on phi needs --effects bym2.")
    return pysummer.fit_plow(
        files.current,
        files.side["population"],
        response_var=task.response,
        weight_var=given.weights,
        class_var=given.classes,
        state_var=given.state,
        effects=_effects(given, usual="iid"),
        **chosen(given, "tau", "rescale_weights"),
        **_history(given, files, lambda table: table),
        **_coding(given),
        **keywords,
    )


def _design_columns(given: Any) -> dict[str, Any]:
    return {"weight_var": given.weights, "strata_var": given.strata, "cluster_var": given.cluster}


def _design(given: Any, table: pd.DataFrame, margins: list[pd.DataFrame]) -> Any:
    if given.repweights is not None:
        names = given.repweights if len(given.repweights) > 1 else given.repweights[0]
        settings = chosen(given, "rho", "scale", "mse")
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
    if not margins:
        return design
    return pysummer.rake(design, [list(margin.columns[:-1]) for margin in margins], margins)


def _coding(given: Any) -> dict[str, Any]:
    return {
        "positive": _one_or_more(given.positive),
        "missing": [] if given.no_missing else given.missing,
    }


def _history(given: Any, files: SurveyFiles, prepare: Any) -> dict[str, Any]:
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


def _effects(given: Any, usual: str = "bym2") -> list[Effect] | None:
    if given.effects is None and given.gamma is None:
        return None
    prior = GammaPrecision(*given.gamma) if given.gamma else PCPrecision(given.pc_u, given.pc_alpha)
    mixing = PCMixing(given.pc_u_phi, 2 / 3 if given.pc_alpha_phi is None else given.pc_alpha_phi)
    known: dict[str, Effect] = {"bym2": BYM2(prior, mixing), "icar": ICAR(prior), "iid": IID(prior)}
    names = given.effects or ["iid" if given.map is None else usual]
    return [known[arguments.one_of(name, known, "--effects")] for name in names]


def _squared(table: pd.DataFrame, name: str) -> np.ndarray:
    column = columns.column(table, name, "--se")
    error = columns.numbers(column)
    if (error < 0).any():
        raise InputError(f"--se: {name!r} is negative in {columns.rows(column, error < 0)}.")
    return error**2


def _one_or_more(values: list[Any] | None) -> Any:
    return values[0] if values is not None and len(values) == 1 else values
