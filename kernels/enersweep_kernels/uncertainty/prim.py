"""The patient rule induction method (Friedman and Fisher 1999): a box of inputs that holds the draws of interest."""

import numpy as np

from enersweep_kernels.arrays import Flags, Floats, Integers
from enersweep_kernels.compiled import compiled

_PEEL = 0.05
# A limit stays only if it adds this much to the box's score.
_WORTH_A_LIMIT = 0.01


@compiled
def _score(hits: float, size: float, wanted: float) -> float:
    """The harmonic mean of coverage and density."""
    return 2 * hits / (size + wanted)


@compiled
def _broken_limits(inputs: Floats, box: Floats) -> Integers:
    broken = np.zeros(inputs.shape[1], np.int64)
    for factor in range(len(inputs)):
        broken += (inputs[factor] < box[factor, 0]).astype(np.int64) + (inputs[factor] > box[factor, 1])
    return broken


@compiled
def _peeled(inputs: Floats, orders: Integers, hit: Flags) -> Floats:
    """Peel off the slice that most raises the density for each draw lost, and keep the best box on the way."""
    box = np.empty((len(inputs), 2))
    box[:, 0], box[:, 1] = -np.inf, np.inf
    inside, wanted = np.ones(hit.size, np.bool_), hit.sum()
    size, hits, best, best_score = hit.size, wanted, box.copy(), _score(wanted, hit.size, wanted)
    while hits < size and _score(hits, hits, wanted) > best_score:
        gain, chosen = -np.inf, (0, 0, 0.0, 0, 0)
        for factor in range(len(inputs)):
            for side in range(2):
                lost, lost_hits, last = 0, 0, np.nan
                for draw in orders[factor, :: 1 - 2 * side]:
                    if inside[draw]:
                        if lost >= _PEEL * size and inputs[factor, draw] != last:
                            rise = ((hits - lost_hits) / (size - lost) - hits / size) / lost
                            if rise > gain:
                                gain, chosen = rise, (factor, side, (last + inputs[factor, draw]) / 2, lost, lost_hits)
                            break
                        lost, lost_hits, last = lost + 1, lost_hits + hit[draw], inputs[factor, draw]
        if gain == -np.inf:
            break
        factor, side, limit, lost, lost_hits = chosen
        box[factor, side], size, hits = limit, size - lost, hits - lost_hits
        inside &= inputs[factor] < limit if side else inputs[factor] > limit
        if _score(hits, size, wanted) > best_score:
            best, best_score = box.copy(), _score(hits, size, wanted)
    return best


@compiled
def find_box(inputs: Floats, orders: Integers, hit: Flags) -> Floats:
    """(factor, [low, high]) limits, infinite where there is none. `orders` sorts each row of `inputs`.

    After peeling, each limit in turn moves to its best place, which does the work of pasting.
    """
    box, wanted = _peeled(inputs, orders, hit), hit.sum()
    broken = _broken_limits(inputs, box)
    for _ in range(3):
        for factor in range(len(inputs)):
            for side in range(2):
                values = inputs[factor]
                broken -= values > box[factor, 1] if side else values < box[factor, 0]
                size, hits, last, limit, best = 0, 0, np.nan, 0.0, -1.0
                for draw in orders[factor, :: 2 * side - 1]:
                    if not broken[draw]:
                        if size and values[draw] != last and _score(hits, size, wanted) > best:
                            limit, best = (last + values[draw]) / 2, _score(hits, size, wanted)
                        size, hits, last = size + 1, hits + hit[draw], values[draw]
                needed = best > _score(hits, size, wanted) + _WORTH_A_LIMIT
                box[factor, side] = limit if needed else np.inf if side else -np.inf
                broken += values > box[factor, 1] if side else values < box[factor, 0]
    return box
