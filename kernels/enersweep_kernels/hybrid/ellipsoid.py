"""The ellipsoid method with deep cuts (Bland, Goldfarb and Todd 1981), for convex problems in a few sizes.

It needs no smoothness, and ends with a bound on how far it is from the optimum.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, as_floats
from enersweep_kernels.compiled import compiled

TOLERANCE = 2e-5
"""Of the optimum's value, as a share of its `size`."""
_MOST_STEPS = 20_000


class Verdict(NamedTuple):
    """Of one point: how far it breaks a constraint or, if it breaks none, its value."""

    feasible: bool
    value: float
    slope: Floats
    size: float = 0
    """What the value's error is judged against."""
    exact: bool = True
    """Whether no value lies below the plane that has this slope. If not, the slope only points away from the better."""


@compiled
def _cut(centre: Floats, shape: Floats, slope: Floats, depth: float) -> float:
    """Keep the part of the ellipsoid in which a plane with this slope falls by `depth` or more.

    Gives how far that plane falls within the whole ellipsoid. `shape` maps the unit ball onto it.
    """
    n = centre.size
    way, moved = np.zeros(n), np.zeros(n)
    for i in range(n):
        for j in range(n):
            way[j] += slope[i] * shape[i, j]
    reach = math.sqrt(np.sum(way * way))
    if not reach > depth:
        return reach
    deep = depth / reach
    for i in range(n):
        for j in range(n):
            moved[i] += shape[i, j] * way[j] / reach
    along = n * (1 - deep) / (n + 1)
    across = n * math.sqrt((1 - deep * deep) / (n * n - 1)) if n > 1 else 0.0
    for i in range(n):
        centre[i] -= moved[i] * (1 + n * deep) / (n + 1)
        for j in range(n):
            shape[i, j] = across * shape[i, j] + (along - across) * moved[i] * way[j] / reach
    return reach


@compiled
def _into_the_box(centre: Floats, shape: Floats, low: Floats, high: Floats) -> bool:
    """Cut along the box's faces until the centre is inside. False if nothing is left."""
    for _ in range(_MOST_STEPS):
        worst, axis = 0.0, -1
        for i in range(centre.size):
            beyond = max(low[i] - centre[i], centre[i] - high[i]) / (high[i] - low[i])
            if beyond > worst:
                worst, axis = beyond, i
        if axis < 0:
            return True
        slope = np.zeros(centre.size)
        slope[axis] = (1 if centre[axis] > high[axis] else -1) / (high[axis] - low[axis])
        if not _cut(centre, shape, slope, worst) > worst:
            return False
    return False


def minimise(judge: Callable[[Floats], Verdict], low: Floats, high: Floats) -> tuple[Floats, Verdict] | None:
    """The best feasible point of a box, or None if none was found. Sizes whose bounds are equal stay there."""
    low, high = as_floats(low), as_floats(high)
    free = np.flatnonzero(high > low)
    point, best = high.copy(), judge(high)
    found = (high, best) if best.feasible else None
    least, most = low[free], high[free]
    centre, shape = (least + most) / 2, np.diag((most - least) * math.sqrt(free.size) / 2)
    for _ in range(_MOST_STEPS if free.size else 0):
        if not _into_the_box(centre, shape, least, most):
            break
        point[free] = centre
        verdict = judge(point)
        if verdict.feasible and (found is None or verdict.value < found[1].value):
            found = point.copy(), verdict
        depth = (verdict.value - found[1].value) * verdict.exact if verdict.feasible and found else verdict.value
        reach = _cut(centre, shape, verdict.slope[free], depth)
        if not reach > depth + (TOLERANCE * found[1].size if verdict.feasible and found else 0):
            break
    return found
