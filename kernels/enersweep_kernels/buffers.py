"""Marks the pixels within a distance of some points, on a grid whose pixels narrow towards the pole."""

import math

import numpy as np

from enersweep_kernels.arrays import Flags, Floats
from enersweep_kernels.compiled import compiled


@compiled
def mark_near(
    row: Floats, column: Floats, metres: float, height: float, widths: Floats, own: Floats, out: Flags
) -> None:
    """Points are in pixels, with 0 at the first one's centre, and may lie outside `out`.

    `height` is a pixel's, `widths` are those of each row's pixels, and `own` those at each point, all in metres.
    A disc cuts each row in one run, of which only the ends are marked, so the work does not grow with its area.
    """
    rows, columns = out.shape
    ends = np.zeros((rows, columns + 1), np.int32)
    for point in range(row.size):
        lowest, highest = math.ceil(row[point] - metres / height), math.floor(row[point] + metres / height)
        for each in range(max(lowest, 0), min(highest + 1, rows)):
            half = math.sqrt(max(metres**2 - (height * (each - row[point])) ** 2, 0.0) / (widths[each] * own[point]))
            first, last = max(math.ceil(column[point] - half), 0), min(math.floor(column[point] + half), columns - 1)
            if first <= last:
                ends[each, first] += 1
                ends[each, last + 1] -= 1
    for each in range(rows):
        depth = 0
        for along in range(columns):
            depth += ends[each, along]
            out[each, along] |= depth > 0
