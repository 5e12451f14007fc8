"""The mixes on a frontier that are found by something other than their penetration."""

import math
from collections.abc import Callable

from enersweep_kernels.arrays import Floats
from enersweep_kernels.portfolio.problem import Problem
from enersweep_kernels.portfolio.solver import NotConvergedError, UnreachableError, least_risk

# Where nothing limits a mix, the search stops at this many times the demand.
_FARTHEST = 1000.0


def mix_at_risk(problem: Problem, risk: float) -> Floats:
    """The mix with the highest penetration whose risk is at most `risk`."""
    return _last_within(problem, lambda capacity: float(problem.risk(capacity)) - risk, problem.highest_penetration())


def cost_activation_mix(problem: Problem) -> Floats:
    """The last mix that the frontiers with and without the budget share."""

    def overspend(capacity: Floats) -> float:
        return float(capacity @ problem.cost) - problem.budget

    return _last_within(problem.without_budget(), overspend, problem.highest_penetration())


def _last_within(problem: Problem, excess: Callable[[Floats], float], highest: float) -> Floats:
    from scipy.optimize import brentq

    top = highest if math.isfinite(highest) else _FARTHEST
    if excess(last := least_risk(problem, top)) <= 0:
        if math.isinf(highest):
            raise UnreachableError(highest)
        return last
    root, search = brentq(
        lambda penetration: excess(least_risk(problem, penetration)), 0, top, rtol=1e-9, full_output=True, disp=False
    )
    if not search.converged:
        raise NotConvergedError(f"the search along the frontier stopped after {search.iterations} iterations")
    return least_risk(problem, root)
