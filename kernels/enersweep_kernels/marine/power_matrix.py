"""A wave energy converter's power from a table of significant height against period."""

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, as_floats, as_hourly
from enersweep_kernels.compiled import compiled

# Records are rounded, so values often lie on an edge. This keeps float32 from choosing their side.
EDGE_SLACK = 1e-6


def bin_edges(centres: Floats) -> Floats:
    """Halfway between the centres, and as far again beyond the first and the last."""
    inner = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - inner[0]], inner, [2 * centres[-1] - inner[-1]]])


def matrix_power(
    sea: tuple[Hourly, Hourly],
    factors: tuple[Floats, Floats],
    axes: tuple[Floats, Floats],
    table: Floats,
    shares: Hourly,
    *,
    interpolate: bool,
) -> tuple[Hourly, Floats]:
    """Power at each (design, step), 0 outside the table, and each design's sum of `shares` outside it.

    `sea`, `factors` and `axes` each hold height, then period. A design scales the sea by its factors.
    A bin holds its lower edge (Sierra et al. 2016, Eq. 7). Interpolation is bilinear between the centres.
    """
    scaled = (*sea, as_hourly(factors[0]), as_hourly(factors[1]))
    if interpolate:
        return _interpolated(*scaled, as_floats(axes[0]), as_floats(axes[1]), as_hourly(table), shares)
    height_edges, period_edges = (as_hourly(bin_edges(axis) * (1 - EDGE_SLACK)) for axis in axes)
    padded = np.zeros((height_edges.size + 1, period_edges.size + 1), np.float32)
    padded[1:-1, 1:-1] = table
    return _binned(*scaled, height_edges, period_edges, padded, shares)


@compiled
def _edges_passed(values: Hourly, factor: np.float32, edges: Hourly, count: Hourly) -> None:
    # One comparison for each edge vectorises; a search for each step does not.
    count[:] = 0
    for edge in edges:
        for step in range(values.size):
            count[step] += np.float32(values[step] * factor >= edge)


@compiled
def _binned(
    height: Hourly,
    period: Hourly,
    height_factor: Hourly,
    period_factor: Hourly,
    height_edges: Hourly,
    period_edges: Hourly,
    padded: Hourly,
    shares: Hourly,
) -> tuple[Hourly, Floats]:
    power, outside = np.empty((height_factor.size, height.size), np.float32), np.zeros(height_factor.size)
    row, column = np.empty_like(height), np.empty_like(height)
    for design in range(height_factor.size):
        if design == 0 or height_factor[design] != height_factor[design - 1]:
            _edges_passed(height, height_factor[design], height_edges, row)
        if design == 0 or period_factor[design] != period_factor[design - 1]:
            _edges_passed(period, period_factor[design], period_edges, column)
        out, total = power[design], 0.0
        for step in range(height.size):
            out[step] = padded[np.uint32(row[step]), np.uint32(column[step])]
        for step in range(height.size):
            below = (row[step] == 0) | (column[step] == 0)
            total += shares[step] * (below | (row[step] == height_edges.size) | (column[step] == period_edges.size))
        outside[design] = total
    return power, outside


@compiled
def _positions(values: Hourly, factor: np.float32, axis: Floats, position: Hourly) -> None:
    """Each value's fractional index on the axis, or -1 outside it."""
    position[:] = 0
    for point in range(axis.size - 1):
        start, per_unit = np.float32(axis[point]), np.float32(1 / (axis[point + 1] - axis[point]))
        for step in range(values.size):
            part = (values[step] * factor - start) * per_unit
            position[step] += np.minimum(np.maximum(part, np.float32(0)), np.float32(1))
    first, last = np.float32(axis[0] * (1 - EDGE_SLACK)), np.float32(axis[-1] * (1 + EDGE_SLACK))
    for step in range(values.size):
        value = values[step] * factor
        position[step] = np.float32(-1) if (value < first) | (value > last) else position[step]


@compiled
def _interpolated(
    height: Hourly,
    period: Hourly,
    height_factor: Hourly,
    period_factor: Hourly,
    heights: Floats,
    periods: Floats,
    table: Hourly,
    shares: Hourly,
) -> tuple[Hourly, Floats]:
    power, outside = np.zeros((height_factor.size, height.size), np.float32), np.zeros(height_factor.size)
    row, column = np.empty_like(height), np.empty_like(height)
    for design in range(height_factor.size):
        if design == 0 or height_factor[design] != height_factor[design - 1]:
            _positions(height, height_factor[design], heights, row)
        if design == 0 or period_factor[design] != period_factor[design - 1]:
            _positions(period, period_factor[design], periods, column)
        for step in range(height.size):
            if row[step] < 0 or column[step] < 0:
                outside[design] += shares[step]
                continue
            top, left = min(int(row[step]), heights.size - 2), min(int(column[step]), periods.size - 2)
            down, across = row[step] - np.float32(top), column[step] - np.float32(left)
            upper = table[top, left] + across * (table[top, left + 1] - table[top, left])
            lower = table[top + 1, left] + across * (table[top + 1, left + 1] - table[top + 1, left])
            power[design, step] = max(upper + down * (lower - upper), np.float32(0))
    return power, outside
