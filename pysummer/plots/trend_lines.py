"""The lines, points, axes and legend entries of a trend plot."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pysummer.inputs.labels import text_of
from pysummer.plots.colours import colour
from pysummer.plots.figure import (
    LITERAL,
)

BLUE = "#1f5a96"
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_DISTINCT = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]
_TURNED: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
_MARKERS = "^svDPX<>p*h"


def draw_line(
    ax: Axes,
    rows: pd.DataFrame,
    tint: Any,
    interval: tuple[Any, float] | None,
    shift: float,
    thin: float,
) -> None:
    """One region's line, band and period points; `interval` is the band's colour and opacity."""
    yearly = rows["is_yearly"].any()
    line, periods = rows[rows["is_yearly"] == yearly], rows[~rows["is_yearly"]]
    observed = int((~line["projected"]).sum())
    if interval is not None:
        style = {"color": interval[0], "alpha": interval[1], "linewidth": 0}
        ax.fill_between(line["position"], line["lower"], line["upper"], **style)
    # The dashes start from the last time with data, so that the line is unbroken.
    for part, dashes in ((line[:observed], "-"), (line[max(observed - 1, 0) :], "--")):
        if len(part) > 1:
            ax.plot(part["position"], part["value"], color=tint, linestyle=dashes, lw=1.4 * thin)
    at = periods["position"] + (shift if yearly else 0)
    if interval is not None and (yearly or len(line) == 1):
        ax.vlines(at, periods["lower"], periods["upper"], color=interval[0], linewidth=0.8 * thin)
    for projected, face in ((False, tint), (True, "white")):
        if (which := periods["projected"] == projected).any():
            style = {"color": tint, "markerfacecolor": face, "markersize": 4 * thin, "zorder": 3}
            ax.plot(at[which], periods["value"][which], "o", **style)


def draw_added(
    axes: Sequence[Axes],
    names: pd.Index,
    added: pd.DataFrame,
    color_add: Any,
    by_region: list[Any] | None,
    label_add: str | None,
    spread: float,
    thin: float,
) -> list[tuple[Artist, str]]:
    """The points to compare with, on each region's axes; returns their legend entries."""
    groups = added["group"].unique().tolist()
    if color_add is None:
        tints = (
            ["black"] if len(groups) == 1 or by_region else distinct_colours(len(groups) + 1)[1:]
        )
    else:
        one = isinstance(color_add, str) or is_color_like(color_add) or not np.iterable(color_add)
        tints = [colour(c, "color_add") for c in ([color_add] if one else color_add)]
    key: list[tuple[Artist, str]] = []
    shifts = dodged(len(groups), spread)
    for group, shift, tint, marker in zip(groups, shifts, cycle(tints), cycle(_MARKERS)):
        style: dict[str, Any] = {
            "marker": marker,
            "linestyle": "none",
            "markersize": 4.5 * thin,
            "mew": 0,
        }
        for name, rows in added[added["group"] == group].groupby("region", sort=False):
            i = names.get_loc(name)
            own, at = by_region[i] if by_region else tint, rows["position"] + shift
            if rows["lower"].notna().any():
                axes[i].vlines(at, rows["lower"], rows["upper"], color=own, lw=0.7, alpha=0.6)
            axes[i].plot(at, rows["value"], color=own, zorder=4, **style)
        label = f"{label_add or added.attrs['by'] or 'Direct estimate'} {group}".strip()
        key.append((Line2D([], [], color=tint, **style), label))
    return key


def line_key(smoothed: pd.DataFrame, tint: Any) -> list[tuple[Artist, str]]:
    """Legend entries for the kinds of line and point that are drawn."""
    yearly = smoothed["is_yearly"]
    dots: dict[str, Any] = {"color": tint, "marker": "o", "markersize": 4}
    style = {"color": tint} if yearly.any() else dots
    key: list[tuple[Artist, str]] = [
        (Line2D([], [], **style), "Yearly estimate" if yearly.any() else "Estimate")
    ]
    if yearly.any() and not yearly.all():
        key.append((Line2D([], [], linestyle="none", **dots), "Period estimate"))
    if smoothed["projected"].any():
        key.append((Line2D([], [], linestyle="--", mfc="white", **style), "Projection"))
    return key


def time_axes(axes: Sequence[Axes], ncol: int, timeline: pd.DataFrame, width: float) -> None:
    """Tick the axes by year or by period, labelling only the outer panels."""
    texts = [text_of(time) for time in timeline["time"]]
    crowded = 0.075 * (max(map(len, texts)) + 1) * len(texts) > width
    step = int(np.ceil(0.16 * len(texts) / width))
    for i, ax in enumerate(axes):
        if timeline["is_yearly"].any():
            ticks = MaxNLocator(max(3, int(1.6 * width)), integer=True, steps=[1, 2, 5, 10])
            ax.xaxis.set_major_locator(ticks)
            ax.ticklabel_format(axis="x", useOffset=False)
        else:
            turned = _TURNED if crowded else {}
            ax.set_xticks(timeline["position"][::step], texts[::step], **turned, **LITERAL)
        ax.tick_params(labelleft=i % ncol == 0, labelbottom=i + ncol >= len(axes))
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis="y", color="0.92", linewidth=0.6)
        ax.set_axisbelow(True)


def distinct_colours(n: int) -> list[Any]:
    """Colours that can be told apart; beyond twenty, one that shows the bundle of lines."""
    if n > 20:
        return [(BLUE, 0.5)] * n
    order = [*range(0, 20, 2), *range(1, 20, 2)]
    return _DISTINCT[:n] if n <= len(_DISTINCT) else list(map(colormaps["tab20"], order[:n]))


def dodged(n: int, spread: float) -> np.ndarray:
    """Shifts that set `n` points of one time side by side."""
    return np.linspace(-spread / 2, spread / 2, n) if n > 1 else np.zeros(n)


def legend_columns(key: Sequence[tuple[Artist, str]], inches: float) -> int:
    """As few rows of legend as fit the figure, filled evenly."""
    most = max(1, int(inches / (0.55 + 0.065 * max(len(label) for _, label in key))))
    return int(np.ceil(len(key) / np.ceil(len(key) / most)))
