"""Project years put together from drawn months."""

import numpy as np

from enersweep_kernels.arrays import Array, Floats
from enersweep_kernels.compiled import compiled

DRAW_BITS = 16


def picks(draws: Array, options: int) -> Array:
    """Which of `options` each 16-bit draw picks."""
    return (draws.astype(np.uint32) * np.uint32(options)) >> DRAW_BITS


@compiled
def sum_of_months(table: Floats, draws: Array) -> Floats:
    """(year, world) sums of the entry of (month, option) that each (year, month, world) draw picks."""
    years, months, worlds = draws.shape
    options = np.uint64(table.shape[1])
    totals = np.zeros((years, worlds))
    for year in range(years):
        total = totals[year]
        for month in range(months):
            values, drawn = table[month], draws[year, month]
            for world in range(worlds):
                total[world] += values[(np.uint64(drawn[world]) * options) >> np.uint64(DRAW_BITS)]
    return totals
