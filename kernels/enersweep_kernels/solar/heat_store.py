"""A heat store that keeps a power block at its nominal load for as long as it can.

Bouramdane et al. (2020), Section 2.3.3. Heat flows are in units of the block's nominal intake, so stored heat is in
hours of full load.
"""

from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, Integers
from enersweep_kernels.compiled import compiled, inlined

# Steps between the two changes of layout: few enough for all plants' values to stay in the first-level cache.
STRETCH = 64
# Fewer plants than this cannot fill a vector, and run faster one after another.
_FEW = 8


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
    run = _in_turn if field.size < _FEW else _together
    load, totals = run(heat, field, scale, capacity / step_hours, efficiency)
    collected, refused, charged, fullest, left = totals * step_hours
    return Dispatch(load, collected, refused / efficiency, charged / efficiency - charged, fullest, left)


@inlined
def _step(incoming: float, stored: float, capacity: float, efficiency: float) -> tuple[float, float, float, float]:
    """The block's load, the heat then in store, what the store took in, and what it had no room for."""
    direct = min(incoming, 1.0)
    unbounded = stored + ((incoming - direct) * efficiency - (1.0 - direct))
    after = min(max(unbounded, 0.0), capacity)
    return min(direct + stored, 1.0), after, max(after - stored, 0.0), max(unbounded - capacity, 0.0)


@compiled
def _in_turn(
    heat: Hourly, field: Integers, scale: Floats, capacity: Floats, efficiency: Floats
) -> tuple[Hourly, Floats]:
    load, totals = np.empty((field.size, heat.shape[1]), np.float32), np.empty((5, field.size))
    for plant in range(field.size):
        own, out = heat[field[plant]], load[plant]
        size, room, kept = scale[plant], capacity[plant], efficiency[plant]
        collected = refused = charged = fullest = stored = 0.0
        for step in range(own.size):
            incoming = own[step] * size
            out[step], stored, charge, excess = _step(incoming, stored, room, kept)
            collected, refused, charged = collected + incoming, refused + excess, charged + charge
            fullest = max(fullest, stored)
        for row, total in enumerate((collected, refused, charged, fullest, stored)):
            totals[row, plant] = total
    return load, totals


@inlined
def side_by_side(series: Hourly, rows: Integers, start: int, out: Hourly) -> None:
    """Copy a stretch of these rows into `out`, as (steps, plants)."""
    for plant in range(rows.size):
        own = series[rows[plant], start : start + len(out)]
        for step in range(len(out)):
            out[step, plant] = own[step]


@inlined
def one_by_one(stretch: Hourly, start: int, series: Hourly) -> None:
    """The way back."""
    for plant in range(len(series)):
        out = series[plant, start : start + len(stretch)]
        for step in range(len(stretch)):
            out[step] = stretch[step, plant]


@compiled
def _together(
    heat: Hourly, field: Integers, scale: Floats, capacity: Floats, efficiency: Floats
) -> tuple[Hourly, Floats]:
    plants, steps = field.size, heat.shape[1]
    load, flows = np.empty((plants, steps), np.float32), np.empty((STRETCH, plants), np.float32)
    totals = np.zeros((5, plants))
    collected, refused, charged, fullest, stored = totals[0], totals[1], totals[2], totals[3], totals[4]
    for start in range(0, steps, STRETCH):
        count = min(STRETCH, steps - start)
        side_by_side(heat, field, start, flows[:count])
        # Each step depends on the last, so the plants are the loop that vectorises.
        for step in range(count):
            now = flows[step]
            for plant in range(plants):
                incoming = now[plant] * scale[plant]
                now[plant], after, charge, excess = _step(incoming, stored[plant], capacity[plant], efficiency[plant])
                stored[plant], fullest[plant] = after, max(fullest[plant], after)
                collected[plant] += incoming
                refused[plant] += excess
                charged[plant] += charge
        one_by_one(flows[:count], start, load)
    return load, totals


@compiled
def block_power(load: Hourly, generator_efficiency: Floats) -> Hourly:
    """Net power per unit of capacity. The generator's loss at full load is lost at every load (Eq. A10)."""
    power = np.empty_like(load)
    for plant in range(load.shape[0]):
        efficiency, own, out = np.float32(generator_efficiency[plant]), load[plant], power[plant]
        for step in range(own.size):
            out[step] = np.maximum(np.float32(1) - (np.float32(1) - own[step]) / efficiency, np.float32(0))
    return power
