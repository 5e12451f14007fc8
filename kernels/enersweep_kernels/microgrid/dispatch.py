"""Hourly dispatch of many microgrids at once.

PV, wind, tidal power and the battery share a DC bus. The load, biomass and diesel share an AC bus, and the
inverter joins the two. Steps are hours, so kW and kWh are the same number.
"""

from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import HOURS_PER_YEAR, Floats, Hourly, Integers, as_hourly
from enersweep_kernels.compiled import lean


class Plants(NamedTuple):
    """One value for each design, or one for all. The first four scale the rows of the hourly series."""

    load: Floats
    pv: Floats
    wind: Floats
    tidal: Floats
    biomass_kw: Floats
    diesel_kw: Floats
    diesel_min_kw: Floats
    cycle_charging: Floats
    """1 where a running generator also fills the battery; 0 where it only follows the load."""
    usable_kwh: Floats
    battery_kw: Floats
    """The limit on charging and on discharging."""
    round_trip: Floats
    """The battery's efficiency. All its loss falls on charging."""
    inverter_efficiency: Floats


POWERS = ("diesel", "discharge", "charge", "dumped", "inverter_loss", "unserved")
# `beyond_diesel` is the load that would go unserved without the battery.
FLOWS = (*POWERS, "diesel_hours", "lost_load_hours", "beyond_diesel")
_LOAD, _PV, _WIND, _TIDAL, _BIOMASS, _RATING, _LEAST, _CYCLING, _USABLE, _POWER, _ROUND_TRIP, _INVERTER = range(12)
# Running values and the sums of `FLOWS` follow the plants in the same scratch array.
_PER_ROUND_TRIP, _PER_INVERTER, _STORED, _OPENING, _SUMS = range(12, 17)
_DIESEL, _DISCHARGE, _CHARGE, _DUMPED, _LOSS, _UNSERVED, _RUNNING, _LOST, _BEYOND, _ROWS = range(_SUMS, _SUMS + 10)

# A fixed width puts every row at a constant offset, which lets the compiler vectorise across designs.
LANES = 48
# Sums move to float64 this often, before float32 rounding can build up.
_HOURS_PER_SUM = 120
_WARM_UP_HOURS = 14 * 24
_ZERO, _ONE = np.float32(0), np.float32(1)
# A shortfall below this share of the load is rounding: it starts no generator and loses no hour.
_ROUNDING = np.float32(2e-6)


def yearly_flows(series: Hourly, year_edges: Integers, plants: Plants) -> Floats:
    """Each of `FLOWS` summed over 8,760 hours, as (flow, year, design).

    `series` is (4, hours): the load, then PV, wind and tidal power for a size of 1. `year_edges` holds the first
    hour of each year and the end of the last. No year ends with less in the battery than it began with.
    """
    table = _table(plants)
    designs = table.shape[1]
    sums = np.empty((len(FLOWS), len(year_edges) - 1, -(-designs // LANES) * LANES))
    _run_years(as_hourly(series), np.array(year_edges, np.int64), table, _scratch(), sums)
    return sums[..., :designs] * (HOURS_PER_YEAR / np.diff(year_edges))[:, None]


def hourly_flows(series: Hourly, plant: Plants) -> tuple[Hourly, Hourly]:
    """One design through one year: `FLOWS` as (flow, hour), and the usable kWh stored at each edge of an hour."""
    series, scratch = as_hourly(series), _scratch()
    hours = series.shape[1]
    _run_years(series, np.array([0, hours], np.int64), _table(plant), scratch, np.empty((len(FLOWS), 1, LANES)))
    flows, stored = np.empty((len(FLOWS), hours), np.float32), np.empty(hours + 1, np.float32)
    _trace(series, scratch, flows, stored)
    return flows, stored


def _table(plants: Plants) -> Hourly:
    table = np.empty((len(plants), max(np.size(values) for values in plants)), np.float32)
    for row, values in zip(table, plants, strict=True):
        row[:] = values
    return table


def _scratch() -> Hourly:
    """Starts on a cache line, so that no vector straddles two."""
    spare = np.zeros(_ROWS * LANES + 16, np.float32)
    return spare[-spare.ctypes.data % 64 // 4 :][: _ROWS * LANES]


@lean
def _run_hours(series: Hourly, first: int, end: int, s: Hourly) -> None:
    """Renewables, then the battery, then diesel. A surplus charges the battery, and the rest is dumped."""
    n = LANES
    for slot in range(_SUMS * n, _ROWS * n):
        s[slot] = _ZERO
    for hour in range(np.uint64(first), np.uint64(end)):  # unsigned: no check for negative indices
        load, pv, wind, tidal = series[_LOAD, hour], series[_PV, hour], series[_WIND, hour], series[_TIDAL, hour]
        for j in range(n):
            inverter, per_inverter = s[_INVERTER * n + j], s[_PER_INVERTER * n + j]
            stored, usable, power = s[_STORED * n + j], s[_USABLE * n + j], s[_POWER * n + j]
            demand = load * s[_LOAD * n + j]
            dc = pv * s[_PV * n + j] + wind * s[_WIND * n + j] + tidal * s[_TIDAL * n + j]
            net = demand - s[_BIOMASS * n + j]
            need = max(net, _ZERO)
            direct = min(dc, need * per_inverter)
            deficit = max(need - dc * inverter, _ZERO)

            available = min(stored, power) * inverter
            room = min((usable - stored) * s[_PER_ROUND_TRIP * n + j], power)
            short = deficit - available
            asked = short + s[_CYCLING * n + j] * (available + room * per_inverter)
            diesel = min(max(asked, s[_LEAST * n + j]), s[_RATING * n + j]) if short > _ROUNDING * demand else _ZERO
            discharge = min(max(deficit - diesel, _ZERO), available) * per_inverter
            lost = short - diesel > _ROUNDING * demand

            spare_dc, spare_ac = dc - direct, max(-net, _ZERO) + max(diesel - deficit, _ZERO)
            charge = min(spare_dc + spare_ac * inverter, room)
            rectified = max(charge - spare_dc, _ZERO) * per_inverter
            s[_STORED * n + j] = min(max(stored + charge * s[_ROUND_TRIP * n + j] - discharge, _ZERO), usable)

            s[_DIESEL * n + j] += diesel
            s[_DISCHARGE * n + j] += discharge
            s[_CHARGE * n + j] += charge
            s[_DUMPED * n + j] += max(spare_dc - charge, _ZERO) + max(spare_ac - rectified, _ZERO)
            s[_LOSS * n + j] += (direct + discharge + rectified) * (_ONE - inverter)
            s[_UNSERVED * n + j] += short - diesel if lost else _ZERO
            s[_RUNNING * n + j] += _ONE if diesel > _ZERO else _ZERO
            s[_LOST * n + j] += _ONE if lost else _ZERO
            s[_BEYOND * n + j] += max(deficit - s[_RATING * n + j], _ZERO)


@lean
def _run_year(series: Hourly, first: int, end: int, s: Hourly, sums: Floats, year: int, start: int) -> None:
    n = LANES
    sums[:, year, start : start + n] = 0
    for j in range(n):
        s[_STORED * n + j] = s[_OPENING * n + j]
    for hour in range(first, end, _HOURS_PER_SUM):
        _run_hours(series, hour, min(hour + _HOURS_PER_SUM, end), s)
        for flow in range(_ROWS - _SUMS):
            own = sums[flow, year, start : start + n]
            for j in range(n):
                own[j] += s[(_SUMS + flow) * n + j]


@lean
def _reopen(s: Hourly, last_try: bool) -> bool:
    """Move each opening charge that the year did not return to, and say whether any moved.

    It moves to the closing charge. If even that is not paid back, it moves to empty.
    """
    moved = False
    for j in range(LANES):
        gain = s[_STORED * LANES + j] - s[_OPENING * LANES + j]
        if (-gain if last_try else abs(gain)) > _ROUNDING * s[_USABLE * LANES + j]:
            s[_OPENING * LANES + j] = _ZERO if last_try else s[_STORED * LANES + j]
            moved = True
    return moved


@lean
def _run_years(series: Hourly, edges: Integers, table: Hourly, s: Hourly, sums: Floats) -> None:
    n, designs = LANES, table.shape[1]
    for start in range(0, designs, n):
        for j in range(n):
            for row in range(table.shape[0]):
                s[row * n + j] = table[row, min(start + j, designs - 1)]
            s[_PER_ROUND_TRIP * n + j] = _ONE / s[_ROUND_TRIP * n + j]
            s[_PER_INVERTER * n + j] = _ONE / s[_INVERTER * n + j]
        for year in range(edges.size - 1):
            first, end = edges[year], edges[year + 1]
            # A battery forgets its past once full or empty, so the last days nearly always give the closing charge.
            for j in range(n):
                s[_STORED * n + j] = _ZERO
            _run_hours(series, max(first, end - _WARM_UP_HOURS), end, s)
            for j in range(n):
                s[_OPENING * n + j] = s[_STORED * n + j]
            for attempt in range(3):
                _run_year(series, first, end, s, sums, year, start)
                if attempt == 2 or not _reopen(s, attempt == 1):
                    break


@lean
def _trace(series: Hourly, s: Hourly, flows: Hourly, stored: Hourly) -> None:
    """Replay the year that `s` has just run, an hour at a time."""
    for j in range(LANES):
        s[_STORED * LANES + j] = s[_OPENING * LANES + j]
    stored[0] = s[_STORED * LANES]
    for hour in range(series.shape[1]):
        _run_hours(series, hour, hour + 1, s)
        stored[hour + 1] = s[_STORED * LANES]
        for flow in range(flows.shape[0]):
            flows[flow, hour] = s[(_SUMS + flow) * LANES]
