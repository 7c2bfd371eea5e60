import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps
from matplotlib.collections import PolyCollection
from numpy.testing import assert_allclose
from scipy.stats import norm

import pysummer as ps
from tests.plots.drawn import (
    GREY,
    PERIODS,
    VIRIDIS,
    colour_bar,
    fills,
    fit_of,
    legend_texts,
    panels,
    pixels,
    strip,
    titles,
)

MEANS, SDS = np.array([0.2, 0.1, 0.16]), np.array([0.02, 0.01, 0.03])
DRAWS = np.random.default_rng(1).normal(MEANS, SDS, (20_000, 3))
FIT = fit_of(DRAWS, "bca")
OVER_TIME = fit_of(DRAWS[:2000, :, None] + np.arange(4) / 10, "bca", PERIODS)


def intervals(widths):
    table = pd.DataFrame({"region": list("abcd"), "y": [0.1, 0.1, 0.1, 0.2], "lower": 0.0})
    return table.assign(upper=widths)


def names(labels):
    return [label.get_text() for label in labels]


def test_wider_intervals_are_hatched_more_densely_as_the_legend_says():
    table = intervals([0.25, 0.05, 0.15, 0.15])
    figure = ps.hatch_plot(table, "y", geo=strip(), per1000=True, breaks_ci=[0, 100, 200, 300])
    ax = figure.axes[0]
    assert_allclose(fills(ax), VIRIDIS([0.0, 0, 0, 1]))
    assert legend_texts(figure) == ["0 – 100", "100 – 200", "200 – 300"]
    key = [patch.get_hatch() for patch in figure.legends[0].get_patches()]
    drawn = {int(p.get_path().vertices[:, 0].min()): p.get_hatch() for p in ax.patches}
    assert drawn == {0: key[2], 2: key[1], 3: key[1]}
    across = [(i + x, 0.5) for i in range(4) for x in np.linspace(0.1, 0.9, 400)]
    seen = pixels(figure, ax, across).reshape(4, 400, 4)
    inked = (np.abs(seen - fills(ax)[:, None]).max(axis=2) > 0.2).mean(axis=1)
    assert inked[0] > 1.5 * inked[2] > inked[1] == 0
    assert inked[3] > 0


def test_a_region_without_an_interval_does_not_look_certain():
    figure = ps.hatch_plot(intervals([0.1, 0.2, np.nan, 0.1]), "y", geo=strip(), lim_ci=(0, 0.4))
    assert legend_texts(figure) == ["0 – 0.1", "0.1 – 0.2", "0.2 – 0.3", "0.3 – 0.4", "No interval"]
    assert figure.axes[0].patches[-1].get_hatch() == "..."


def test_each_wide_column_has_its_own_interval():
    table = intervals(0.1).assign(z=0.3, z_upper=0.5)
    figure = ps.hatch_plot(table, ["y", "z"], upper=["upper", "z_upper"], geo=strip())
    assert figure.data["width"].tolist() == [0.1] * 4 + [0.5] * 4
    assert [bool(ax.patches) for ax in panels(figure)] == [False, True]


def test_ridges_are_the_posterior_densities():
    figure = ps.ridge_plot(FIT, per1000=True, order=-1, scale=1.5)
    (ax,) = figure.axes
    assert names(ax.get_yticklabels()) == ["b", "a", "c"]
    shapes = [c for c in ax.collections if isinstance(c, PolyCollection)]
    for base, ridge, shape, i in zip(ax.get_yticks(), ax.lines, shapes, [0, 2, 1], strict=True):
        x, y = ridge.get_xydata().T
        exact = norm.pdf(x, 1000 * MEANS[i], 1000 * SDS[i]) / norm.pdf(0, 0, 10)
        assert_allclose(y - base, 1.5 * exact, atol=0.06)
        assert_allclose(shape.get_facecolor()[0], VIRIDIS((MEANS[i] - 0.1) / 0.1), atol=0.02)
    for _, rows in figure.data.groupby("region"):
        assert np.trapezoid(rows["density"], rows["value"]) == pytest.approx(1, abs=0.001)
    assert names(ps.ridge_plot(FIT).axes[0].get_yticklabels()) == ["a", "b", "c"]


def test_ridges_by_time_or_by_region():
    figure = ps.ridge_plot(OVER_TIME, year_plot=["95-99", "00-04"])
    assert titles(figure) == ["95-99", "00-04"]
    figure = ps.ridge_plot(draws=OVER_TIME.draws.transpose(), by_year=False, order=1)
    assert titles(figure) == ["c", "a", "b"]
    assert names(figure.axes[0].get_yticklabels()) == PERIODS
    modes = [ridge.get_xdata()[ridge.get_ydata().argmax()] for ridge in figure.axes[0].lines]
    assert_allclose(modes, [0.1, 0.2, 0.3, 0.4], atol=0.005)
    middles = figure.data.groupby(["region", "time"])["value"].mean()
    assert middles["b", "00-04"] == pytest.approx(0.4, abs=0.01)


def test_densities_of_proportions_stay_within_their_range():
    draws = np.random.default_rng(1).beta([0.5, 5], [5, 0.5], (2000, 2))
    assert ps.ridge_plot(fit_of(draws, "ab")).data["value"].between(0, 1).all()


def test_true_classification_probabilities():
    figure = ps.tcp_plot(FIT, strip("abcd"), thresholds=[0.12, 0.18], per1000=True)
    shares = np.diff(norm.cdf([[-np.inf], [0.12], [0.18], [np.inf]], MEANS, SDS), axis=0)
    assert_allclose(figure.data["tcp"], shares.max(axis=0), atol=0.01)
    assert figure.data["interval"].tolist() == ["> 180", "≤ 120", "120 – 180"]
    assert_allclose(fills(figure.axes[0]), [VIRIDIS(0.5), VIRIDIS(1.0), VIRIDIS(0.0), GREY])
    assert titles(figure) == [f"ATCP = {figure.data['tcp'].mean():.2f}"]


def test_default_classes_are_quantiles_of_the_times_mapped():
    figure = ps.tcp_plot(OVER_TIME, intervals=2, year_plot=["05-09", "90-94"])
    assert [title.split()[0] for title in titles(figure)] == ["05-09", "90-94"]
    assert figure.data["lower"][0] == pytest.approx(np.median(OVER_TIME.draws[..., [0, 3]]))
    assert_allclose([fills(ax)[0] for ax in figure.axes], VIRIDIS([1.0, 0.0]))


def test_pairwise_probabilities():
    figure = ps.compare_estimates(FIT)
    ax, means, sds = figure.axes[0], MEANS[[0, 2, 1]], SDS[[0, 2, 1]]
    assert names(ax.get_yticklabels()) == names(ax.get_xticklabels()) == ["b", "a", "c"]
    exact = norm.cdf((means[:, None] - means) / np.hypot(sds[:, None], sds))
    np.fill_diagonal(exact, np.nan)
    assert_allclose(ax.collections[0].get_array().filled(np.nan), exact, atol=0.01)
    assert_allclose(
        pixels(figure, ax, [(1.3, 0.3)])[0], colormaps["RdBu_r"](exact[0, 1]), atol=0.03
    )
    assert colour_bar(figure).get_ylim() == (0, 1)


def test_comparisons_use_joint_draws():
    together = DRAWS[:, 0] + np.array([[0], [1e-6], [-1e-6]])
    found = ps.compare_estimates(FIT, together).data.set_index(["region", "other"])["probability"]
    assert (found["c", "b"], found["a", "b"]) == (1, 0)


def test_map_estimates_takes_its_map_under_either_name():
    a, b = (ps.map_estimates(FIT.estimates, **{name: strip("cba")}) for name in ("geo", "geo_data"))
    assert a.data.equals(b.data)
    with pytest.raises(ps.InputError, match="give only one"):
        ps.map_estimates(FIT, strip("abc"), geo=strip("abc"))


def test_map_estimates():
    figure = ps.map_estimates(FIT, strip("abc"), "var", "A", per1000=True)
    assert_allclose(colour_bar(figure).get_ylim(), (100, 900), rtol=0.03)
    assert_allclose(fills(figure.axes[0]), colormaps["magma"]([1, 3 / 8, 0]), atol=0.03)
    figure = ps.map_estimates(OVER_TIME, year_plot=["05-09", "95-99"])
    assert titles(figure) == ["05-09", "95-99"]
    assert_allclose(figure.data["value"], np.append(MEANS + 0.3, MEANS + 0.1), atol=0.003)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: ps.hatch_plot(FIT, lower="upper", upper="lower"), "swapped"),
        (lambda: ps.ridge_plot(FIT.estimates), "Pass the fit itself"),
        (lambda: ps.ridge_plot(OVER_TIME, year_plot="10-14"), "'10-14'"),
        (lambda: ps.ridge_plot(FIT, year_plot="10-14"), "have none"),
        (lambda: ps.tcp_plot(FIT, thresholds=[120, 180], per1000=True), "even with per1000"),
        (lambda: ps.tcp_plot(FIT.draws), "no map"),
        (lambda: ps.compare_estimates(FIT, DRAWS), "a row for each"),
        (lambda: ps.compare_estimates(None, np.ones((151, 2))), "151 regions"),
        (lambda: ps.map_estimates(FIT, variable="mode"), "variable must be one of"),
    ],
)
def test_mistakes_are_explained(draw, message):
    with pytest.raises(ps.InputError, match=message):
        draw()
