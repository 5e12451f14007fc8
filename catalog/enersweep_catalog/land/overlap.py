"""Which cells of a regular grid an outline covers, and how much of each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Integers

# A cell with less than this share of it inside has only the outline's rounding.
_SLIVER = 1e-9


class Overlap(NamedTuple):
    """Row by row from the south-west. Row 0 and column 0 start at the grid's `corner`."""

    row: Integers
    column: Integers
    share: Floats
    """Of the cell that lies inside."""
    latitude: Floats
    """With `longitude`, a point that is both in the cell and inside: the centre, where that is."""
    longitude: Floats


def _rows(part: Any, corner: tuple[float, float], step: float) -> Iterator[Floats]:
    """Cutting a row out first spares each cell on the border the whole outline."""
    import shapely

    west, south, east, north = part.bounds
    for row in range(int((south - corner[1]) // step), int((north - corner[1]) // step) + 1):
        low = corner[1] + row * step
        strip = shapely.intersection(part, shapely.box(west - 1, low, east + 1, low + step))
        if strip.area > 0:
            first, last = ((edge - corner[0]) // step for edge in strip.bounds[::2])
            column = np.arange(first, last + 1)
            x, y = corner[0] + (column + 0.5) * step, np.full(column.size, low + step / 2)
            cells = shapely.box(x - step / 2, low, x + step / 2, low + step)
            shapely.prepare([part, strip])
            share = shapely.contains_properly(part, cells).astype(float)
            cut = np.flatnonzero((share == 0) & shapely.intersects(strip, cells))
            pieces = shapely.intersection(cells[cut], strip)
            share[cut] = np.minimum(shapely.area(pieces) / step**2, 1)
            off = (share[cut] > _SLIVER) & ~shapely.intersects_xy(strip, x[cut], y[cut])
            x[cut[off]], y[cut[off]] = shapely.get_coordinates(shapely.point_on_surface(pieces[off])).T
            yield np.column_stack([np.full(column.size, row), column, share, y, x])[share > _SLIVER]


def overlap(outline: Any, corner: tuple[float, float], step: float) -> Overlap:
    """`corner` is the (west, south) of any cell. A cell across the date line is one, if the step divides 360."""
    import shapely

    parts = (part for part in shapely.get_parts(shapely.get_parts(outline)) if part.area > 0)
    table = np.concatenate([np.empty((0, 5)), *(rows for part in parts for rows in _rows(part, corner, step))])
    if abs((around := 360 / step) - round(around)) < 1e-6:
        first = np.ceil(round((-180 - corner[0]) / step - 0.5, 6))
        table[:, 1] = (table[:, 1] - first) % round(around) + first
    table = table[np.lexsort((-table[:, 2], table[:, 1], table[:, 0]))]
    _, starts = np.unique(table[:, :2], axis=0, return_index=True)
    share = np.minimum(np.add.reduceat(table[:, 2], starts), 1) if starts.size else table[:, 2]
    row, column, _, latitude, longitude = table[starts].T
    return Overlap(row.astype(np.int64), column.astype(np.int64), share, latitude, longitude)
