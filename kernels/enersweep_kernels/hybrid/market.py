"""A plant and a battery that sell at known hourly prices behind a connection, by dynamic programming.

The worth of the battery's charge is concave and piecewise linear, so it is kept as a sorted list of slopes and
their lengths. Each hour, going backwards, adds its own offers to that list and trims both ends. Spilling is free.
"""

import math

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly
from enersweep_kernels.compiled import compiled, inlined


@inlined
def _offers(made: float, price: float, kw: float, limit: float, may_buy: bool, each_way: float, out: Floats) -> float:
    """Three rows of (kWh of charge, cost of each), cheapest first. Returns the kWh given if none is taken."""
    if price <= 0:
        # Giving out at a loss is counted a little too dear, which keeps the battery from doing both in one hour.
        traded = min(kw, limit) * may_buy
        out[0, 0], out[1, 0], out[2, 0] = traded / each_way, traded * each_way, min(kw - traded, made) * each_way
        out[0, 1], out[1, 1], out[2, 1] = price / each_way, price / each_way, 0.0
        return traded / each_way
    sold, spare = min(kw, max(limit - made, 0.0)), min(kw, max(made - limit, 0.0))
    # It may pay to give in the sources' place, to make room for hours in which one is paid to buy.
    dumped = (min(kw, limit) - sold) * may_buy
    out[0, 0], out[0, 1] = dumped / each_way, 0.0
    out[1, 0], out[1, 1] = sold / each_way + spare * each_way, price * each_way if sold else 0.0
    out[2, 0], out[2, 1] = (min(kw, made + limit * may_buy) - spare) * each_way, price / each_way
    return (sold + dumped) / each_way


@compiled
def trade(
    made: Floats, prices: Hourly, kwh: float, kw: float, round_trip: float, limit: float, may_buy: bool
) -> tuple[Floats, Floats, Floats]:
    """Each hour's kW sold, kW into the battery, and charge at its end. The battery starts empty."""
    hours, each_way = made.size, math.sqrt(round_trip)
    kw = min(kw, kwh / each_way)
    into, charge, sold = np.zeros(hours), np.zeros(hours), np.empty(hours)
    if kwh > 0 and kw > 0:
        levels, offers = _levels(made, prices, kwh, kw, each_way, limit, may_buy), np.empty((3, 2))
        held = 0.0
        for hour in range(hours):
            now = held - _offers(made[hour], prices[hour], kw, limit, may_buy, each_way, offers)
            for offer in range(3):
                now += min(max(levels[hour, offer] - now, 0.0), offers[offer, 0])
            now = min(max(now, 0.0), kwh)
            into[hour], charge[hour], held = (now - held) * (1 / each_way if now > held else each_way), now, now
    for hour in range(hours):
        if prices[hour] > 0:
            sold[hour] = min(made[hour] - into[hour], limit)
        else:
            sold[hour] = -min(into[hour], limit) if may_buy else 0.0
    return sold, into, charge


@compiled
def _levels(
    made: Floats, prices: Hourly, kwh: float, kw: float, each_way: float, limit: float, may_buy: bool
) -> Floats:
    """(hour, offer): the charge up to which one more kWh is worth more than that offer's price."""
    levels, offers = np.empty((made.size, 3)), np.empty((3, 2))
    slopes, lengths = np.zeros(3 * made.size + 1), np.empty(3 * made.size + 1)
    first, end, lengths[0] = 0, 1, kwh
    for hour in range(made.size - 1, -1, -1):
        given = _offers(made[hour], prices[hour], kw, limit, may_buy, each_way, offers)
        level, place = 0.0, first
        for offer in range(2, -1, -1):  # dearest first, as the list is
            while place < end and slopes[place] > offers[offer, 1]:
                level, place = level + lengths[place], place + 1
            levels[hour, offer] = level
        for offer in range(3):
            if offers[offer, 0] > 0:
                place = end
                while place > first and slopes[place - 1] < offers[offer, 1]:
                    slopes[place], lengths[place], place = slopes[place - 1], lengths[place - 1], place - 1
                slopes[place], lengths[place], end = offers[offer, 1], offers[offer, 0], end + 1
        left = offers[0, 0] + offers[1, 0] + offers[2, 0] - given
        while first < end - 1 and lengths[first] <= left:
            left, first = left - lengths[first], first + 1
        lengths[first] -= left
        left = given
        while first < end - 1 and lengths[end - 1] <= left:
            left, end = left - lengths[end - 1], end - 1
        lengths[end - 1] -= left
    return levels
