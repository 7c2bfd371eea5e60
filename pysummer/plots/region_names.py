"""Writing the regions' names on a map so that they do not overlap."""

from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from pysummer.inputs.labels import text_of
from pysummer.plots.figure import LITERAL, Figure, wrapped
from pysummer.plots.outlines import Outlines

# The shifts that a name may take from its region's centre, in font sizes, nearest first.
_RADII = np.array([0.4, 0.8, 1.2, 1.7, 2.3, 3, 4, 5, 6.5, 8, 10, 12, 15, 18])
_SHIFTS = np.append(0, np.outer(_RADII, np.exp(2j * np.pi * np.arange(16) / 16)))


def write_names(figure: Figure, axes: Sequence[Axes], outlines: Outlines, size: float) -> None:
    """Name every region in each panel, with a pointer where the name had to leave its region."""
    figure.draw_without_rendering()  # settles the scale of the panels
    drawn = ~shapely.is_empty(outlines.shapes)
    names = [wrapped(text_of(label), 12) for label in outlines.labels[drawn]]
    centres = outlines.centres[drawn]
    first, em = axes[0], size * figure.dpi / 72
    style = {"fontsize": size, "ha": "center", "va": "center", "linespacing": 1.0, **LITERAL}
    ruler = first.text(0, 0, "", **style)
    extents = []
    for name in names:
        ruler.set_text(name)
        extents.append(np.array(ruler.get_window_extent().size) / em)
    ruler.remove()

    def in_ems(points: np.ndarray) -> np.ndarray:
        return first.transData.transform(points) / em

    shifts, outside = _place(
        shapely.transform(outlines.shapes[drawn], in_ems),
        in_ems(centres),
        np.array(extents) / 2 + 0.12,
        first.bbox.get_points() / em,
    )
    halo = [withStroke(linewidth=size / 3.5, foreground="white")]
    pointer = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0, "color": "black"}
    for ax in axes:
        for name, centre, shift, away in zip(names, centres, shifts, outside, strict=True):
            ax.annotate(
                name,
                centre,
                tuple(shift * size),
                textcoords="offset points",
                arrowprops=pointer if away else None,
                bbox={"pad": 0.5, "visible": False},
                path_effects=halo,
                in_layout=False,
                **style,
            )
        ax.plot(*centres[outside].T, "o", color="black", markersize=size / 5, zorder=3)


def _place(
    shapes: np.ndarray, centres: np.ndarray, halves: np.ndarray, frame: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The shift of each name, and whether it left its region. Lengths are in font sizes.

    Each name in turn takes its cheapest spot, given the others, until none wants to move.
    """
    shapely.prepare(shapes)
    steps = np.column_stack([_SHIFTS.real, _SHIFTS.imag])
    spots = centres[:, None] + steps
    at_home = shapely.contains_xy(shapes[:, None], spots[..., 0], spots[..., 1])
    # A name would hide a region much smaller than itself, so it stands beside it.
    at_home &= (shapely.area(shapes) > halves.prod(axis=1))[:, None]
    on_land = np.zeros(at_home.size, dtype=bool)
    on_land[shapely.STRtree(shapely.points(spots.reshape(-1, 2))).query(shapes, "contains")[1]] = 1
    cut_off = ((spots - halves[:, None] < frame[0]) | (spots + halves[:, None] > frame[1])).any(2)
    # A name that lies on another region can be mistaken for that region's.
    astray = on_land.reshape(at_home.shape) & ~at_home
    hides_pointer = (np.abs(steps) < halves[:, None] + 0.5).all(2) & ~at_home
    fixed = np.abs(_SHIFTS) + 3 * ~at_home + 5 * astray + 30 * hides_pointer + 1000 * cut_off
    chosen = np.zeros(len(shapes), dtype=int)
    everyone = np.arange(len(shapes))
    for _ in range(8):
        before = chosen.copy()
        for i in np.argsort(shapely.area(shapes)):
            others = everyone[everyone != i]
            placed = spots[others, chosen[others]]
            depth = halves[i] + halves[others] - np.abs(spots[i][:, None] - placed)
            cost = fixed[i] + (40 + 10 * depth.min(2)).sum(1, where=(depth > 0).all(2))
            covered = np.abs(spots[i][:, None] - centres[others]) < halves[i]
            cost += 6 * covered.all(2).sum(1)
            # Pointers should pass neither through other names nor under this one.
            boxes = shapely.box(*(placed - halves[others]).T, *(placed + halves[others]).T)
            lines = shapely.linestrings(np.stack(np.broadcast_arrays(centres[i], spots[i]), 1))
            crossed = np.bincount(
                shapely.STRtree(boxes).query(lines, "intersects")[0], minlength=len(steps)
            )
            pointers = shapely.linestrings(np.stack([centres[others], placed], 1))
            pointers = pointers[~at_home[others, chosen[others]]]
            own = shapely.box(*(spots[i] - halves[i]).T, *(spots[i] + halves[i]).T)
            under = np.bincount(
                shapely.STRtree(pointers).query(own, "intersects")[0], minlength=len(steps)
            )
            chosen[i] = np.argmin(cost + 8 * (crossed * ~at_home[i] + under))
        if (chosen == before).all():
            break
    return steps[chosen], ~at_home[everyone, chosen]
