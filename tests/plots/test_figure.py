import base64
import io
from xml.etree import ElementTree

import matplotlib
import nbclient
import nbformat
import numpy as np
import pytest

import pysummer as ps
from tests.plots.drawn import AWKWARD, fit_of, strip

FIT = fit_of(np.random.default_rng(1).normal(size=(50, 6, 2)), AWKWARD, ["$t$", "$u$"])
PLOTS = {
    "names": lambda: ps.map_plot(geo=FIT.geo, by_geo="name"),
    "map titles": lambda: ps.map_plot(
        FIT.estimates, "region", "mean", by_data="time", geo=strip(["$t$", "$u$"]), is_long=True
    ),
    "facets": lambda: ps.trend_plot(FIT),
    "legend": lambda: ps.trend_plot(FIT, facet=False),
    "ridges": lambda: ps.ridge_plot(FIT),
    "pairs": lambda: ps.compare_estimates(FIT, year_plot="$t$"),
}


@pytest.mark.parametrize("plot", PLOTS)
def test_names_stay_literal_and_no_setting_changes(plot):
    settings = matplotlib.rcParams.copy()
    figure = PLOTS[plot]()
    assert matplotlib.rcParams.copy() == settings
    assert figure.canvas.manager is None
    for text in figure.axes[0].texts:
        text.set_path_effects([])  # a halo turns text into outlines
    picture = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture, format="svg")
    texts = ElementTree.fromstring(picture.getvalue()).findall(".//{*}text")
    assert {text.text for text in texts} >= set(AWKWARD)


def test_a_notebook_shows_the_figure_once_with_or_without_pyplot():
    cells = [
        "import sys, pysummer as ps; table = {'years': [1, 2], 'median': [3, 4]}",
        "ps.trend_plot(table)",
        "assert 'matplotlib.pyplot' not in sys.modules",
        "import matplotlib.pyplot as plt; plt.close(plt.figure())",
        "ps.trend_plot(table)",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in cells])
    nbclient.NotebookClient(notebook, timeout=120).execute()
    for cell in notebook.cells[1], notebook.cells[4]:
        (output,) = cell.outputs
        assert base64.b64decode(output.data["image/png"]).startswith(b"\x89PNG")
