"""What ``pysummer fit`` does: from its options to one fit for each response and subgroup."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pysummer.cli import outputs, reading
from pysummer.cli.console import alert, explain, finish, say
from pysummer.cli.models import check_options, fit_one
from pysummer.errors import InputError, count, listing, noting, warn
from pysummer.inputs import columns
from pysummer.io.options import find_columns
from pysummer.io.write import safe_name
from pysummer.survey.design import domains

_MOST_FITS = 1000


@dataclass(frozen=True, eq=False)
class Task:
    """One fit: a response, and the subgroup's values and rows if there is one."""

    response: str
    group: dict[str, Any]
    subset: np.ndarray | None

    @property
    def title(self) -> str:
        """The fit's name in messages and pictures."""
        return ", ".join([self.response, *(f"{name} {v}" for name, v in self.group.items())])


def run(given: Any) -> None:
    """Fit and write one task after another, so that a failure or Ctrl-C loses none before it."""
    check_options(given)
    out = outputs.check_folder(given.out, [given.data, given.map, given.covariates])
    with noting() as notes:
        table = _read(given)
        shared = reading.read_geography(given, table[given.region])
        if given.covariates is not None:
            shared["X"] = reading.read_side_table(given.covariates, given)
        tasks = list(_tasks(given, table))
    several = len(tasks) > 1 or given.by is not None
    taken = {name.casefold() for name in outputs.FILES}
    results, unsound = [], []
    failures: dict[str, tuple[str, int]] = {}
    for task in tasks:
        folder = out / _folder_name(task, len(given.response) > 1, taken) if several else out
        try:
            fit = outputs.keep_notes(
                fit_one(given, table, shared, task.response, task.subset), notes
            )
            if several:
                say(f"\n== {task.title} ==")
            outputs.describe(fit)
            outputs.write_all(folder, outputs.fit_writers(fit, task.title, excel=given.excel))
        except Exception as error:
            if not several:
                raise
            failures[task.title] = explain(error)
            continue
        labels = pd.DataFrame([{"response": task.response, **task.group}] * len(fit.estimates))
        results.append(labels.join(fit.estimates, lsuffix="_group"))
        if not fit.diagnostics["ok"]:
            unsound.append(task.title)
    if several and results:
        everything = pd.concat(results, ignore_index=True)
        outputs.write_all(out, {"all_estimates.csv": outputs.table_writer(everything)})
    _report(failures, len(tasks))
    finish(unsound, min((status for _, status in failures.values()), default=0))


def _read(given: Any) -> pd.DataFrame:
    """The columns that the options name, found in any letter case."""
    named = [given.region, given.weights, given.time]
    for names in (given.strata, given.cluster, given.by):
        named += names or []
    needed = [name for name in named if name is not None]
    own = [*given.response, *(given.variance or given.se or [])]
    try:
        return reading.read_data(given.data, given, [*needed, *own])
    except InputError:
        if len(given.response) == 1:
            raise
    # One misspelt response fails later and alone.
    table = reading.read_data(given.data, given)
    found = find_columns(list(table), needed, given.data)
    for name in own:
        with suppress(InputError):
            found |= find_columns(list(table), [name], given.data)
    return table.assign(**{name: table.iloc[:, j] for name, j in found.items()})


def _tasks(given: Any, table: pd.DataFrame) -> Iterator[Task]:
    if given.by is None:
        yield from (Task(response, {}, None) for response in given.response)
        return
    group, keys = domains(table, columns.column_names(given.by, table))
    present = np.unique(group[group >= 0])
    if not 0 < len(present) * len(given.response) <= _MOST_FITS:
        raise InputError(
            f"--by makes {count(len(present), 'subgroup')} of {listing(given.by)}. It needs "
            f"categories, and at most {_MOST_FITS:,} fits."
        )
    if outside := int((group < 0).sum()):
        warn(f"{count(outside, 'row')} with no {listing(given.by)} belong to no subgroup.")
    for response in given.response:
        for k in present:
            values = {name: _plain(keys[name].iloc[k]) for name in keys}
            yield Task(response, values, group == k)


def _plain(value: Any) -> Any:
    """A code without the ".0" that it gains in a column with missing values."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _folder_name(task: Task, with_response: bool, taken: set[str]) -> str:
    """A name that differs from those `taken`, also where the disk ignores letter case."""
    parts = [task.response] * with_response + [str(value) for value in task.group.values()]
    name = base = safe_name(" ".join(parts))
    number = 1
    while name.casefold() in taken:
        number += 1
        name = f"{base}-{number}"
    taken.add(name.casefold())
    return name


def _report(failures: dict[str, tuple[str, int]], n_tasks: int) -> None:
    """A line for each cause, after everything else that is printed."""
    causes: dict[str, list[str]] = {}
    for title, (message, _) in failures.items():
        causes.setdefault(message, []).append(title)
    for message, titles in causes.items():
        alert(
            "Error", message if len(titles) == n_tasks else f"{listing(titles)} failed: {message}"
        )
