"""The power that a sea state carries. Heights and depths are m, periods s, and power kW per metre of crest."""

from functools import cache
from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Array, Floats, as_floats, ratio

SEA_DENSITY, GRAVITY = 1025.0, 9.81
DEEP_WATER_COEFFICIENT = SEA_DENSITY * GRAVITY**2 / (64 * np.pi) / 1000
_PERIOD_CLASSES = 256


class Spectral(NamedTuple):
    hs: Floats
    te: Floats
    tp: Floats
    tz: Floats


def deep_water_power(hs: Array, te: Array) -> Floats:
    """`ρ g² Hs² Te / (64 π)`. Sierra et al. (2016), Eq. 1."""
    return DEEP_WATER_COEFFICIENT * np.square(hs, dtype=np.float64) * te


def spectral_parameters(frequency: Floats, density: Floats) -> Spectral:
    """Hs = 4 sqrt(m0), Te = m(-1)/m0 and Tz = sqrt(m0/m2) of each row of m²/Hz, by the trapezoid rule.

    A row with a missing value gives NaN, and a flat calm has periods of 0.
    """
    inverse, energy, second = (np.asarray(np.trapezoid(density * frequency**n, frequency)) for n in (-1, 0, 2))
    periods = ratio(inverse, energy), 1 / frequency[density.argmax(axis=-1)], np.sqrt(ratio(energy, second))
    return Spectral(4 * np.sqrt(energy), *(np.where(energy > 0, period, energy) for period in periods))


def group_speed_ratio(period: Floats, depth: Floats | float) -> Floats:
    """A regular wave's group speed over its speed in deep water, by linear theory."""
    deep = (2 * np.pi / period) ** 2 * depth / GRAVITY
    relative_depth = deep / np.sqrt(np.tanh(deep))  # Eckart's start for Newton's method on kh tanh(kh) = deep
    for _ in range(5):
        slope = np.tanh(relative_depth)
        relative_depth -= (relative_depth * slope - deep) / (slope + relative_depth * (1 - slope**2))
    slope = np.tanh(relative_depth)
    return np.asarray(slope + relative_depth * (1 - slope**2))


@cache
def _depth_table() -> tuple[Floats, Floats]:
    """The gain against ln(depth / Te²), on which alone it depends once the spectrum's shape is fixed."""
    frequency = np.geomspace(0.4, 12, 200)
    density = frequency**-5 * np.exp(-1.25 * frequency**-4)
    te = spectral_parameters(frequency, density).te
    log_depth = np.linspace(np.log(1e-4), np.log(10), 600)
    speed = group_speed_ratio(1 / frequency, np.exp(log_depth)[:, None] * te**2)
    flux = density / frequency
    return log_depth, np.asarray(np.trapezoid(flux * speed, frequency) / np.trapezoid(flux, frequency))


def depth_gain(te: Floats, depth: Floats | float) -> Floats:
    """Power at a depth over the deep-water formula's, for a Bretschneider spectrum of this energy period."""
    return np.asarray(np.interp(np.log(depth / np.maximum(te, 1e-3) ** 2), *_depth_table()))


def power_by_period(power: Floats, period: Array) -> tuple[Floats, Floats]:
    """Sums of `power` in narrow classes of period, and each class's mean period weighted by power.

    The depth gain is smooth, so these stand for a whole record at a small part of the cost.
    """
    classes = (period * ((_PERIOD_CLASSES - 1) / max(float(period.max()), 1e-3))).astype(np.int64)
    sums, moments = (as_floats(np.bincount(classes, amounts)) for amounts in (power, power * period))
    return sums[sums > 0], moments[sums > 0] / sums[sums > 0]
