"""Particle swarm search with falling inertia (Shi and Eberhart 1998), under constraints."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Flags, Floats

_FIRST_INERTIA, _LAST_INERTIA = 0.9, 0.4
_PULL = 1.5
_TOP_SPEED = 0.5
# A swarm within this share of each range has nothing left to find.
_GATHERED = 1e-9

Score = Callable[[Floats], tuple[Floats, Floats]]
"""From (dimension, particle) positions to each particle's cost and miss. A miss of 0 meets every constraint."""


class Found(NamedTuple):
    position: Floats
    costs: Floats
    """The best particle's cost at the start and after each iteration; so too `misses`."""
    misses: Floats


def _beats(cost: Floats, miss: Floats, other_cost: Floats, other_miss: Floats) -> Flags:
    """The smaller miss wins, and then the lower cost (Deb 2000), so no penalty weight has to be chosen."""
    return np.where(miss == other_miss, cost < other_cost, miss < other_miss)


def particle_swarm(
    score: Score, low: Floats, high: Floats, *, particles: int, iterations: int, rng: np.random.Generator
) -> Found:
    """The cheapest position within the bounds that misses nothing, or else the one that misses least.

    `score` is called once for each iteration, with the whole swarm.
    """
    shape = (low.size, particles)

    def placed(unit: Floats) -> Floats:
        return np.minimum(low[:, None] + unit * (high - low)[:, None], high[:, None])

    unit = rng.permuted((np.arange(particles) + rng.random(shape)) / particles, axis=1)
    unit[:, 0] = 1  # if anything is feasible, the largest design is the most likely to be
    speed, best = np.zeros(shape), unit.copy()
    best_cost, best_miss = (np.array(values) for values in score(placed(unit)))
    history = np.empty((2, iterations + 1))
    for iteration, inertia in enumerate(np.linspace(_FIRST_INERTIA, _LAST_INERTIA, iterations)):
        leader = np.lexsort((best_cost, best_miss))[0]
        history[:, iteration] = best_cost[leader], best_miss[leader]
        if (np.ptp(np.hstack([unit, best]), axis=1) * (high > low)).max() < _GATHERED:
            history[:, iteration:] = history[:, iteration, None]
            break
        own, social = _PULL * rng.random((2, *shape))
        speed = inertia * speed + own * (best - unit) + social * (best[:, leader, None] - unit)
        speed = speed.clip(-_TOP_SPEED, _TOP_SPEED)
        moved = unit + speed
        unit = moved.clip(0, 1)
        speed = np.where(moved == unit, speed, -0.5 * speed)
        cost, miss = score(placed(unit))
        better = _beats(cost, miss, best_cost, best_miss)
        best[:, better], best_cost[better], best_miss[better] = unit[:, better], cost[better], miss[better]
    leader = np.lexsort((best_cost, best_miss))[0]
    history[:, -1] = best_cost[leader], best_miss[leader]
    return Found(placed(best)[:, leader], *history)


def better_of(first: Found, second: Found) -> Found:
    """Two searches side by side, as one. The second may be the shorter."""
    history = [np.pad(values, (0, first.costs.size - values.size), "edge") for values in second[1:]]
    wins = _beats(history[0], history[1], first.costs, first.misses)
    costs, misses = np.where(wins, history, first[1:])
    return Found((second if wins[-1] else first).position, costs, misses)
