"""A demand served by sources and a battery, or hydrogen delivered through a store.

The battery charges from any surplus and covers any deficit, which serves the most that can be served. It ends the
record with the charge that it began with. Power is counted at its terminals, and half of its loss falls each way.
"""

import math

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly
from enersweep_kernels.compiled import compiled, inlined

_FIRST_LOOK_BACK = 256


@compiled
def generation(sources: Hourly, kw: Floats) -> Floats:
    """kW in each hour, from (source, hour) power for each kW."""
    total = np.zeros(sources.shape[1])
    for source in range(len(sources)):
        own, size = sources[source], kw[source]
        for hour in range(total.size):
            total[hour] += size * own[hour]
    return total


@inlined
def _wanted(surplus: float, kw: float, each_way: float) -> float:
    """How the charge would change in an hour, if the battery had room and energy."""
    return min(surplus, kw) * each_way if surplus > 0 else max(surplus, -kw) * (1 / each_way)


@compiled
def _cyclic_charge(surplus: Floats, kwh: float, kw: float, each_way: float) -> float:
    """The charge at the end that is the same at the start. A battery that fills or empties forgets how it began."""
    hours = _FIRST_LOOK_BACK
    while True:
        empty, full, drift = 0.0, kwh, 0.0
        for hour in range(max(surplus.size - hours, 0), surplus.size):
            change = _wanted(surplus[hour], kw, each_way)
            empty, full, drift = min(max(empty + change, 0.0), kwh), min(max(full + change, 0.0), kwh), drift + change
        if empty == full or hours >= surplus.size:
            return full if drift >= 0 else empty
        hours *= 6


@compiled
def dispatch(surplus: Floats, kwh: float, kw: float, round_trip: float) -> tuple[Floats, Floats]:
    """Each hour's kW into the battery, below 0 when it gives, and the charge at the hour's end."""
    each_way, into, charge = math.sqrt(round_trip), np.zeros(surplus.size), np.zeros(surplus.size)
    if kwh > 0 and kw > 0:
        held = _cyclic_charge(surplus, kwh, kw, each_way)
        for hour in range(surplus.size):
            charge[hour] = min(max(held + _wanted(surplus[hour], kw, each_way), 0.0), kwh)
            change, held = charge[hour] - held, charge[hour]
            into[hour] = change * (1 / each_way if change > 0 else each_way)
    return into, charge


@compiled
def served(sources: Hourly, demand: Hourly, sizes: Floats, round_trip: float) -> tuple[float, Floats]:
    """The mean kW served, and its slope in each size: the sources' kW, the battery's kWh and kW, the demand's scale.

    It is concave in those. A kWh that is stored is worth something only if the battery next runs empty, and not full.
    """
    count, hours = sources.shape
    kwh, kw, scale = float(sizes[count]), float(sizes[count + 1]), float(sizes[count + 2])
    each_way = math.sqrt(round_trip)
    surplus, slope = generation(sources, sizes), np.zeros(count + 3)
    for hour in range(hours):
        surplus[hour] -= scale * demand[hour]
    worth = np.zeros(hours)  # of one more kW in each hour
    if kwh > 0 and kw > 0:
        held, stops = _cyclic_charge(surplus, kwh, kw, each_way), np.zeros(hours, np.int8)
        for hour in range(hours):
            wanted = held + _wanted(surplus[hour], kw, each_way)
            stops[hour] = (wanted >= kwh) - (wanted <= 0)
            held = min(max(wanted, 0.0), kwh)
        stored = 0.0
        for hour in range(hours):  # the record goes round, so the last hours look to the first stop
            if stops[hour]:
                stored = each_way * (stops[hour] < 0)
                break
        for hour in range(hours - 1, -1, -1):
            if stops[hour]:
                slope[count] += stored * (stops[hour] > 0)
                stored = each_way * (stops[hour] < 0)
            worth[hour] = stored
        more_power = 0.0
        for hour in range(hours):
            spare, stored = surplus[hour], worth[hour]
            through = stored * each_way if spare > 0 else stored * (1 / each_way)
            more_power += through if spare > kw else 1 - through if spare < -kw else 0.0
            worth[hour] = 0.0 if spare > kw else 1.0 if spare < -kw else through
        slope[count + 1] = more_power
    else:
        for hour in range(hours):
            worth[hour] = surplus[hour] < 0
    for source in range(count):
        own, total = sources[source], 0.0
        for hour in range(hours):
            total += worth[hour] * own[hour]
        slope[source] = total
    total = 0.0
    for hour in range(hours):
        total += (1 - worth[hour]) * demand[hour]
    slope[count + 2] = total
    slope /= hours
    # Doubling every size doubles what is served, so it is the sum of the sizes times their slopes.
    value = slope[count + 2] * scale + (slope[count] * kwh + slope[count + 1] * kw if kwh > 0 and kw > 0 else 0.0)
    for source in range(count):
        value += slope[source] * sizes[source]
    return value, slope


@compiled
def deepest_drawdown(sources: Hourly, kw: Floats, most_kw: float, steady_kw: float) -> tuple[float, Floats]:
    """The store, in kWh of input, that evens an electrolyser's output, and its slope in the sources' and its own kW.

    It must make enough over the whole record, which then goes round.
    """
    made, hours = generation(sources, kw), sources.shape[1]
    depth, deepest, start, first, last = 0.0, 0.0, 0, 0, 0
    for step in range(2 * hours):
        depth += steady_kw - min(made[step if step < hours else step - hours], most_kw)
        if depth <= 0:
            if step >= hours:
                break
            depth, start = 0.0, step + 1
        elif depth > deepest:
            deepest, first, last = depth, start, step + 1
    slope = np.zeros(len(sources) + 1)
    for step in range(first, last):
        hour = step if step < hours else step - hours
        if made[hour] < most_kw:
            for source in range(len(sources)):
                slope[source] -= sources[source, hour]
        else:
            slope[-1] -= 1
    return deepest, slope
