"""Turns maps, one for each time step, into series, one for each cell."""

import numpy as np

from enersweep_kernels.arrays import Array, Hourly, Integers
from enersweep_kernels.compiled import compiled

# Maps read side by side: a cache line of each cell's series, and few enough lines for the first-level cache.
_STRETCH = 16


@compiled
def gather_cells(
    maps: Hourly,
    places: Integers,
    rows: Integers,
    slots: Integers,
    fills: Hourly,
    scale: float,
    offset: float,
    out: Hourly,
) -> None:
    """Put `maps[step, places[n]] * scale + offset` at `out[rows[n], slots[step]]`.

    NaN, either of two `fills` and a negative slot leave `out` as it is.
    """
    first_fill, second_fill = fills[0], fills[1]
    for start in range(0, len(maps), _STRETCH):
        stop = min(start + _STRETCH, len(maps))
        for cell in range(places.size):
            place, series = np.uintp(places[cell]), out[rows[cell]]
            for step in range(np.uintp(start), np.uintp(stop)):
                value, slot = maps[step, place], slots[step]
                if (value == value) & (value != first_fill) & (value != second_fill) & (slot >= 0):
                    series[np.uintp(slot)] = value * scale + offset


@compiled
def copy_checked_rows(stored: Array, picked: Integers, rows: Integers, start: int, base: np.uint32, out: Array) -> bool:
    """Put `stored[picked[n]]` into `out[rows[n]]` from column `start`, as far as it fits. Both are uint32.

    The last word of a stored row is `base` plus the sum of the others. False if it is not.
    """
    steps = stored.shape[1] - 1
    first, end = max(-start, 0), min(steps, out.shape[1] - start)
    for row in range(picked.size):
        words, total = stored[picked[row]], base
        for step in range(steps):
            total = np.uint32(total + words[step])
        if total != words[steps]:
            return False
        source, target = words[first:end], out[rows[row], start + first : start + end]
        for step in range(source.size):
            target[step] = source[step]
    return True
