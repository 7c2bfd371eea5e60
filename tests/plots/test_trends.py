import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from numpy.testing import assert_allclose

import pysummer as ps
from pysummer.plots.times import spans
from tests import shared
from tests.plots.drawn import PERIODS, fit_of, legend_texts, titles

MIDDLES = [1992, 1997, 2002, 2007]


def smoothed(regions="a", years=PERIODS):
    index = pd.MultiIndex.from_product([list(regions), years], names=["region", "years"])
    median = np.arange(1, len(index) + 1) / 100
    columns = {"median": median, "lower": median / 2, "upper": median * 2}
    return pd.DataFrame(columns, index).reset_index()


def line(ax, style):
    (found,) = [drawn for drawn in ax.lines if drawn.get_linestyle() == style]
    return found.get_xydata()


def points(ax, marker):
    return np.vstack([drawn.get_xydata() for drawn in ax.lines if drawn.get_marker() == marker])


def ticks(ax):
    return [label.get_text() for label in ax.get_xticklabels()]


@pytest.mark.parametrize("start", [{"proj_year": 2005}, {"year_proj": "05-09"}])
def test_periods_sorted_as_text_are_drawn_in_time_order_with_projections_dashed(start):
    (ax,) = ps.trend_plot(smoothed().sort_values("years"), per1000=True, **start).axes
    assert ticks(ax) == PERIODS
    assert_allclose(line(ax, "-"), [[1992, 10], [1997, 20], [2002, 30]])
    assert_allclose(line(ax, "--"), [[2002, 30], [2007, 40]])
    (band,) = [c for c in ax.collections if isinstance(c, PolyCollection)]
    corners = {tuple(corner) for corner in band.get_paths()[0].vertices.round(6)}
    assert corners == {(x, k * i) for i, x in enumerate(MIDDLES, 1) for k in (5, 20)}


@given(st.integers(1940, 2030), st.integers(2, 10), st.permutations(range(6)))
def test_two_digit_periods_recover_their_years(first, length, order):
    starts = first + length * np.array(order)
    labels = [f"{start % 100:02}-{(start + length - 1) % 100:02}" for start in starts]
    assert_allclose(spans(pd.Index(labels)), np.column_stack([starts, starts + length - 1]))


@pytest.mark.parametrize("labels", [["2020-01", "2021-02"], ["2000-01", "2000-02"], ["Q1", "Q2"]])
def test_months_and_words_are_not_taken_for_periods(labels):
    assert spans(pd.Index(labels)) is None


def test_other_labels_follow_the_table_or_year_label():
    table = smoothed(years=["mid", "early", "late"])
    assert ticks(ps.trend_plot(table).axes[0]) == ["mid", "early", "late"]
    order = ["early", "mid", "late"]
    (ax,) = ps.trend_plot(table, year_label=order, year_med=[1, 2, 10], plot_ci=False).axes
    assert ticks(ax) == order
    assert_allclose(line(ax, "-"), [[1, 0.02], [2, 0.01], [10, 0.03]])
    assert not ax.collections


def test_yearly_lines_with_period_points_and_each_survey():
    table = shared.reference("mortality/yearly_type4.get_smoothed")
    direct = shared.reference("mortality/direct")
    figure = ps.trend_plot(table, proj_year=2015, data_add=direct, per1000=True, dodge_width=0)
    assert titles(figure) == ["central", "eastern", "northern", "western"]
    assert legend_texts(figure)[-5:] == [f"Survey {year}" for year in range(1999, 2016, 4)]
    assert len({ax.get_ylim() for ax in figure.axes}) == 1
    ax, rows = figure.axes[1], table[table["region"] == "eastern"]
    years, periods = rows[rows["is_yearly"]], rows[~rows["is_yearly"]]
    expected = np.column_stack([years["years_num"], 1000 * years["median"]])
    assert_allclose(line(ax, "-"), expected[:30])
    assert_allclose(line(ax, "--"), expected[29:])
    assert_allclose(points(ax, "o").T, [range(1987, 2018, 5), 1000 * periods["median"]])
    (bars,) = [c for c in ax.collections if isinstance(c, LineCollection)]
    assert_allclose(np.array(bars.get_segments())[:, :, 1], 1000 * periods[["lower", "upper"]])
    second = direct.query("region == 'eastern' and surveyyears == 2003").dropna(subset="mean")
    assert_allclose(points(ax, "s")[:, 1], 1000 * second["mean"])


def test_added_points_are_matched_by_label_and_can_have_intervals():
    added = pd.DataFrame(
        {"region": ["B", "All", "a"], "years": ["00-04", "90-94", "95-99"], "p": [0.3, 0.9, 0.1]}
    ).assign(low=0.05, high=0.5)
    options = {"point": "p", "lower": "low", "upper": "high"}
    figure = ps.trend_plot(
        smoothed("ab"), data_add=added, option_add=options, label_add="DHS", color_add="red"
    )
    assert_allclose([points(ax, "^")[0] for ax in figure.axes], [[1997, 0.1], [2002, 0.3]])
    assert_allclose(figure.axes[1].collections[-1].get_segments(), [[[2002, 0.05], [2002, 0.5]]])
    assert to_rgba(figure.axes[0].lines[-1].get_color()) == (1, 0, 0, 1)
    assert legend_texts(figure)[-1] == "DHS"
    with pytest.warns(ps.SummerWarning, match="no rows for 'b'; its 'bee' match no line"):
        ps.trend_plot(smoothed("ab"), data_add=added.replace("B", "bee"), option_add=options)
    with pytest.warns(ps.SummerWarning, match="not drawn: '80-84'"):
        ps.trend_plot(smoothed("ab"), data_add=added.replace("00-04", "80-84"), option_add=options)


def test_regions_in_one_panel_have_the_colours_of_their_legend():
    figure = ps.trend_plot(smoothed("abc"), facet=False, regions=["c", "a"], ylim=(0, 1))
    (ax,), legend = figure.axes, figure.legends[-1]
    assert [text.get_text() for text in legend.get_texts()] == ["c", "a"]
    starts = {d.get_color(): d.get_xydata()[0, 1] for d in ax.lines if d.get_linestyle() == "-"}
    assert [starts[handle.get_color()] for handle in legend.get_lines()] == [0.09, 0.01]
    assert ax.get_ylim() == (0, 1)


def test_is_subnational_chooses_between_the_country_and_its_regions():
    table = smoothed(["All", "a"])
    for flag, expected in ((True, 0.05), (False, 0.01)):
        (ax,) = ps.trend_plot(table, is_subnational=flag).axes
        assert line(ax, "-")[0, 1] == expected


def test_a_fit_knows_its_projections_and_direct_estimates():
    fit = fit_of(np.arange(4.0).reshape(1, 1, 4), "a", ["w", "b", "x", "a"], projected=2)
    fit.estimates["direct"] = [0.5, 1.5, np.nan, np.nan]
    figure = ps.trend_plot(fit, data_add=True)
    assert_allclose(line(figure.axes[0], "--"), [[2, 1], [3, 2], [4, 3]])
    assert_allclose(points(figure.axes[0], "^"), [[1, 0.5], [2, 1.5]])
    assert "95% interval" in legend_texts(figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": smoothed().drop(columns="years")}, "no times"),
        ({"x": smoothed("aa")}, "several rows for 'a' in '90-94'"),
        ({"x": smoothed(range(101))}, "101 panels.*regions="),
        ({"regions": ["q"]}, "'q'"),
        ({"year_label": PERIODS[1:]}, "'90-94'"),
        ({"year_proj": "soon"}, "first projected time"),
        ({"data_add": smoothed("z")}, "No row of data_add"),
        ({"data_add": smoothed(), "option_add": {"points": "median"}}, "key of option_add"),
        ({"data_add": smoothed(), "option_add": {"lower": "lower"}}, "both"),
    ],
)
def test_mistakes_are_explained(options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.trend_plot(**{"x": smoothed()} | options)
