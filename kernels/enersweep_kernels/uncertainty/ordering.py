"""Sorting rows of draws, the largest single cost of a sweep that keeps only statistics.

NumPy's AVX-512 sort is several times slower on some AMD processors than on others. Draws are spread smoothly, so
dealing them into buckets is quick on any processor. Quicker still: cells that differ by a factor, as sites do in their
yield, rank their draws alike, and one cell's order sorts them all.
"""

import numpy as np

from enersweep_kernels.arrays import Array, Floats, Integers, as_floats
from enersweep_kernels.compiled import compiled

_BUCKETS_PER_DRAW = 2
_MOST_NEIGHBOURS = 24
_FEWEST_ALIKE, _GLANCED = 4, 64


def sorted_rows(draws: Floats) -> Floats:
    """What `np.sort` gives along the last axis of a table: NaN comes last."""
    rows = as_floats(draws)
    ordered = np.empty_like(rows)
    left = np.arange(len(rows))
    if _seem_ranked_alike(rows):
        left = _take_in_order(rows, _likely_order(rows[:1]), ordered)
    left = _bucket_sort(rows, left, ordered)
    if left.size:
        ordered[left] = np.sort(rows[left], axis=-1)
    return ordered


def _seem_ranked_alike(rows: Floats) -> bool:
    """A glance at a few draws, to spare the work where it would be wasted."""
    if len(rows) < _FEWEST_ALIKE or rows.shape[1] <= _GLANCED or not np.isfinite(rows[0]).all():
        return False
    first, other = rows[[0, len(rows) // 2], :_GLANCED].argsort(axis=1, kind="stable")
    return bool((first == other).all())


def _likely_order(row: Floats) -> Array:
    """A quick `argsort` of one finite row: each value carries its place in its last bits. Near ties may swap."""
    mask = np.uint64(2 ** row.size.bit_length() - 1)
    marked = row.view(np.uint64) & ~mask | np.arange(row.size, dtype=np.uint64)
    return np.asarray(sorted_rows(marked.view(np.float64))[0].view(np.uint64) & mask, np.uint32)


@compiled
def _take_in_order(rows: Floats, order: Array, ordered: Floats) -> Integers:
    """Returns the rows that `order` does not sort."""
    left = np.zeros(len(rows), np.bool_)
    for row in range(len(rows)):
        values, out, wrong = rows[row], ordered[row], 0
        for draw in range(order.size):
            out[draw] = values[order[draw]]
        later = out[1:]
        for draw in range(later.size):
            wrong += not out[draw] <= later[draw]  # as is any NaN
        left[row] = wrong > 0
    return np.flatnonzero(left)


@compiled
def _bucket_sort(rows: Floats, chosen: Integers, ordered: Floats) -> Integers:
    """Returns the `chosen` rows that it left alone: those that are not finite, or that crowd into few buckets."""
    size = rows.shape[1]
    buckets = _BUCKETS_PER_DRAW * size
    bucket_of, starts = np.empty(size, np.uint32), np.empty(buckets, np.uint32)
    left = np.ones(chosen.size, np.bool_)
    for turn in range(chosen.size if size else 0):
        values, out = rows[chosen[turn]], ordered[chosen[turn]]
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
        left[turn] = False
    return chosen[left]
