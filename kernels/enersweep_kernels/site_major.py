"""The hot loops between stored maps, one for each time step, and series, one for each cell."""

import numpy as np

from enersweep_kernels.arrays import Array, Hourly, Integers
from enersweep_kernels.compiled import compiled

# Maps that are read side by side: few enough for a cache line of each to stay in the first-level cache.
_STEPS = 256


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
    values, stored, width = np.empty(_STEPS, np.float32), maps.reshape(-1), np.uintp(maps.shape[1])
    for start in range(0, len(maps), _STEPS):
        own, in_a_row = slots[start : start + _STEPS], slots[start] >= 0
        for step in range(own.size):
            in_a_row &= own[step] == own[0] + step
        for cell in range(places.size):
            at, series, unknown = np.uintp(start) * width + np.uintp(places[cell]), out[rows[cell]], False
            for step in range(own.size):
                values[step] = stored[at]
                at += width
            for step in range(own.size):
                unknown |= (values[step] != values[step]) | (values[step] == first_fill) | (values[step] == second_fill)
            if in_a_row and not unknown:
                series = series[own[0] : own[0] + own.size]
                for step in range(series.size):
                    series[step] = values[step] * scale + offset
                continue
            for step in range(own.size):
                value = values[step]
                if (value == value) & (value != first_fill) & (value != second_fill) & (own[step] >= 0):
                    series[own[step]] = value * scale + offset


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


def unshuffled(stored: Array, width: int) -> Array:
    """Undo HDF5's shuffle, which stores the first byte of every value, then every second byte, and so on."""
    planes = stored.reshape(width, -1)
    if width % 4:
        return np.stack(list(planes), axis=-1)
    words = [_words(planes[start : start + 4]) for start in range(0, width, 4)]
    return words[0] if width == 4 else np.stack(words, axis=-1)


@compiled
def _words(planes: Array) -> Array:
    words = np.empty(planes.shape[1], np.uint32)
    first, second, third, fourth = planes[0], planes[1], planes[2], planes[3]
    for n in range(words.size):
        low = np.uint32(first[n]) | np.uint32(np.uint32(second[n]) << np.uint32(8))
        high = np.uint32(np.uint32(third[n]) << np.uint32(16)) | np.uint32(np.uint32(fourth[n]) << np.uint32(24))
        words[n] = low | high
    return words
