"""Panels of one map on one colour scale: what all the map plots draw."""

from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pysummer.errors import InputError, listing, warn
from pysummer.plots.colours import MISSING, ColourScale, colour
from pysummer.plots.figure import Figure, add_legend, add_panels, grid_shape, new_figure
from pysummer.plots.outlines import Outlines

_BLANK = "#f3f1ea"


def draw_maps(
    outlines: Outlines,
    titles: Sequence[str],
    values: np.ndarray | None = None,
    scale: ColourScale | None = None,
    *,
    ncol: int | None,
    border: Any,
    size: float | None,
    legend_label: str | None = None,
    title: str | None = None,
    clean: bool = True,
    named: bool = False,
    notes: Sequence[tuple[Artist, str]] = (),
    notes_title: str | None = None,
) -> tuple[Figure, list[Axes]]:
    """A map for each title, coloured by that row of `values` (panel by region) if there are any.

    `named` leaves room for the regions' names; `notes` are entries for a legend under the maps.
    """
    border = colour(border, "border")
    if size is not None and (not isinstance(size, Real) or not 0 <= size < np.inf):
        raise InputError(f"size must be a line width of 0 or more; got {size!r}.")
    west, south, east, north = outlines.bounds
    # The same margin on paper all round, however long and thin the map is.
    margin = (0.04 if named else 0.015) * max(east - west, (north - south) * outlines.aspect)
    xlim = west - margin, east + margin
    ylim = south - margin / outlines.aspect, north + margin / outlines.aspect
    tallness = (ylim[1] - ylim[0]) * outlines.aspect / (xlim[1] - xlim[0])
    nrow, ncol = grid_shape(len(titles), ncol, tallness, "Draw fewer times or columns at once.")
    width = _panel_width(len(outlines.labels), nrow, ncol, tallness, named)
    drawn = ~shapely.is_empty(outlines.shapes)
    if values is not None:
        unseen = outlines.labels[~drawn & ~np.isnan(values).all(axis=0)]
        if len(unseen):
            warn(f"The map has no shape for {listing(unseen)}: not drawn.")
        if np.isnan(values[:, drawn]).any():
            notes = [*notes, (Patch(facecolor=MISSING, edgecolor="0.2", linewidth=0.4), "No data")]
    key = 0 if scale is None else 0.9 if scale.edges is None else 1.4
    below = 0.55 if notes_title else 0.3 if notes else 0
    lines = max(text.count("\n") + 1 if text else 0 for text in titles)
    figure = new_figure(
        max(ncol * (width + 0.1) + key + 0.5 * (not clean), 1.1 * len(notes) + 0.3, 2.5),
        max(nrow * (width * tallness + 0.1 + 0.18 * lines) + below + 0.3 * (not clean), 1.6),
        title,
    )
    if size is None:
        # Borders thin with the regions, or a map of counties would be all border.
        size = float(np.clip(width * np.sqrt(tallness / len(drawn)), 0.04, 0.5))
    axes = add_panels(figure, (nrow, ncol), titles)
    for i, ax in enumerate(axes):
        regions = PathCollection(outlines.paths, edgecolors=border, linewidths=size)
        regions.set(joinstyle="round", in_layout=False)
        if values is None or scale is None:
            regions.set_facecolor(_BLANK)
        else:
            levels = np.ma.masked_invalid(scale.levels(values[i]))
            regions.set(array=levels, cmap=scale.cmap, norm=scale.norm)
            regions.update_scalarmappable()
        ax.add_collection(regions, autolim=False)
        ax.set(xlim=xlim, ylim=ylim, aspect=outlines.aspect)
        if clean:
            ax.set_axis_off()
        else:
            _coordinates(ax, outlines.degrees, width, width * tallness)
            ax.tick_params(labelleft=i % ncol == 0, labelbottom=i + ncol >= len(axes))
    if scale is not None:
        scale.add_key(figure, axes, legend_label)
    if notes:
        add_legend(figure, notes, notes_title, handleheight=1.5 if notes_title else 0.9)
    return figure, axes


def drawn_table(outlines: Outlines, titles: Sequence[Any], **columns: np.ndarray) -> pd.DataFrame:
    """Panel-by-region arrays as a long table, for `Figure.data`."""
    index = pd.MultiIndex.from_product([titles, outlines.labels], names=["panel", "region"])
    return pd.DataFrame({name: a.ravel() for name, a in columns.items()}, index).reset_index()


def _panel_width(regions: int, nrow: int, ncol: int, tallness: float, named: bool) -> float:
    """Inches: as wide as the page allows, but no larger than this many regions call for."""
    longest = float(np.interp(np.log10(regions), [1, 1.7, 3.5], [4.5, 6, 8.5]))
    if named:
        longest = float(np.interp(regions, [10, 25, 50, 200], [5, 8, 12, 14]))
        return min(longest / max(1, tallness), 20 / ncol, 20 / nrow / tallness)
    page = min(longest + 1.5 * (ncol - 1), 10) / ncol
    height = min(longest + 1.5 * (nrow - 1), 11) / nrow
    return max(min(page, height / tallness), 1.1 / max(1, np.sqrt(tallness)))


def _coordinates(ax: Axes, degrees: bool, width: float, height: float) -> None:
    for axis, inches, sides in ((ax.xaxis, width, "EW"), (ax.yaxis, height, "NS")):
        axis.set_major_locator(MaxNLocator(max(2, int(inches * 1.4)), steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(partial(_tick, sides if degrees else None)))
    ax.grid(color="0.9", linewidth=0.5)
    ax.set_axisbelow(True)


def _tick(sides: str | None, value: float, _: int) -> str:
    if sides is None:
        return f"{value:,.10g}"
    value = round((value + 180) % 360 - 180, 8)
    return f"{abs(value):g}°{'' if value in (0, -180) else sides[int(value < 0)]}"
