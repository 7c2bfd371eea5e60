"""Small maps for the tests."""

import geopandas
import numpy as np
import shapely

from pysummer.geography.matrices import as_graph


def make_map(crs=None, **shapes):
    return geopandas.GeoDataFrame({"name": list(shapes)}, geometry=list(shapes.values()), crs=crs)


def grid(across, down, gap=0.0):
    x, y = np.divmod(np.arange(across * down), down)
    squares = shapely.box(x, y, x + 1 - gap, y + 1 - gap)
    return make_map(**{f"r{i}_{j}": square for i, j, square in zip(x, y, squares, strict=True)})


def edges(amat):
    graph = as_graph(amat)
    row, col = graph.matrix.nonzero()
    return {tuple(sorted(pair)) for pair in zip(graph.labels[row], graph.labels[col], strict=True)}
