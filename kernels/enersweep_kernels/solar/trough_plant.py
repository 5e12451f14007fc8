"""A trough plant with the losses of SAM's physical model (Wagner and Gilman 2011), in a few terms an hour.

The constants are that model's default inputs, or, where starred, were read from its hourly output at Phoenix.
Heat is in units of the power block's full load, so stored heat is in hours.
"""

from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, Integers, rows_of
from enersweep_kernels.compiled import compiled, inlined
from enersweep_kernels.solar.angles import arccos
from enersweep_kernels.solar.heat_store import STRETCH, one_by_one, side_by_side
from enersweep_kernels.solar.position import Sun
from enersweep_kernels.solar.trough import trough_view

AREA_PER_MULTIPLE = 4.83  # m2 of mirror for each net kW
OPTICS = 0.7213
_SPACING, _OVERSHOOT, _STOWED_BELOW = np.float32(1 / 0.4), np.float32(2.15 / 115), np.float32(np.sin(np.radians(10)))
# W/m2 of mirror*, in air of 25 °C: lost while running, when just stopped, and when cold.
_RUNNING_LOSS, _HOT_LOSS, _COLD_LOSS = np.float32(38.4), np.float32(22.6), np.float32(8.2)
_USUAL_AIR, _PER_KELVIN = np.float32(25), np.float32(1 / (342 - 25))  # the oil runs at 342 °C
_MOST_HEAT = np.float32(540)  # W/m2*
# Wh/m2* that the field loses before it is cold. Electric heaters then keep the oil from freezing.
_MOST_DEBT = np.float32(400)
_STOPPING_DEBT = np.float32(60)  # Wh/m2* that it costs to stop the field and start it again
_PART_LOAD = np.float32(0.16)  # of the cycle's best efficiency*, by the square of the load that is missing
_START_HOURS, _START_HEAT, _LEAST_LOAD = np.float32(0.5), np.float32(0.2), np.float32(0.2)
_STORE_LOSS = 0.00064  # of its size, each hour
_NET_SHARE = 0.9
# Of gross power: always, and for the field's pumps* at full flow for each unit of the solar multiple.
_STANDBY, _FIELD_PUMPS = 0.0055, 0.03
_STORE_PUMPS = np.float32(0.005)  # of gross power, for a full load into or out of the store*
_DRIVES = 0.0003  # of gross power on average, for each unit of the solar multiple*
_DESIGN_AIR = np.float32(42)
_ZERO, _ONE = np.float32(0), np.float32(1)


class Cycle(NamedTuple):
    efficiency: float
    gain_when_cooler: float
    """Relative, for each K of air below 42 °C*."""
    own_use: float
    """Of gross power at full load, for its pumps* and its cooling*."""
    most_gain: float
    """The condenser's least pressure limits what cool air gives*."""


CYCLES = {"dry": Cycle(0.356, 0.004, 0.007 + 0.036, 1.115), "wet": Cycle(0.3774, 0.0, 0.007 + 0.017, 1.0)}


class Plants(NamedTuple):
    """One value for each plant."""

    light_factor: Floats
    area_per_kw: Floats
    storage_hours: Floats
    availability: Floats


class Operation(NamedTuple):
    power: Hourly
    """(plants, steps) per unit of net capacity. What the plant uses while idle is taken off its other hours."""
    heat: Floats
    """(4, plants) means: delivered by the field, not dumped, and left after the store's losses and after starts."""
    gross: Floats
    """Mean power at the generator."""
    net: Floats
    """That less the plant's own use, were it always in service."""


def focused_light(sun: Sun, dni: Hourly, axis: str) -> Hourly:
    """(sites, steps) W/m2 of mirror that would reach the receivers, were the mirrors perfect."""
    return _focused(rows_of(sun.north if axis == "north_south" else sun.east), rows_of(sun.up), rows_of(dni))


@compiled
def _focused(along: Hourly, ups: Hourly, dnis: Hourly) -> Hourly:
    focused = np.empty_like(dnis)
    for site in range(len(dnis)):
        along_axis, up, dni, out = along[site], ups[site], dnis[site], focused[site]
        for step in range(dni.size):
            cosine, lit = trough_view(np.abs(along_axis[step]), up[step], _SPACING, _OVERSHOOT)
            angle = arccos(cosine)
            incidence = np.maximum(cosine + angle * (np.float32(0.0327) - np.float32(0.1351) * angle), _ZERO)
            out[step] = dni[step] * incidence * lit if up[step] >= _STOWED_BELOW else _ZERO
    return focused


def heat_per_watt(area_per_kw: Floats, cycle: Cycle) -> Floats:
    """The block's load for each W/m2 from the field."""
    return area_per_kw * (_NET_SHARE * cycle.efficiency / 1000)


def operate(
    focused: Hourly, temp_air: Hourly, site: Integers, sizes: Plants, cycle: Cycle, step_hours: float
) -> Operation:
    """Run many plants, each on the rows of its `site`. The block runs whenever it has its least load of heat."""
    light_factor, area_per_kw, storage_hours, availability = sizes
    scale, multiple = heat_per_watt(area_per_kw, cycle), area_per_kw / AREA_PER_MULTIPLE
    pumps = _FIELD_PUMPS * multiple / (scale * _MOST_HEAT) ** 3  # the flow is the heat's share of its most
    plants = np.array([light_factor * OPTICS, scale, storage_hours, pumps], np.float32)
    power, totals = _operate(rows_of(focused), rows_of(temp_air), site, plants, cycle, np.float32(step_hours))
    delivered, taken, leaked, used, gross, made, drawn = totals / power.shape[1]
    net = np.maximum(made - drawn - _STANDBY - _DRIVES * multiple, 0) / _NET_SHARE
    power *= (availability * net / np.where(made > 0, made, 1)).astype(np.float32)[:, None]
    return Operation(power, np.array([delivered, taken, taken - leaked, used]), gross / _NET_SHARE, net)


@inlined
def _field(
    absorbed: np.float32, air: np.float32, debt: np.float32, hours: np.float32
) -> tuple[np.float32, np.float32, np.float32]:
    """The W/m2 delivered, the Wh/m2 then owed, and those from the heaters. What is owed is made good first."""
    warm = _RUNNING_LOSS if absorbed > _HOT_LOSS else _HOT_LOSS
    loss = (warm + (_COLD_LOSS - warm) * debt * (_ONE / _MOST_DEBT)) * (_ONE + (_USUAL_AIR - air) * _PER_KELVIN)
    owed = debt + (loss - absorbed) * hours
    owed += _STOPPING_DEBT if (owed > 0) & (debt <= 0) else _ZERO
    delivered = np.minimum(np.maximum(-owed, _ZERO) / hours, _MOST_HEAT)
    return delivered, np.minimum(np.maximum(owed, _ZERO), _MOST_DEBT), np.maximum(owed - _MOST_DEBT, _ZERO)


@inlined
def _block(
    heat: np.float32, stored: np.float32, cold: np.float32, capacity: np.float32, hours: np.float32
) -> tuple[np.float32, np.float32, np.float32, np.float32]:
    """The heat that made power, that which started the block, that left in store, and the share of a start to do."""
    progress = np.minimum(cold, hours / _START_HOURS)
    starting, to_start = progress * _START_HOURS, progress * _START_HEAT
    running = hours - starting
    spare = np.minimum(stored + heat * starting - to_start, capacity) + heat * running
    runs = (spare >= _LEAST_LOAD * running) & (heat + stored > 0)
    used = np.minimum(spare, running) if runs else _ZERO
    # As in SAM, it tries to start on any heat from the field, even if that proves too little.
    spent = to_start if runs else np.minimum(stored + heat * hours, to_start) if heat > 0 else _ZERO
    left = np.minimum(spare - used if runs else stored + heat * hours - spent, capacity)
    return used, spent, left, cold - progress if runs else _ONE


@compiled
def _operate(
    focused: Hourly, temp_air: Hourly, site: Integers, plants: Hourly, cycle: Cycle, hours: np.float32
) -> tuple[Hourly, Floats]:
    count, steps = site.size, focused.shape[1]
    power, totals = np.empty((count, steps), np.float32), np.zeros((7, count))
    lights, airs = np.empty((STRETCH, count), np.float32), np.empty((STRETCH, count), np.float32)
    heats, takens, loads = np.empty_like(lights), np.empty_like(lights), np.empty_like(lights)
    debt, stored, cold = np.zeros(count, np.float32), np.zeros(count, np.float32), np.ones(count, np.float32)
    optics, scale, capacity, pumps = plants[0], plants[1], plants[2], plants[3]
    leak, sums = capacity * np.float32(_STORE_LOSS * hours), np.empty((7, count), np.float32)
    gain, own_use, rate = np.float32(cycle.gain_when_cooler), np.float32(cycle.own_use), _ONE / hours
    best, per_heat, per_scale = np.float32(cycle.most_gain), rate / np.float32(cycle.efficiency), _ONE / scale
    for start in range(0, steps, STRETCH):
        length = min(STRETCH, steps - start)
        side_by_side(focused, site, start, lights[:length])
        side_by_side(temp_air, site, start, airs[:length])
        sums[:] = 0
        # Each step depends on the last, so the plants are the loop that vectorises. Short loops do so best.
        for step in range(length):
            for plant in range(count):
                absorbed = lights[step, plant] * optics[plant]
                delivered, debt[plant], heated = _field(absorbed, airs[step, plant], debt[plant], hours)
                heats[step, plant] = delivered * scale[plant]
                sums[6, plant] += heated * scale[plant] * per_heat
            for plant in range(count):
                held = np.maximum(stored[plant] - leak[plant], _ZERO)
                sums[2, plant] += (stored[plant] - held) * rate
                unpaid = (leak[plant] - stored[plant] + held) * per_scale[plant]  # empty tanks cool too
                debt[plant] += unpaid if debt[plant] > 0 else _ZERO
                used, to_start, left, cold[plant] = _block(
                    heats[step, plant], held, cold[plant], capacity[plant], hours
                )
                loads[step, plant], takens[step, plant] = used * rate, (used + to_start + left - held) * rate
                stored[plant] = left
        for step in range(length):
            for plant in range(count):
                load, taken = loads[step, plant], takens[step, plant]
                at_this_load = best * (_ONE - _PART_LOAD * (_ONE - load) * (_ONE - load))
                gross = load * np.minimum(_ONE + gain * (_DESIGN_AIR - airs[step, plant]), at_this_load)
                net = gross - own_use * load - pumps[plant] * taken * taken * taken
                net -= _STORE_PUMPS * np.abs(taken - load)
                lights[step, plant] = np.maximum(net, _ZERO)
                sums[4, plant] += gross
                sums[6, plant] -= np.minimum(net, _ZERO)
        for row, stretch in ((0, heats), (1, takens), (3, loads), (5, lights)):
            total = sums[row]
            for step in range(length):
                for plant in range(count):
                    total[plant] += stretch[step, plant]
        totals += sums
        one_by_one(lights[:length], start, power)
    return power, totals
