"""Tidal currents and turbines. Speeds are m/s."""

import numpy as np
from numpy.typing import ArrayLike

from enersweep_kernels.arrays import Floats, Hourly, as_hourly

# Periods in seconds of the principal lunar and solar tides.
M2_PERIOD, S2_PERIOD = 12.4206012 * 3600, 12 * 3600.0
SPRING_NEAP_PERIOD = 1 / (1 / S2_PERIOD - 1 / M2_PERIOD)
# The mean new moon of 6 January 2000, in seconds since 1970.
_NEW_MOON = 947_168_400.0


def _by_design(values: ArrayLike) -> Hourly:
    """A number stays one, and one value for each design becomes a column."""
    array = as_hourly(values)
    return array[:, None] if array.ndim == 1 else array


def cubic_power(speed: ArrayLike, cut_in: ArrayLike, rated: ArrayLike, cut_out: ArrayLike) -> Hourly:
    """Power per unit of rated power: `((v - cut_in) / (rated - cut_in))³`, 1 from `rated`, and 0 from `cut_out`.

    The current's sign is ignored. Given one limit for each design, the result is (designs, steps).
    Kharrich et al. (2019).
    """
    flow, start = np.abs(as_hourly(speed)), _by_design(cut_in)
    share = np.clip((flow - start) / (_by_design(rated) - start), 0, 1)
    return as_hourly(share * share * share * (flow < _by_design(cut_out)))


def spring_neap_current(unix_seconds: Floats, spring_peak: ArrayLike, neap_peak: ArrayLike) -> Hourly:
    """The speed of a reversing current made of the principal lunar and solar tides.

    Springs fall at new and full moon. The phase is nominal, so this predicts no real place's slack water.
    Given one peak for each design, the result is (designs, steps).
    """
    turns = 2 * np.pi * (unix_seconds - _NEW_MOON)
    lunar, solar = (as_hourly(np.cos(turns / period)) for period in (M2_PERIOD, S2_PERIOD))
    spring, neap = _by_design(spring_peak), _by_design(neap_peak)
    return as_hourly(np.abs((spring + neap) / 2 * lunar + (spring - neap) / 2 * solar))
