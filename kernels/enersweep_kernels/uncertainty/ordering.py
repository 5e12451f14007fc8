"""Sorting rows of draws, the largest single cost of a sweep that keeps only statistics.

NumPy's AVX-512 sort is several times slower on some AMD processors than on others. Draws are spread smoothly, so
dealing them into buckets is quick on any processor.
"""

import numpy as np

from enersweep_kernels.arrays import Floats, Integers, as_floats
from enersweep_kernels.compiled import compiled

_BUCKETS_PER_DRAW = 2
_MOST_NEIGHBOURS = 24


def sorted_rows(draws: Floats) -> Floats:
    """What `np.sort` gives along the last axis of a table: NaN comes last."""
    rows = as_floats(draws)
    ordered = np.empty_like(rows)
    left = _bucket_sort(rows, ordered)
    if left.size:
        ordered[left] = np.sort(rows[left], axis=-1)
    return ordered


@compiled
def _bucket_sort(rows: Floats, ordered: Floats) -> Integers:
    """Returns the rows that it left alone: those that are not finite, or that crowd into few buckets."""
    size = rows.shape[1]
    buckets = _BUCKETS_PER_DRAW * size
    bucket_of, starts = np.empty(size, np.uint32), np.empty(buckets, np.uint32)
    left = np.ones(len(rows), np.bool_)
    for row in range(len(rows) if size else 0):
        values, out = rows[row], ordered[row]
        low, high, finite = values[0], values[0], True
        for draw in range(size):
            low, high, finite = min(low, values[draw]), max(high, values[draw]), finite & np.isfinite(values[draw])
        if not finite or not 1e-290 < high - low < np.inf:
            continue
        scale = (buckets - 1) / (high - low)
        for draw in range(size):
            bucket_of[draw] = np.uint32(min(max((values[draw] - low) * scale, 0.0), buckets - 1))
        starts[:] = 0
        neighbours = 0
        for draw in range(size):
            neighbours += starts[bucket_of[draw]]
            starts[bucket_of[draw]] += 1
        if neighbours > _MOST_NEIGHBOURS * size:
            continue
        total = 0
        for bucket in range(buckets):
            starts[bucket], total = total, total + starts[bucket]
        for draw in range(size):
            out[starts[bucket_of[draw]]] = values[draw]
            starts[bucket_of[draw]] += 1
        # A few passes without branches settle most buckets, which spares the insertion sort its wrong guesses.
        for first in (0, 1, 0):
            for pair in range((size - first) // 2):
                one, other = out[first + 2 * pair], out[first + 2 * pair + 1]
                out[first + 2 * pair], out[first + 2 * pair + 1] = min(one, other), max(one, other)
        for draw in range(1, size):
            value, place = out[draw], draw
            if out[place - 1] > value:
                while place and out[place - 1] > value:
                    out[place], place = out[place - 1], place - 1
                out[place] = value
        left[row] = False
    return np.flatnonzero(left)
