"""Which shapes touch, nearly touch, or are nearest. Pairs come as two rows of positions."""

from functools import partial

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from pysummer.geography.shapes import polygons

_EARTH_RADIUS = 6_371_000


def sharing_vertices(shapes: np.ndarray, codes: np.ndarray, queen: bool) -> np.ndarray:
    """Regions with two boundary points in common, or one if `queen`."""
    points, row = shapely.get_coordinates(shapes, return_index=True)
    vertex, distinct = pd.factorize(points[:, 0] + 1j * points[:, 1], use_na_sentinel=False)
    incidence = sparse.csr_array(
        (np.ones(len(row), dtype=bool), (codes[row], vertex)),
        shape=(codes.max() + 1, len(distinct)),
    ).astype(np.int32)
    shared = sparse.triu(incidence @ incidence.T, k=1, format="coo")
    enough = shared.data >= (1 if queen else 2)
    return np.array([shared.row[enough], shared.col[enough]], dtype=np.int64)


def within(shapes: np.ndarray, tolerance: float, queen: bool) -> np.ndarray:
    """Valid shapes that come within `tolerance`, along a stretch of border unless `queen`."""
    # A vertex on a slanted border lies on it only to within rounding.
    reach = max(tolerance, 1e-12 * np.nanmax(np.abs(shapely.bounds(shapes)), initial=0))
    if queen:
        pairs = shapely.STRtree(shapes).query(shapes, "dwithin", reach)
        return pairs[:, pairs[0] < pairs[1]]
    points, owner = shapely.get_coordinates(shapes, return_index=True)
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
    own, others = np.flatnonzero(inside & ~shapely.is_empty(shapes)), np.flatnonzero(~inside)
    found, distance = nearest_shapes(shapes[own], shapes[others], degrees)
    return int(own[distance.argmin()]), int(others[found[distance.argmin()]])


def nearest_shapes(
    sources: np.ndarray, shapes: np.ndarray, degrees: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The position of the shape nearest each source, and its distance: in metres if `degrees`."""
    if not degrees:
        (source, shape), distance = shapely.STRtree(shapes).query_nearest(
            sources, return_distance=True
        )
        order = np.lexsort((shape, source))
        first = order[np.unique(source[order], return_index=True)[1]]
        return shape[first], distance[first]
    parts, owner = polygons(shapes)
    centres, radii = _discs(parts)
    found, distances = np.empty(len(sources), dtype=np.int64), np.empty(len(sources))
    for k, (centre, radius) in enumerate(zip(*_discs(sources), strict=True)):
        # Only parts that could be the nearest are projected, which is the slow step.
        apart = np.hypot(*_azimuthal(centres, centre).T)
        near = np.flatnonzero(apart - radii - radius <= (apart + radii).min() + radius)
        flat = shapely.transform(
            np.append(sources[k : k + 1], parts[near]), partial(_azimuthal, centre=centre)
        )
        lengths = shapely.distance(flat[0], flat[1:])
        found[k], distances[k] = owner[near[lengths.argmin()]], lengths.min()
    return found, distances


def _discs(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A vertex of each shape in degrees, and a radius in metres within which the shape lies."""
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    starts = np.unique(owner, return_index=True)[1]
    reach = np.hypot(*_azimuthal(points, points[starts][owner]).T)
    return points[starts], np.maximum.reduceat(reach, starts)


def _azimuthal(points: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Longitude and latitude in metres on a plane that keeps distances from `centre` true."""
    (lon, lat), (lon0, lat0) = np.radians(points).T, np.radians(centre).T
    east = np.cos(lat) * np.sin(lon - lon0)
    north = np.cos(lat0) * np.sin(lat) - np.sin(lat0) * np.cos(lat) * np.cos(lon - lon0)
    up = np.sin(lat0) * np.sin(lat) + np.cos(lat0) * np.cos(lat) * np.cos(lon - lon0)
    arc = np.arctan2(np.hypot(east, north), up)
    return _EARTH_RADIUS * np.column_stack([east, north]) / np.sinc(arc / np.pi)[:, None]
