"""Measures of one series of yearly cash flows, where `flows[0]` is the (negative) stake."""

import numpy as np

from enersweep_kernels.arrays import Floats
from enersweep_kernels.compiled import lean

# Rates are sought from +100,000 % down to -99 %, as discount factors 1 / (1 + rate).
_LOWEST_FACTOR, _HIGHEST_FACTOR = 1e-3, 100.0


@lean
def _value_and_slope(flows: Floats, factor: float) -> tuple[float, float]:
    value, slope = 0.0, 0.0
    for year in range(flows.size - 1, -1, -1):
        slope = slope * factor + value
        value = value * factor + flows[year]
    return value, slope


@lean
def internal_rate_of_return(flows: Floats) -> float:
    """The highest rate at which the flows are worth 0, or NaN if there is none.

    A late cost adds a second root, often near -100 %. The highest is the one that an investor means:
    the project loses money at any rate above it.
    """
    if not flows[0] < 0 or not _value_and_slope(flows, _LOWEST_FACTOR)[0] < 0:
        return np.nan
    single_root, gained = True, False
    for flow in flows:
        gained |= flow > 0
        single_root &= not (gained and flow < 0)
    low, high = _LOWEST_FACTOR, 1.0 if single_root else 0.1
    while not _value_and_slope(flows, high)[0] >= 0:
        if high > _HIGHEST_FACTOR:
            return np.nan
        # Two roots may lie close together, so step finely.
        low, high = high, high * (2.0 if single_root or high > 2 else 1.01)
    factor = high
    for _ in range(100):
        value, slope = _value_and_slope(flows, factor)
        if value < 0:
            low = factor
        else:
            high = factor
        step = value / slope
        if abs(step) < 1e-14 * factor:
            break
        factor = factor - step if low < factor - step < high else (low + high) / 2
    return 1 / factor - 1


@lean
def payback_years(flows: Floats) -> float:
    """Years until the undiscounted flows first repay the stake, or NaN if they never do."""
    owed = -flows[0]
    if not owed > 0:
        return np.nan
    for year in range(1, flows.size):
        if flows[year] >= owed:
            return float(year - 1 + owed / flows[year])
        owed -= flows[year]
    return np.nan
