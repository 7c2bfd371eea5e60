"""The picture of a comparison with R."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pysummer.errors import InputError
from pysummer.plots.figure import NORMAL, SMALL, Figure, add_panels, new_figure

if TYPE_CHECKING:
    from pysummer.r.comparison import Comparison

_BLUE, _RED, _BAND = "#1f6fb2", "#c2331f", "0.9"
_TITLES = {
    "mean": "Difference in mean",
    "sd": "Difference in sd",
    "interval": "Difference at the worse end",
    "relative": "Relative difference",
}
# An exact match is drawn at the precision of a float, since a log axis has no zero.
_ROUNDING = 1e-16


def plot_comparison(comparison: "Comparison") -> Figure:
    """The two sides against each other, then each kind of difference, with its tolerance shaded."""
    table, limits = comparison.table, comparison.tolerances
    if table.empty:
        raise InputError(f"R gave no numbers to draw. {' '.join(comparison.notes)}")
    first = next(name for name in table if f"r_{name}" in table)
    quantity = f"Mean and interval, {comparison.scale} scale" if comparison.scale else first
    title = f"{comparison.title} against {comparison.against}: {comparison.status}"
    figure = new_figure(2.9 * (1 + len(limits)), 2.9, title)
    both, *others = add_panels(figure, (1, 1 + len(limits)), [quantity, *map(_TITLES.get, limits)])  # type: ignore[list-item]
    _sides(both, table, first, comparison.scale is not None)
    for ax, (name, limit) in zip(others, limits.items(), strict=True):
        _differences(ax, table[f"diff_{name}"].to_numpy(), name, limit)
    figure.data = table
    return figure


def _sides(ax: Axes, table: pd.DataFrame, first: str, has_interval: bool) -> None:
    colours = np.where(table["within"], _BLUE, _RED)
    for end in ("lower", "upper") if has_interval else ():
        ax.scatter(table[f"r_{end}"], table[end], s=12, c=colours, marker="+", linewidths=0.6)
    ax.scatter(table[f"r_{first}"], table[first], s=12, c=colours, linewidths=0)
    start = float(np.mean(ax.get_xlim()))
    ax.axline((start, start), slope=1, color="0.5", linewidth=0.6, zorder=0)
    ax.set_xlabel("R", fontsize=NORMAL)
    ax.set_ylabel("pysummer", fontsize=NORMAL)


def _differences(ax: Axes, values: np.ndarray, name: str, limit: float) -> None:
    colours = np.where(np.abs(values) <= limit, _BLUE, _RED)
    reach = max(limit, np.abs(values[np.isfinite(values)]).max(initial=0), _ROUNDING)
    # A number that one side lacks is drawn at the top.
    values = np.minimum(values, reach if np.isfinite(values).all() else (reach := 1.5 * reach))
    if name == "relative":
        values = np.maximum(values, _ROUNDING)
        ax.set(yscale="log", ylim=(_ROUNDING / 10, 100 * reach))
        ax.axhspan(_ROUNDING / 10, max(limit, 2 * _ROUNDING), color=_BAND, zorder=0)
    else:
        low = 0 if name == "interval" else -1
        ax.set_ylim(1.2 * reach * low, 1.2 * reach)
        ax.axhspan(low * limit, limit, color=_BAND, zorder=0)
        ax.axhline(0, color="0.5", linewidth=0.6, zorder=0)
        ax.set_ylabel("R's posterior sds", fontsize=NORMAL)
    ax.scatter(np.arange(len(values)), values, s=12, c=colours, linewidths=0)
    ax.set_xlabel("row (the band is the tolerance)", fontsize=SMALL)
