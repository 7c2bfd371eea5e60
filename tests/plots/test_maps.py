import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.collections import LineCollection
from numpy.testing import assert_allclose

import pysummer as ps
from tests import shared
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

CENTRES = [(0.5, 0.5), (1.5, 0.5), (2.5, 0.5), (3.5, 0.5)]


def rates(values, regions="abcd"):
    return pd.DataFrame({"region": list(regions), "y": values})


def test_each_polygon_is_painted_in_its_own_colour_and_missing_is_grey():
    figure = ps.map_plot(rates([5, 1, 2], ["D ", "a", "b"]), "y", geo=strip(), by_geo="name")
    expected = [VIRIDIS(0.0), VIRIDIS(0.25), GREY, VIRIDIS(1.0)]
    assert_allclose(pixels(figure, figure.axes[0], CENTRES), expected, atol=0.005)
    assert colour_bar(figure).get_ylim() == (1, 5)
    assert legend_texts(figure) == ["No data"]


@settings(max_examples=10)
@given(st.permutations(range(4)), st.permutations(range(4)))
def test_neither_order_of_rows_matters(data_order, map_order):
    data = rates([0.0, 1, 2, 4], [1001, 1003, 1005, 1007]).iloc[list(data_order)]
    geo = strip(["01001", "01003", "01005", "01007"]).iloc[list(map_order)]
    figure = ps.map_plot(data, "y", geo=geo)
    assert_allclose(fills(figure.axes[0]), VIRIDIS(np.array([0, 0.25, 0.5, 1])[list(map_order)]))


def test_wide_and_long_tables_give_the_same_panels_on_one_scale():
    wide = pd.DataFrame({"region": list("abcd"), "95-99": [0, 1, 2, 3], "00-04": [2, 4, 6, 8]})
    long = wide.melt("region", var_name="years")
    for figure in (
        ps.map_plot(wide, ["95-99", "00-04"], geo=strip()),
        ps.map_plot(long, "years", "value", geo=strip(), is_long=True),
    ):
        assert titles(figure) == ["95-99", "00-04"]
        assert not figure.legends
        for ax in panels(figure):
            assert_allclose(fills(ax), VIRIDIS(wide[ax.get_title()] / 8))
    long["years"] = pd.Categorical(long["years"], ["00-04", "95-99"], ordered=True)
    figure = ps.map_plot(long, "years", "value", geo=strip(), is_long=True, ncol=2)
    assert titles(figure) == ["00-04", "95-99"]
    assert figure.axes[0].get_gridspec().get_geometry() == (1, 2)


def test_values_beyond_ylim_take_the_end_colours():
    data = rates([0.001, 0.02, 0.9, np.nan])
    figure = ps.map_plot(data, "y", geo=strip(), per1000=True, ylim=(10, 50), direction=-1)
    expected = [VIRIDIS(1.0), VIRIDIS.reversed()(0.25), VIRIDIS(0.0), GREY]
    assert_allclose(fills(figure.axes[0]), expected)
    bar = colour_bar(figure)
    assert (bar.get_ylim(), bar.get_ylabel(), len(bar.patches)) == ((10, 50), "Per 1,000", 2)
    with pytest.warns(ps.SummerWarning, match="units drawn"):
        ps.map_plot(data, "y", geo=strip(), per1000=True, ylim=(0, 0.5))


def test_cut_gives_classes_that_hold_their_upper_edge():
    data = rates([0.05, 0.07, 0.0701, 0.2])
    figure = ps.map_plot(data, "y", geo=strip(), per1000=True, cut=[50, 70, 100])
    assert legend_texts(figure) == ["> 100", "70 – 100", "50 – 70"]
    swatches = np.array([patch.get_facecolor() for patch in figure.legends[0].get_patches()])
    assert_allclose(swatches, VIRIDIS([1.0, 0.5, 0.0]))
    assert_allclose(fills(figure.axes[0]), swatches[[2, 2, 1, 0]])


@pytest.mark.parametrize(("value", "expected"), [(3.0, VIRIDIS(0.5)), (np.nan, GREY)])
def test_constant_and_wholly_missing_columns(value, expected):
    figure = ps.map_plot(rates([value] * 4), "y", geo=strip())
    assert_allclose(fills(figure.axes[0]), [expected] * 4, atol=0.01)


def test_titles_borders_and_coordinates():
    data = rates([1, 2, 3, 4])
    figure = ps.map_plot(data, "y", labels="Rate", geo=strip(), size=2, legend_label="%")
    (regions,) = figure.axes[0].collections
    assert (titles(figure), colour_bar(figure).get_ylabel()) == (["Rate"], "%")
    assert_allclose([*regions.get_edgecolor()[0], *regions.get_linewidth()], [0.2, 0.2, 0.2, 1, 2])
    assert not figure.axes[0].axison
    figure = ps.map_plot(data, "y", geo=strip(), removetab=True, clean=False)
    assert titles(figure) == [""]
    assert figure.axes[0].axison


def test_a_hole_shows_the_region_inside_it():
    inner = shapely.box(1, 1, 2, 2)
    ring = shapely.Polygon(shapely.box(0, 0, 3, 3).exterior, [inner.exterior])
    geo = geopandas.GeoDataFrame(
        {"name": list("aba")}, geometry=[inner, ring, shapely.box(3, 0, 4, 1)]
    )
    figure = ps.map_plot(rates([0, 1], "ab"), "y", geo=geo)
    found = pixels(figure, figure.axes[0], [(1.5, 1.5), (0.5, 0.5), (3.5, 0.5)])
    assert_allclose(found, VIRIDIS([0.0, 1.0, 0.0]), atol=0.005)


@pytest.mark.parametrize(
    ("corner", "crs", "aspect"),
    [
        ((10.1, 59.5), 4326, 2),
        ((10.1, 59.5), None, 2),
        ((10, 59), None, 1),
        ((10.1, 59.5), 32633, 1),
        ((1.2e6, 3e4), 4326, 1),
    ],
)
def test_aspect_ratio(corner, crs, aspect):
    geo = strip()
    geo = geo.set_geometry(geo.translate(*corner), crs=crs)
    figure = ps.map_plot(rates([1, 2, 3, 4]), "y", geo=geo)
    figure.draw_without_rendering()
    origin, far = figure.axes[0].transData.transform([corner, np.add(corner, 1)])
    assert (far - origin)[1] / (far - origin)[0] == pytest.approx(aspect, rel=1e-3)


def test_a_map_across_the_antimeridian_is_in_one_piece():
    across = shapely.Polygon([(179, -17), (-179, -17), (-179, -16), (179, -16)])
    shapes = [shapely.box(178, -17, 179, -16), across, shapely.box(-179, -17, -178, -16)]
    geo = geopandas.GeoDataFrame({"name": list("abc")}, geometry=shapes, crs=4326)
    figure = ps.map_plot(rates([0, 1, 2], "abc"), "y", geo=geo, clean=False)
    ax = figure.axes[0]
    assert_allclose(ax.get_xlim(), (178, 182), atol=0.1)
    found = pixels(figure, ax, [(178.5, -16.5), (180.2, -16.5), (181.5, -16.5)])
    assert_allclose(found, VIRIDIS([0.0, 0.5, 1.0]), atol=0.005)
    assert ax.xaxis.get_major_formatter()(181, 0) == "179°W"
    assert geo.geometry.tolist() == shapes


def test_counties_are_drawn_at_their_true_relative_size():
    geo, truth = shared.data("us_counties.geojson"), shared.data("county_truth.csv")
    with pytest.warns(ps.SummerWarning, match="no shape for '51610'"):
        ax = ps.map_plot(truth, "truth", geo=geo).axes[0]
    paths = dict(zip(geo["fips"], ax.collections[0].get_paths(), strict=True))
    true = geo.set_index("fips").to_crs(6933).area
    for fips in ("02290", "06071", "12086"):
        drawn = max(shapely.Polygon(ring).area for ring in paths[fips].to_polygons())
        assert drawn == pytest.approx(true[fips], rel=0.02)
    assert ax.get_aspect() == 1
    assert np.ptp(ax.get_xlim()) < 9e6


def test_neighbours_are_joined():
    def joined(**options):
        ax = ps.map_plot(geo=strip(), by_geo="name", **options).axes[0]
        (lines,) = [c for c in ax.collections if isinstance(c, LineCollection)]
        return sorted(sorted(int(x) for x in line[:, 0]) for line in lines.get_segments()), lines

    pairs, lines = joined(add_adj=True, color_adj="blue", alpha_adj=0.5)
    assert pairs == [[0, 1], [1, 2], [2, 3]]
    assert_allclose(lines.get_color(), [[0, 0, 1, 0.5]])
    amat = pd.DataFrame(0, index=list("dacb"), columns=list("dacb"))
    amat.loc["a", "d"] = amat.loc["d", "a"] = 1
    assert joined(amat=amat)[0] == [[0, 3]]


def test_names_on_a_crowded_map_do_not_overlap_and_point_at_their_regions():
    geo = shared.data("king_county.geojson")
    figure = ps.map_plot(geo=geo, by_geo="HRA2010v2_")
    figure.canvas.draw()
    texts = figure.axes[0].texts
    for text, name, shape in zip(texts, geo["HRA2010v2_"], geo.geometry, strict=True):
        assert "".join(text.get_text().split()) == "".join(name.split())
        assert shape.contains(shapely.Point(text.xy))
        middle = text.get_bbox_patch().get_window_extent().get_points().mean(axis=0)
        middle = figure.axes[0].transData.inverted().transform(middle)
        assert text.arrow_patch is not None or shape.distance(shapely.Point(middle)) < 300
    boxes = [text.get_bbox_patch().get_window_extent() for text in texts]
    assert not any(a.overlaps(b) for i, a in enumerate(boxes) for b in boxes[:i])


def test_a_fit_brings_its_own_map_and_periods():
    values = np.arange(24.0).reshape(1, 4, 6)
    fit = fit_of(values, "abcd", ["1990", "1991", *PERIODS], yearly=2)
    figure = ps.map_plot(fit, ylim=(0, 24))
    assert titles(figure) == PERIODS
    assert_allclose(fills(figure.axes[1]), VIRIDIS(values[0, :, 3] / 24))
    assert len(panels(ps.map_plot(fit, "time", "mean", is_long=True))) == 6


def test_national_rows_are_left_out():
    figure = ps.map_plot(rates([99, 1, 2, 3, 4], ["All", *"abcd"]), "y", geo=strip())
    assert colour_bar(figure).get_ylim() == (1, 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": rates([1, 2], ["a", "bb"])}, "'bb' .nearest: 'b'"),
        ({"data": rates([1, 2], "aa")}, "several rows for 'a'.*is_long=True"),
        ({"data": rates(["1", "high"], "ab")}, "must hold numbers"),
        ({"variables": "z"}, "no column 'z'"),
        ({"variables": None}, "Name the columns"),
        ({"is_long": True}, "values the column of numbers"),
        ({"values": "y"}, "add is_long=True"),
        ({"labels": ["one", "two"]}, "one title for each"),
        ({"ylim": (3, 1)}, "increasing order"),
        ({"ylim": (1, 3), "cut": [1, 2]}, "give one"),
        ({"border": "greyish"}, "border must be a colour"),
        ({"geo": None}, "no map"),
    ],
)
def test_mistakes_are_explained(options, message):
    usual = {"data": rates([1, 2, 3, 4]), "variables": "y", "geo": strip(), "by_geo": "name"}
    with pytest.raises(ps.InputError, match=message):
        ps.map_plot(**usual | options)
