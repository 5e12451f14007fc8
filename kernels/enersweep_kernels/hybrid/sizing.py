"""The best sizes of a hybrid's parts. Each problem is convex, and has the optimum of its linear programme.

Sizes are in one order: each source's kW, the battery's kWh and kW, the demand's scale or the electrolyser's kW, and
the store. Costs are yearly, for each unit of those.
"""

from collections.abc import Callable

import numpy as np

from enersweep_kernels.arrays import HOURS_PER_YEAR, Floats, Hourly
from enersweep_kernels.hybrid.ellipsoid import TOLERANCE, Verdict, minimise
from enersweep_kernels.hybrid.market import trade
from enersweep_kernels.hybrid.supply import deepest_drawdown, generation, served

Judge = Callable[[Floats], Verdict]
BATTERY_KWH, BATTERY_KW, DEMAND, STORE = range(-4, 0)
UNLIMITED = 1e30
_ROUNDING = 1e-9
_NEAR_A_BOUND = 100 * TOLERANCE  # of the whole cost


def _served(sources: Hourly, demand: Hourly, sizes: Floats, round_trip: float) -> tuple[float, Floats]:
    value, slope = served(sources, demand, sizes, round_trip)
    return value, np.append(slope, 0)


def to_serve(sources: Hourly, demand: Hourly, round_trip: float, mean_kw: float, costs: Floats) -> Judge:
    """The least cost at which so much is served on average."""

    def judge(sizes: Floats) -> Verdict:
        value, slope = _served(sources, demand, sizes, round_trip)
        if (short := mean_kw * (1 - _ROUNDING) - value) > 0:
            return Verdict(False, short, -slope)
        return Verdict(True, cost := float(costs @ sizes), costs, cost)

    return judge


def for_each_kwh(sources: Hourly, demand: Hourly, round_trip: float, costs: Floats) -> Judge:
    """The least cost for each kWh served. Any better plant lies beyond a plane, though the ratio is not convex."""

    def judge(sizes: Floats) -> Verdict:
        value, slope = _served(sources, demand, sizes, round_trip)
        if not value > 0:
            return Verdict(False, 0, -slope)
        return Verdict(True, ratio := float(costs @ sizes) / value, (costs - ratio * slope) / value, ratio, exact=False)

    return judge


def to_deliver_steadily(sources: Hourly, steady_kw: float, kwh_per_unit: float, costs: Floats) -> Judge:
    """The least cost of an electrolyser's output in every hour. A unit of the store holds `kwh_per_unit` of input."""
    enough = to_serve(sources, np.ones(sources.shape[1], np.float32), 1.0, steady_kw * (1 + 2 * _ROUNDING), costs)

    def judge(sizes: Floats) -> Verdict:
        if not (verdict := enough(sizes)).feasible:
            return verdict
        depth, slope = deepest_drawdown(sources, sizes, sizes[DEMAND], steady_kw)
        if (short := depth - sizes[STORE] * kwh_per_unit) > 0:
            return Verdict(False, short, np.array([*slope[:-1], 0, 0, slope[-1], -kwh_per_unit]))
        return verdict

    return judge


def for_profit(
    sources: Hourly, prices: Hourly, round_trip: float, limit: float, may_buy: bool, costs: Floats, steps: Floats
) -> Judge:
    """The most revenue less cost. Slopes are differences over `steps`, which are 0 for a size that is given."""

    def revenue(sizes: Floats) -> float:
        made = generation(sources, sizes)
        sold = trade(made, prices, sizes[BATTERY_KWH], sizes[BATTERY_KW], round_trip, limit, may_buy)[0]
        return float(sold @ prices) * HOURS_PER_YEAR / prices.size

    def judge(sizes: Floats) -> Verdict:
        earned, slope = revenue(sizes), costs.copy()
        for part in np.flatnonzero(steps):
            slope[part] -= (revenue(sizes + steps * (np.arange(steps.size) == part)) - earned) / steps[part]
        cost = float(costs @ sizes)
        return Verdict(True, cost - earned, slope, cost + abs(earned))

    return judge


def best_sizes(judge: Judge, low: Floats, high: Floats, costs: Floats) -> Floats | None:
    """None if no sizes within the bounds will do. A size that is as good on its bound is put there."""
    if (found := minimise(judge, low, high)) is None:
        return None
    (sizes, best), low, high = found, low.copy(), high.copy()
    for part in np.flatnonzero(high > low):
        bound = low[part] if costs[part] and sizes[part] - low[part] < high[part] - sizes[part] else high[part]
        if costs[part] * abs(sizes[part] - bound) <= _NEAR_A_BOUND * max(costs @ sizes, 1e-6 * costs @ high):
            pinned = [np.where(np.arange(low.size) == part, bound, each) for each in (low, high)]
            other = minimise(judge, *pinned)
            if other and other[1].value <= best.value + 2 * TOLERANCE * best.size:
                sizes, (low, high) = other[0], pinned
    return sizes
