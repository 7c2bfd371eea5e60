"""The plots of real fits, where the other tests use a stand-in with known draws."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import pysummer as ps
from tests.plots.drawn import PERIODS, fills, strip, titles


@pytest.fixture(scope="module")
def fit():
    cells = pd.MultiIndex.from_product([list("dbca"), PERIODS[:3]], names=["region", "years"])
    logits = np.random.default_rng(1).normal(np.repeat([-1, -2, -1.5, -2.5], 3), 0.1)
    direct = pd.DataFrame({"mean": expit(logits), "logit_est": logits, "var_est": 0.01}, cells)
    return ps.smooth_direct(
        direct.reset_index(),
        geo=strip(),
        year_label=PERIODS,
        year_range=(1990, 2009),
        time_model="rw1",
        engine="laplace",
        seed=1,
    )


def test_trend_of_a_yearly_fit(fit):
    figure = ps.trend_plot(fit, data_add=True, regions="c")
    rows = fit.estimates[fit.estimates["region"] == "c"]
    solid, dashed, *_, direct = figure.axes[0].lines
    assert_allclose(solid.get_xydata().T, [range(1990, 2005), rows["median"][:15]])
    assert (dashed.get_linestyle(), list(dashed.get_xdata())) == ("--", list(range(2004, 2010)))
    assert_allclose(direct.get_xydata().T, [[1992, 1997, 2002], rows["direct"].dropna()])


def test_a_fit_and_its_table_give_the_same_trend(fit):
    from_table = ps.trend_plot(ps.get_smoothed(fit), proj_year=2005, regions="c")
    pd.testing.assert_frame_equal(
        from_table.data, ps.trend_plot(fit, regions="c").data, check_dtype=False
    )


@pytest.mark.parametrize("name", ["map_plot", "map_estimates", "hatch_plot", "tcp_plot"])
def test_maps_of_a_yearly_fit_show_its_periods_on_its_own_map(fit, name):
    figure = getattr(ps, name)(fit)
    assert [title.split()[0] for title in titles(figure)] == PERIODS
    green = fills(figure.axes[0])[:, 1]
    assert green[0] < green[3]
    assert (np.diff(green) >= 0).all()


def test_plots_of_draws_agree_with_the_fit(fit):
    (ax,) = ps.ridge_plot(fit, year_plot=1995).axes
    marks = [tick.get_segments()[0][0, 0] for tick in ax.collections[1::2]]
    assert_allclose(marks, fit.estimates.query("time == '1995'")["median"], rtol=0.03)
    ax = ps.compare_estimates(fit, year_plot="95-99").axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()] == list("dcba")
