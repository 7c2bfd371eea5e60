import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from shapely import box

import pysummer as ps
from pysummer.geography.contiguity import nearest_shapes
from tests import shared
from tests.geography.drawn import make_map

pytestmark = pytest.mark.filterwarnings("error")
GEO = make_map(4326, west=box(36, -2, 37, -1), east=box(37, -2, 38, -1)).assign(code=[7, 8])
INSIDE = pd.DataFrame({"lon": [37.5, 36.5], "lat": [-1.5, -1.2]}, index=["p", "q"])
AWKWARD = pd.DataFrame({"lon": [36.5, 38.1, 0, None, 37], "lat": [-1.5, -1.5, 0, -1.5, -1.5]})


def test_the_regions_that_summer_gives():
    data = pd.DataFrame({"lon": [32.2, 33.7, 33, 29.7], "lat": [0.1, 0.9, 2.8, 4]})
    with pytest.warns(ps.SummerWarning, match="outside the map"):
        found = ps.map_points(data, shared.data("demo_map.geojson"), "lon", "lat", "REGNAME")
    assert found["REGNAME"].fillna("-").tolist() == ["central", "eastern", "northern", "-"]


def test_every_way_to_give_coordinates():
    points = geopandas.GeoDataFrame(geometry=shapely.points(INSIDE), index=INSIDE.index, crs=4326)
    utm = points.to_crs(32737)
    unset = GEO.set_crs(None, allow_override=True)
    for found in (
        ps.map_points(INSIDE, GEO, "lon", "lat", "name"),
        ps.map_points(INSIDE, GEO.to_crs(32737), "lon", "lat", "name"),
        ps.map_points(INSIDE, unset, "lon", "lat", "name"),
        ps.map_points(utm, GEO, names="name"),
        ps.map_points(utm, unset, names="name"),
        ps.map_points(utm.get_coordinates(), GEO, "x", "y", "name", crs=32737),
    ):
        assert found["name"].to_dict() == {"p": "east", "q": "west"}
    assert list(INSIDE) == ["lon", "lat"]


@pytest.mark.parametrize("crs", [4326, 32737])
def test_points_outside_unknown_or_on_a_border(crs):
    with pytest.warns(ps.SummerWarning, match=r"2 rows.*\(0, 0\).*nearest=True.*border") as caught:
        found = ps.map_points(AWKWARD, GEO, "lon", "lat", ["name", "code"])
    assert len(caught) == 1
    assert found["code"].tolist() == [7, pd.NA, pd.NA, pd.NA, 7]
    with pytest.warns(ps.SummerWarning, match=r"up to 11\.1 km"):
        areas = ps.get_area_name(AWKWARD[:4].to_numpy(), GEO.to_crs(crs), "name")
    assert areas["area_names"].fillna("-").tolist() == ["west", "east", "-", "-"]
    assert areas["area_id"].tolist() == [0, 1, pd.NA, pd.NA]
    assert areas["not_in_any_areas"].tolist() == [False, True, False, False]


def test_a_border_within_one_region_is_no_border():
    assert not ps.get_area_name([37, -1.5], GEO.assign(NAME_1="all"))["multiple_regs"].any()
    with pytest.warns(ps.SummerWarning, match="border"):
        assert ps.get_area_name([37, -1.5], GEO, "name")["multiple_regs"].all()


def test_longitudes_wrap_at_the_date_line():
    geo = make_map(4326, fiji=box(179, -18, 182, -16))
    assert ps.get_area_name([[-179, -17]], geo, "name")["area_names"].tolist() == ["fiji"]


def test_nearest_on_the_globe_agrees_with_geodesics():
    rng = np.random.default_rng(1)
    sources, sites = rng.uniform([-180, 50], [180, 85], (2, 25, 2))
    specks = shapely.box(*sites.T, *(sites + 1e-6).T)
    found, distance = nearest_shapes(shapely.points(sources), specks, degrees=True)
    pairs = np.repeat(sources, 25, axis=0).T, np.tile(sites, (25, 1)).T
    truth = pyproj.Geod(a=6_371_000, f=0).inv(*pairs[0], *pairs[1])[2].reshape(25, 25)
    np.testing.assert_array_equal(found, truth.argmin(axis=1))
    np.testing.assert_allclose(distance, truth.min(axis=1), atol=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"long": "lat", "lat": "lon"}, "nowhere near the map"),
        ({"data": INSIDE * 1e4}, "not longitude and latitude"),
        ({"geo": GEO.to_crs(32737).set_crs(None, allow_override=True)}, "set_crs"),
        ({"data": INSIDE.assign(name="x")}, "would be overwritten"),
        ({"names": None}, "names must say"),
        ({"crs": "nonsense"}, "crs='nonsense' is unknown"),
    ],
)
def test_mistakes(arguments, message):
    usual = {"data": INSIDE, "geo": GEO, "long": "lon", "lat": "lat", "names": "name"}
    with pytest.raises(ps.InputError, match=message):
        ps.map_points(**usual | arguments)
