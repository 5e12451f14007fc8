"""The three ratios that explain a frontier. None of them knows of capacity limits."""

import numpy as np

from enersweep_kernels.arrays import Floats, ratio
from enersweep_kernels.portfolio.problem import Problem


def minimum_variance_ratio(problem: Problem) -> Floats:
    """Uncorrelated assets are built in proportion to this while the budget is idle (Eq. 11)."""
    return ratio(problem.mean, problem.covariance.diagonal())


def maximum_penetration_ratio(problem: Problem) -> Floats:
    """The highest penetration puts the whole budget on the asset for which this is largest (Eq. 13)."""
    return problem.mean / problem.cost


def second_capacity_ratio(problem: Problem) -> Floats:
    """Below the highest penetration, the asset for which this is least is the next to be built (Eq. 14).

    NaN without a budget, for the first asset, and for those that would not lower its risk.
    """
    if np.isinf(problem.budget):
        return np.full(problem.mean.size, np.nan)
    merit = maximum_penetration_ratio(problem)
    first = merit.argmax()
    exposure = problem.covariance[first] / problem.cost
    return np.asarray(
        problem.cost[first] / (2 * problem.budget) * ratio(merit[first] - merit, exposure[first] - exposure)
    )
