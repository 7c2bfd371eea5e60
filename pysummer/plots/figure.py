"""The figure that every plot returns, its grid of panels, and text that stays literal."""

import io
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib.figure
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.legend import Legend

from pysummer.errors import InputError, count
from pysummer.inputs.arguments import whole

# Names come from users' files, so "$a$" must not be typeset as mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
SMALL, NORMAL, LARGE = 8, 9, 11
MOST_PANELS = 100
_MOST_INCHES = 60
_CSS_PIXELS_PER_INCH = 96


class Figure(matplotlib.figure.Figure):
    """A matplotlib figure that shows itself in a notebook, with or without pyplot.

    Attributes
    ----------
    data : DataFrame
        The numbers that are drawn.
    """

    data: pd.DataFrame

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=2 * _CSS_PIXELS_PER_INCH)
        return picture.getvalue(), {"width": round(self.get_figwidth() * _CSS_PIXELS_PER_INCH)}


def new_figure(width: float, height: float, title: str | None = None) -> Figure:
    """An empty figure of this many inches, with further room for its title."""
    if max(width, height) > _MOST_INCHES:
        raise InputError(
            f"This figure would measure {width:.0f} by {height:.0f} inches; the limit is "
            f"{_MOST_INCHES}. Draw fewer regions or times, or change ncol."
        )
    height += 0.3 if title else 0
    figure = Figure(figsize=(width, height), dpi=150, layout="compressed")
    FigureCanvasAgg(figure)
    if title:
        figure.suptitle(str(title), fontsize=LARGE, **LITERAL)
    return figure


def grid_shape(panels: int, ncol: Any, aspect: float, advice: str) -> tuple[int, int]:
    """Rows and columns for panels of this height / width: a landscape page with few gaps."""
    if panels > MOST_PANELS:
        raise InputError(
            f"This would draw {count(panels, 'panel')}; at most {MOST_PANELS} can be read. {advice}"
        )

    def awkwardness(columns: int) -> float:
        rows = math.ceil(panels / columns)
        return abs(math.log(rows * aspect / columns / 0.65)) + 4 * (rows * columns / panels - 1)

    if ncol is None:
        ncol = min(range(1, panels + 1), key=awkwardness)
    ncol = min(whole(ncol, "ncol"), panels)
    return math.ceil(panels / ncol), ncol


def add_panels(
    figure: Figure, shape: tuple[int, int], titles: Sequence[str], share: bool = False
) -> list[Axes]:
    """One axes for each title, row by row. Long titles are wrapped to the panel's width."""
    grid = figure.add_gridspec(*shape)
    letters = max(12, int(12 * (figure.get_figwidth() - 1) / shape[1]))
    axes = [figure.add_subplot(grid[i]) for i in range(len(titles))]
    for ax, title in zip(axes, titles, strict=True):
        if share and ax is not axes[0]:
            ax.sharex(axes[0])
            ax.sharey(axes[0])
        ax.set_title(wrapped(title, letters), fontsize=NORMAL, pad=4, **LITERAL)
        ax.tick_params(labelsize=SMALL, length=2.5, width=0.6, color="0.4")
        ax.spines[:].set(linewidth=0.6, color="0.4")
    return axes


def add_legend(
    figure: Figure, entries: Sequence[tuple[Artist, str]], title: str | None = None, **options: Any
) -> Legend:
    """A legend outside the panels."""
    options = {"loc": "outside lower center", "ncols": min(len(entries), 6), **options}
    # The labels are set afterwards, as matplotlib drops those that begin with "_".
    legend = figure.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        title=title,
        frameon=False,
        fontsize=SMALL,
        title_fontsize=NORMAL,
        **options,
    )
    legend.get_title().set(**LITERAL)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **LITERAL)
    return legend


def unit_label(quantity: str, per1000: bool) -> str:
    """The default title of a scale."""
    if not per1000:
        return quantity
    return f"{quantity} per 1,000" if quantity else "Per 1,000"


def wrapped(text: str, letters: int) -> str:
    """Long text on several lines, broken at spaces, hyphens and slashes.

    Examples
    --------
    >>> wrapped("Bear Creek/Carnation/Duvall", 18).splitlines()
    ['Bear Creek/', 'Carnation/Duvall']
    """
    if len(text) <= letters or "\n" in text:
        return text
    # A tab marks each place after a slash where a line may end.
    lines = textwrap.wrap(
        text.replace("/", "/\t"),
        letters,
        break_long_words=False,
        expand_tabs=False,
        replace_whitespace=False,
    )
    return "\n".join(lines).replace("/\t", "/")
