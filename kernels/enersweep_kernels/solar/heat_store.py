"""A heat store that keeps a power block at its nominal load for as long as it can.

Bouramdane et al. (2020), Section 2.3.3. Heat flows are in units of the block's nominal intake, so stored heat is in
hours of full load.
"""

from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, Integers
from enersweep_kernels.compiled import compiled

# Steps between the two changes of layout: few enough for all plants' values to stay in the first-level cache.
_STRETCH = 64


class Dispatch(NamedTuple):
    load: Hourly
    """(plants, steps) heat into the power block, from 0 to 1."""
    collected: Floats
    dumped: Floats
    """Heat that neither the block nor the store had room for."""
    lost: Floats
    """Heat lost on charging."""
    fullest: Floats
    """The most that the store held."""
    left: Floats
    """What it holds at the end. It starts empty."""


def dispatch(
    heat: Hourly, field: Integers, scale: Floats, capacity: Floats, efficiency: Floats, step_hours: float
) -> Dispatch:
    """Run many plants. Each takes `heat[field] * scale`, and stores `efficiency` of its surplus, up to `capacity`."""
    load, totals = _dispatch(heat, field, scale, capacity / step_hours, efficiency)
    collected, refused, charged, fullest, left = totals * step_hours
    return Dispatch(load, collected, refused / efficiency, charged / efficiency - charged, fullest, left)


@compiled
def _dispatch(
    heat: Hourly, field: Integers, scale: Floats, capacity: Floats, efficiency: Floats
) -> tuple[Hourly, Floats]:
    plants, steps = field.size, heat.shape[1]
    load, flows = np.empty((plants, steps), np.float32), np.empty((_STRETCH, plants), np.float32)
    collected, refused, charged = np.zeros(plants), np.zeros(plants), np.zeros(plants)
    fullest, stored = np.zeros(plants), np.zeros(plants)
    for start in range(0, steps, _STRETCH):
        count = min(_STRETCH, steps - start)
        for plant in range(plants):
            own = heat[field[plant], start : start + count]
            for step in range(count):
                flows[step, plant] = own[step]
        # Each step depends on the last, so the plants are the loop that vectorises.
        for step in range(count):
            for plant in range(plants):
                incoming = flows[step, plant] * scale[plant]
                direct = np.minimum(incoming, 1.0)
                drawn = np.minimum(1.0 - direct, stored[plant])
                offered = (incoming - direct) * efficiency[plant]
                charge = np.minimum(offered, capacity[plant] - stored[plant])
                stored[plant] = np.minimum(np.maximum(stored[plant] + charge - drawn, 0.0), capacity[plant])
                flows[step, plant] = direct + drawn
                collected[plant] += incoming
                refused[plant] += offered - charge
                charged[plant] += charge
                fullest[plant] = np.maximum(fullest[plant], stored[plant])
        for plant in range(plants):
            out = load[plant, start : start + count]
            for step in range(count):
                out[step] = flows[step, plant]
    return load, np.stack((collected, refused, charged, fullest, stored))


@compiled
def block_power(load: Hourly, generator_efficiency: Floats) -> Hourly:
    """Net power per unit of capacity. The generator's loss at full load is lost at every load (Eq. A10)."""
    power = np.empty_like(load)
    for plant in range(load.shape[0]):
        efficiency, own, out = np.float32(generator_efficiency[plant]), load[plant], power[plant]
        for step in range(own.size):
            out[step] = np.maximum(np.float32(1) - (np.float32(1) - own[step]) / efficiency, np.float32(0))
    return power
