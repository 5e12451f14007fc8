"""A synthetic village's demand. The shape is invented; only its peak and its yearly energy are given."""

import numpy as np

from enersweep_kernels.arrays import Floats

# Street lights through the night, a small morning rise, and lamps, cooking and television in the evening.
_DAY = (3, 2.7, 2.6, 2.6, 2.7, 3.2, 4.2, 4.8, 4.4, 4, 4, 4.3, 4.8, 4.8, 4.4, 4.1, 4.3, 5.4, 7.6, 9.6, 10, 8.6, 6, 4)
_HOTTEST_DAY = 210


def village_load(peak_kw: float, kwh_per_year: float) -> Floats:
    """kW in each of the 8,760 local hours from 1 January."""
    from scipy.optimize import brentq

    hour = np.arange(8760)
    season = 1 + 0.12 * np.cos(2 * np.pi * (hour / 24 - _HOTTEST_DAY) / 365)
    # Waves of unrelated lengths make days differ, and do so alike on every machine.
    scatter = 1 + sum(0.04 * np.sin(2 * np.pi * hour / period) for period in (5.3, 37.7, 91.1, 263.9))
    shape = np.tile(_DAY, 365) * season * scatter
    shape /= shape.max()
    sharpness = brentq(lambda power: peak_kw * (shape**power).sum() - kwh_per_year, 0.01, 20, xtol=1e-13)
    return np.asarray(peak_kw * shape**sharpness)
