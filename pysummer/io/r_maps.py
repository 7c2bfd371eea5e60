"""The maps of R's sp and sf packages as GeoDataFrames."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pysummer.errors import InputError, warn
from pysummer.io.r_parse import RValue

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries


def from_sp(value: RValue, table: pd.DataFrame | None) -> GeoDataFrame:
    """Polygons or points of the sp package. Without a table, the polygons' IDs are in ``ID``."""
    import geopandas
    import shapely

    if "polygons" in value.attributes:
        regions = value["polygons"].data
        shapes = [_sp_region(region) for region in regions]
        if table is None:
            table = pd.DataFrame({"ID": [region.strings("ID")[0] for region in regions]})
    else:
        shapes = list(shapely.points(_points(value["coords"])))
    system = value["proj4string"]
    crs = _crs([*system.strings("comment"), *system.strings("projargs")])
    frame = None if table is None else table.reset_index(drop=True)
    return geopandas.GeoDataFrame(frame, geometry=shapes, crs=crs)


def from_sfc(value: RValue) -> GeoSeries:
    """A geometry column of the sf package."""
    import geopandas

    system = value.attributes.get("crs")
    given = dict(zip(system.strings("names"), system.data, strict=True)) if system else {}
    # sf has recorded the system in two ways: as wkt and input, and earlier as epsg and proj4string.
    descriptions = [
        given[key].data.tolist()[0]
        for key in ("wkt", "epsg", "input", "proj4string")
        if given.get(key)
    ]
    return geopandas.GeoSeries([_sf_shape(shape) for shape in value.data], crs=_crs(descriptions))


def with_geometry(frame: pd.DataFrame, value: RValue) -> GeoDataFrame:
    """The data frame of an sf object, with its active geometry column."""
    import geopandas

    return geopandas.GeoDataFrame(frame, geometry=value.strings("sf_column")[0])


def _points(matrix: RValue) -> np.ndarray:
    return np.asarray(matrix.data, float).reshape(matrix["dim"].data, order="F")[:, :2]


def _sp_region(region: RValue) -> Any:
    import shapely

    rings = [ring for ring in region["Polygons"].data if ring["coords"]["dim"].data[0] > 2]
    outlines = [shapely.Polygon(_points(ring["coords"])) for ring in rings]
    is_hole = [bool(ring["hole"].data[0]) for ring in rings]
    holes: dict[int, list[Any]] = {k: [] for k in range(len(rings)) if not is_hole[k]}
    for k in np.flatnonzero(is_hole).tolist():
        # sp lists the rings flat: a hole belongs to the smallest outline around it.
        inside = outlines[k].representative_point()
        around = [
            j
            for j in holes
            if outlines[j].area >= outlines[k].area and outlines[j].contains(inside)
        ]
        if around:
            holes[min(around, key=lambda j: outlines[j].area)].append(outlines[k].exterior)
        else:
            holes[k] = []
    parts = [shapely.Polygon(outlines[k].exterior, inner) for k, inner in holes.items()]
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)


def _sf_shape(shape: RValue) -> Any:
    import shapely

    def polygon(rings: list[RValue]) -> Any:
        points = [_points(ring) for ring in rings]
        return shapely.Polygon(points[0], points[1:]) if points else shapely.Polygon()

    match shape.classes[1]:
        case "POLYGON":
            return polygon(shape.data)
        case "MULTIPOLYGON":
            return shapely.MultiPolygon([polygon(part.data) for part in shape.data])
        case "POINT":
            return (
                shapely.Point() if np.isnan(shape.data[:2]).any() else shapely.Point(shape.data[:2])
            )
        case "MULTIPOINT":
            return shapely.MultiPoint(_points(shape))
        case "LINESTRING":
            return shapely.LineString(_points(shape))
        case "MULTILINESTRING":
            return shapely.MultiLineString([_points(line) for line in shape.data])
        case "GEOMETRYCOLLECTION":
            return shapely.GeometryCollection([_sf_shape(part) for part in shape.data])
    raise InputError(
        f"The map has shapes of type {shape.classes[1]}, which cannot be read. In R, convert them "
        "with st_cast(map, 'MULTIPOLYGON')."
    )


def _crs(descriptions: list[Any]) -> Any:
    import pyproj

    descriptions = [description for description in descriptions if description]
    for description in descriptions:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FutureWarning)  # "+init=epsg:", as sp wrote it
                return pyproj.CRS.from_user_input(description)
        except pyproj.exceptions.CRSError:
            continue
    if descriptions:
        warn(f"The map's coordinate system {str(descriptions[-1])[:80]!r} is unknown: left unset.")
    return None
