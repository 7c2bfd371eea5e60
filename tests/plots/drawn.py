"""Small made-up maps and fits, and ways to read back what a figure shows."""

from types import SimpleNamespace

import geopandas
import numpy as np
import pandas as pd
import shapely
import xarray
from matplotlib import colormaps
from matplotlib.collections import PathCollection

VIRIDIS = colormaps["viridis"]
GREY = (0.8, 0.8, 0.8, 1.0)
AWKWARD = ["$a$", "<b>x</b>", "São Tomé", "_x", r"$\frac$", "NA"]
PERIODS = ["90-94", "95-99", "00-04", "05-09"]


def strip(names="abcd"):
    """Unit squares in a row."""
    squares = [shapely.box(i, 0, i + 1, 1) for i in range(len(names))]
    return geopandas.GeoDataFrame({"name": list(names)}, geometry=squares)


def panels(figure):
    return [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]


def titles(figure):
    return [ax.get_title() for ax in panels(figure)]


def fills(ax):
    return next(c for c in ax.collections if isinstance(c, PathCollection)).get_facecolor()


def colour_bar(figure):
    (bar,) = [ax for ax in figure.axes if ax.get_label() == "<colorbar>"]
    return bar


def legend_texts(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def pixels(figure, ax, points):
    """The rendered RGBA at points given in the panel's coordinates."""
    figure.canvas.draw()
    image = np.asarray(figure.canvas.buffer_rgba())[::-1] / 255
    x, y = ax.transData.transform(points).astype(int).T
    return image[y, x]


def fit_of(draws, regions, times=None, yearly=0, projected=0):
    """The members of a fit that plots read, from draws of shape (draw, region, [time])."""
    coords = {"region": list(regions)} | ({} if times is None else {"time": list(times)})
    draws = xarray.DataArray(draws, dims=["draw", *coords], coords=coords)
    summaries = {"mean": draws.mean("draw"), "sd": draws.std("draw")}
    for name, q in {"median": 0.5, "lower": 0.025, "upper": 0.975}.items():
        summaries[name] = draws.quantile(q, "draw").drop_vars("quantile")
    estimates = xarray.Dataset(summaries).to_dataframe(list(coords)).reset_index()
    timeline = None
    if times is not None:
        order = np.arange(len(times))
        timeline = pd.DataFrame(
            {
                "time": list(times),
                "position": order + 1.0,
                "is_yearly": order < yearly,
                "projected": order >= len(times) - projected,
            }
        )
    geo = strip(regions).set_index("name")
    return SimpleNamespace(estimates=estimates, draws=draws, timeline=timeline, geo=geo, ci=0.95)
