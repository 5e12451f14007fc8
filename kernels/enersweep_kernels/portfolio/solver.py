"""The mix with the least risk at a given penetration: a quadratic programme, solved by Clarabel."""

import math

import numpy as np

from enersweep_kernels.arrays import Floats
from enersweep_kernels.portfolio.problem import Problem

MAX_ITERATIONS = 200
# The first makes unused assets vanish. The second, Clarabel's default, is for problems too ill-conditioned for it.
_TOLERANCES = (1e-11, 1e-8)
_SAME = 1e-9
_FEASIBLE = 1e-6


class UnreachableError(ValueError):
    def __init__(self, highest: float) -> None:
        super().__init__(f"the highest penetration within the limits is {highest:.4g}")
        self.highest = highest


class NotConvergedError(ArithmeticError):
    """The solver did not prove its answer optimal."""


def least_risk(problem: Problem, penetration: float) -> Floats:
    """Each asset's capacity. Raises `UnreachableError` or `NotConvergedError` rather than give a doubtful mix."""
    highest = problem.highest_penetration()
    if penetration > highest * (1 + _SAME):
        raise UnreachableError(highest)
    if penetration <= 0:
        return np.zeros(problem.mean.size)
    if penetration >= highest * (1 - _SAME):
        return _at_highest(problem)
    return _completed(problem, np.zeros(problem.mean.size), (problem.mean > 0) & (problem.upper > 0), penetration)


def _at_highest(problem: Problem) -> Floats:
    """The feasible set has no interior here. Only assets that tie with the last one bought leave a choice."""
    capacity = problem.fullest_mix()
    if not capacity @ problem.cost >= problem.budget * (1 - _SAME):
        return capacity
    merit = problem.mean / problem.cost
    tied = np.isclose(merit, merit[capacity > 0].min(), rtol=_SAME, atol=0) & (problem.upper > 0)
    if tied.sum() == 1 or (capacity == problem.upper)[tied].all():
        return capacity
    return _completed(problem.without_budget(), capacity * ~tied, tied, float(capacity[tied] @ problem.mean[tied]))


def _completed(problem: Problem, fixed: Floats, free: np.ndarray, penetration: float) -> Floats:
    """`fixed`, with the `free` assets adding `penetration` at the least total risk."""
    # The unknowns are shares of the penetration, so every term is near 1 whatever the units.
    unit = penetration / problem.mean[free]
    quadratic = problem.covariance[np.ix_(free, free)] * np.outer(unit, unit)
    linear = unit * (problem.covariance[free] @ fixed)
    ceiling = problem.upper[free] / unit
    rows = [np.diag(1 / ceiling)[ceiling < 1]]
    if math.isfinite(problem.budget):
        rows.append((problem.cost[free] * unit / problem.budget)[None])
    variances = quadratic.diagonal()
    size = float(np.median(variances[variances > 0])) if variances.any() else 1.0
    capacity = fixed.copy()
    capacity[free] = np.minimum(_shares(quadratic / size, linear / size, np.vstack(rows)) * unit, problem.upper[free])
    return capacity


def _shares(quadratic: Floats, linear: Floats, limits: Floats) -> Floats:
    """The `y` that minimises `y Q y / 2 + l y`, with `y >= 0`, `sum(y) = 1` and `limits y <= 1`."""
    import clarabel
    from scipy.sparse import csc_array

    count = linear.size
    rows = csc_array(np.vstack([np.ones(count), -np.eye(count), limits]))
    bounds = np.concatenate([[1.0], np.zeros(count), np.ones(len(limits))])
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(count + len(limits))]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter, settings.max_threads = False, MAX_ITERATIONS, 1
    for tolerance in _TOLERANCES:
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        solution = clarabel.DefaultSolver(csc_array(np.triu(quadratic)), linear, rows, bounds, cones, settings).solve()
        if solution.status == clarabel.SolverStatus.Solved:
            # An interior point never quite reaches 0.
            shares = np.where(np.array(solution.x) > 10 * tolerance, solution.x, 0)
            if abs(shares.sum() - 1) < _FEASIBLE and (limits @ shares < 1 + _FEASIBLE).all():
                return np.asarray(shares / shares.sum())
    raise NotConvergedError(f"Clarabel stopped as {solution.status} after {solution.iterations} iterations")
