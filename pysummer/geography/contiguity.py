"""Which shapes are neighbours. Each function gives pairs of region numbers, as two rows."""

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from pysummer.geography.shapes import polygons


def sharing_vertices(shapes: np.ndarray, codes: np.ndarray, queen: bool) -> np.ndarray:
    """Regions with two boundary points in common, or one if `queen`: the rule of R's spdep."""
    points, row = shapely.get_coordinates(shapes, return_index=True)
    vertex, distinct = pd.factorize(points[:, 0] + 1j * points[:, 1], use_na_sentinel=False)
    incidence = sparse.csr_array(
        (np.ones(len(row), dtype=bool), (codes[row], vertex)),
        shape=(codes.max() + 1, len(distinct)),
    ).astype(np.int32)
    shared = sparse.triu(incidence @ incidence.T, k=1, format="coo")
    enough = shared.data >= (1 if queen else 2)
    return np.array([shared.row[enough], shared.col[enough]], dtype=np.int64)


def within(
    shapes: np.ndarray, tolerance: float, queen: bool, among: np.ndarray | None = None
) -> np.ndarray:
    """Valid shapes that come within `tolerance`, along a stretch of border unless `queen`.

    With `among`, only the vertices that lie by the shapes at those positions are looked at.
    """
    # A vertex on a slanted border lies on it only to within rounding.
    reach = max(tolerance, 1e-12 * np.nanmax(np.abs(shapely.bounds(shapes)), initial=0))
    if queen:
        pairs = shapely.STRtree(shapes).query(shapes, "dwithin", reach)
        return pairs[:, pairs[0] < pairs[1]]
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    if among is not None:
        west, south, east, north = shapely.total_bounds(shapes[among])
        close = (points >= [west - reach, south - reach]) & (
            points <= [east + reach, north + reach]
        )
        points, owner = points[close.all(axis=1)], owner[close.all(axis=1)]
    vertices = shapely.points(points)
    shape, vertex = shapely.STRtree(vertices).query(shapes, "dwithin", reach)
    foreign = shape != owner[vertex]
    shape, vertex = shape[foreign], vertex[foreign]
    pair = [np.minimum(shape, owner[vertex]), np.maximum(shape, owner[vertex])]
    contacts = pd.DataFrame(points[vertex]).groupby(pair)
    extent = contacts.max() - contacts.min()
    # Around a mere corner the contacts fit in a square of side 2 x reach, whose diagonal is < 3.
    border = extent.index[np.hypot(extent[0], extent[1]) > 3 * reach]
    return np.array([border.get_level_values(0), border.get_level_values(1)], dtype=np.int64)


def nearest_across(shapes: np.ndarray, inside: np.ndarray, degrees: bool) -> tuple[int, int]:
    """The closest two regions of which the first is `inside` (a mask) and the second is not."""
    parts, owner = polygons(shapes)
    mine = inside[owner]
    if degrees:
        parts = _flattened(parts, shapely.get_coordinates(parts[mine])[0])
    tree = shapely.STRtree(parts[~mine])
    (own, other), distance = tree.query_nearest(parts[mine], return_distance=True)
    best = np.lexsort((other, own, distance))[0]
    return int(owner[mine][own[best]]), int(owner[~mine][other[best]])


def _flattened(shapes: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Longitude and latitude on an azimuthal equidistant plane, true to scale near `centre`."""
    lon0, lat0 = np.radians(centre)

    def project(points: np.ndarray) -> np.ndarray:
        lon, lat = np.radians(points[:, 0]) - lon0, np.radians(points[:, 1])
        east = np.cos(lat) * np.sin(lon)
        north = np.cos(lat0) * np.sin(lat) - np.sin(lat0) * np.cos(lat) * np.cos(lon)
        up = np.sin(lat0) * np.sin(lat) + np.cos(lat0) * np.cos(lat) * np.cos(lon)
        arc = np.arctan2(np.hypot(east, north), up)
        return np.column_stack([east, north]) / np.sinc(arc / np.pi)[:, None]

    return shapely.transform(shapes, project)
