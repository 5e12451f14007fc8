"""Tidal currents and turbines. Speeds are m/s."""

import numpy as np
from numpy.typing import ArrayLike

from enersweep_kernels.arrays import Floats, Hourly, as_hourly
from enersweep_kernels.marine.wave_power import SEA_DENSITY

# Periods in seconds of the principal lunar and solar tides.
M2_PERIOD, S2_PERIOD = 12.4206012 * 3600, 12 * 3600.0
SPRING_NEAP_PERIOD = 1 / (1 / S2_PERIOD - 1 / M2_PERIOD)
# The mean new moon of 6 January 2000, in seconds since 1970.
_NEW_MOON = 947_168_400.0
_LEAST_TIDE_COVERED = 0.8
# Springs and neaps are told apart only from tides spread round their cycle: 1.4 is an even spread.
_WORST_CONDITION = 4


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


def flow_power(speed_cubed: Floats) -> Floats:
    """kW through each m² across a current."""
    return 0.5 * SEA_DENSITY * speed_cubed / 1000


def spring_neap_peaks(unix_seconds: Floats, speed: Hourly, seconds: Floats) -> tuple[float, float]:
    """The mean peak speeds at springs and at neaps, from readings that each stand for `seconds`. NaN if too few.

    Under the two principal tides, the square of each tide's peak is a sinusoid over the spring-neap cycle.
    Fitting that tolerates gaps, and averages out the other tides.
    """
    tide = ((unix_seconds - unix_seconds[0]) // M2_PERIOD).astype(np.int64)
    starts = np.flatnonzero(np.diff(tide, prepend=-1))
    whole = np.add.reduceat(seconds, starts) >= _LEAST_TIDE_COVERED * M2_PERIOD
    peaks = np.maximum.reduceat(speed, starts)[whole].astype(np.float64)
    phase = 2 * np.pi * tide[starts][whole] * M2_PERIOD / SPRING_NEAP_PERIOD
    terms = np.stack([np.ones_like(phase), np.cos(phase), np.sin(phase)], axis=-1)
    if peaks.size < SPRING_NEAP_PERIOD / M2_PERIOD / 2 or np.linalg.cond(terms) > _WORST_CONDITION:
        return np.nan, np.nan
    level, *swing = np.linalg.lstsq(terms, peaks**2)[0]
    return float(np.sqrt(max(level + np.hypot(*swing), 0))), float(np.sqrt(max(level - np.hypot(*swing), 0)))
