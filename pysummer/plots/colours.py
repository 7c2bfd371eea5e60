"""Colour scales, continuous or in classes, and R's names for colours."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, Normalize, is_color_like, to_rgba
from matplotlib.patches import Patch

from pysummer.errors import InputError, warn
from pysummer.inputs.arguments import one_of
from pysummer.plots.figure import LITERAL, NORMAL, SMALL, Figure, add_legend

MISSING = "#cccccc"
_R_GREY = re.compile(r"gr[ae]y(100|[0-9]{1,2})")


def colour(value: Any, name: str) -> Any:
    """A matplotlib colour, one of R's greys such as ``"gray20"``, or None for no colour."""
    if value is None:
        return "none"
    if isinstance(value, str) and (grey := _R_GREY.fullmatch(value.lower())):
        return (int(grey.group(1)) / 100,) * 3
    if not is_color_like(value):
        raise InputError(f"{name} must be a colour, such as 'gray20' or '#336699'; got {value!r}.")
    return value if isinstance(value, str) else to_rgba(value)


def opacity(value: Any, name: str) -> float:
    """A number from 0 (clear) to 1 (solid)."""
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be an opacity from 0 to 1; got {value!r}.")
    return float(value)


def is_dark(rgba: np.ndarray) -> np.ndarray:
    """Whether white shows better than black on each colour."""
    return rgba[..., :3] @ [0.299, 0.587, 0.114] < 0.5


def palette(cmap: Any, direction: Any = 1, name: str = "cmap") -> Colormap:
    """A colour map with grey for missing values, reversed if `direction` is -1."""
    if not isinstance(cmap, Colormap):
        if not isinstance(cmap, str) or cmap not in matplotlib.colormaps:
            raise InputError(
                f"{name} must name a matplotlib colour map, such as 'viridis' or 'magma'; "
                f"got {cmap!r}."
            )
        cmap = matplotlib.colormaps[cmap]
    if one_of(direction, (1, -1), "direction") == -1:
        cmap = cmap.reversed()
    return cmap.with_extremes(bad=MISSING)


def increasing(values: Any, name: str, size: int | None = None) -> np.ndarray:
    """Limits or breaks: numbers in increasing order, `size` of them if that is given."""
    try:
        result = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        result = np.array([np.nan])
    rising = result.ndim == 1 and not np.isnan(result).any() and (result[1:] > result[:-1]).all()
    if size is not None:
        rising = rising and len(result) == size and np.isfinite(result).all()
    if not rising or not np.isfinite(result).any():
        what = "numbers" if size is None else f"{size} numbers"
        raise InputError(f"{name} must be {what} in increasing order; got {values!r}.")
    return result


def covering(breaks: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Class edges: `breaks`, with an open class at each end where values lie beyond them."""
    single = len(breaks) == 1
    below = [-np.inf] if single or (values < breaks[0]).any() else []
    above = [np.inf] if single or (values > breaks[-1]).any() else []
    return np.concatenate([below, breaks, above])


def classify(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The class of each value, NaN if missing. As in R's ``cut``, classes hold their upper edge."""
    # 0.07 * 1000 is a hair above 70, and belongs in the class that ends at 70.
    inner = edges[1:-1] + 1e-12 * np.abs(edges[1:-1])
    return np.where(np.isnan(values), np.nan, np.searchsorted(inner, values))


def class_names(edges: np.ndarray) -> list[str]:
    """Each class in words, to three digits or as many more as keep the edges apart.

    Examples
    --------
    >>> class_names(np.array([-np.inf, 0.12345, 2500, np.inf]))
    ['≤ 0.123', '0.123 – 2500', '> 2500']
    """

    def shown(edge: float, digits: int) -> str:
        # An edge that was typed in is shown as it was typed.
        typed = abs(float(f"{edge:.4g}") - float(edge)) <= 1e-12 * abs(edge)
        digits = max(digits, 4) if typed else digits
        return np.format_float_positional(edge, digits, fractional=False, trim="-")

    for digits in range(3, 18):
        texts = [shown(edge, digits) for edge in edges]
        if len(set(texts)) == len(texts):
            break
    return [
        f"≤ {high}" if low == "-inf" else f"> {low}" if high == "inf" else f"{low} – {high}"
        for low, high in pairwise(texts)
    ]


@dataclass(frozen=True)
class ColourScale:
    """The one scale that all panels of a figure share; `edges` is None when it is continuous."""

    cmap: Colormap
    norm: Normalize
    extend: str = "neither"
    edges: np.ndarray | None = None

    def levels(self, values: np.ndarray) -> np.ndarray:
        """What `norm` takes: the values, or their classes."""
        return values if self.edges is None else classify(values, self.edges)

    def colours(self, values: np.ndarray) -> np.ndarray:
        """RGBA for each value."""
        return self.cmap(self.norm(np.ma.masked_invalid(self.levels(values))))

    def add_key(self, figure: Figure, axes: Sequence[Axes], label: str | None) -> None:
        """A colour bar, or a swatch for each class, to the right of the panels."""
        if self.edges is not None:
            swatches: list[tuple[Artist, str]] = [
                (Patch(facecolor=self.cmap(i), edgecolor="0.2", linewidth=0.4), name)
                for i, name in enumerate(class_names(self.edges))
            ]
            add_legend(figure, swatches[::-1], label, loc="outside right center", ncols=1)
            return
        bar = figure.colorbar(
            ScalarMappable(self.norm, self.cmap),
            ax=list(axes),
            extend=self.extend,
            shrink=min(0.9, 3 / figure.get_figheight()),
            pad=0.2 / figure.get_figwidth(),
        )
        bar.ax.tick_params(labelsize=SMALL, length=2.5, width=0.6)
        bar.ax.yaxis.get_offset_text().set_fontsize(SMALL)
        bar.ax.spines[:].set_linewidth(0.4)
        bar.set_label(label or "", fontsize=NORMAL, **LITERAL)


def continuous_scale(
    values: np.ndarray, cmap: Colormap, limits: Any = None, name: str = "ylim"
) -> ColourScale:
    """A scale over `limits`, or over the values. Those beyond it take the colour of its end."""
    known = values[~np.isnan(values)]
    if limits is not None:
        low, high = increasing(limits, name, 2)
        _warn_if_beyond(known, low, high, name)
    else:
        low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
        if high - low <= 1e-12 * abs(high):
            margin = 0.1 * abs(high) or 0.5
            low, high = low - margin, high + margin
    beyond = int((known < low).any()) + 2 * int((known > high).any())
    return ColourScale(cmap, Normalize(low, high), ("neither", "min", "max", "both")[beyond])


def class_scale(edges: np.ndarray, cmap: Colormap) -> ColourScale:
    """A scale with one colour for each class between `edges`."""
    classes = len(edges) - 1
    colours = ListedColormap(cmap(np.linspace(0, 1, classes) if classes > 1 else [0.5]))
    return ColourScale(
        colours.with_extremes(bad=MISSING), Normalize(-0.5, classes - 0.5), edges=edges
    )


def cut_edges(values: np.ndarray, breaks: Any, name: str) -> np.ndarray:
    """The class edges that a user's `breaks` give these values."""
    breaks = increasing(breaks, name)
    _warn_if_beyond(values[~np.isnan(values)], breaks[0], breaks[-1], name)
    return covering(breaks, values)


def _warn_if_beyond(known: np.ndarray, low: float, high: float, name: str) -> None:
    if len(known) and (known.max() < low or known.min() > high):
        warn(
            f"The values drawn run from {known.min():.3g} to {known.max():.3g}, all on one side of "
            f"{name}, so they look alike. Give {name} in the units drawn (per 1,000 with per1000)."
        )
