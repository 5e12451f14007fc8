"""Curves of power and of thrust for a turbine that has none of its own."""

import numpy as np

from enersweep_kernels.arrays import Floats
from enersweep_kernels.wind.density import STANDARD_DENSITY

# SAM's defaults for a turbine that is given by its design.
POWER_COEFFICIENT, TURBULENCE = 0.45, 0.1
CUT_IN, CUT_OUT = 3.0, 25.0
# That of PyWake's generic turbine below its rated speed.
THRUST = 0.8


def generic_power(specific_power: float) -> tuple[Floats, Floats]:
    """Speeds, and power per unit of nameplate, for `specific_power` W/m2 of rotor. Gusts round the curve's corners."""
    from scipy.special import ndtri

    speed = np.arange(2, CUT_OUT + 0.1, 0.25)
    gusts = speed[:, None] * (1 + TURBULENCE * ndtri((np.arange(200) + 0.5) / 200))
    steady = np.minimum(STANDARD_DENSITY / 2 * POWER_COEFFICIENT * gusts**3 / specific_power, 1)
    return speed, (steady * (gusts >= CUT_IN)).mean(axis=1)


def generic_thrust(speed: Floats, power: Floats) -> Floats:
    """The thrust coefficient at a curve's speeds: 0.8 up to its best efficiency, then falling by momentum theory."""
    efficiency = power / np.maximum(speed, 0.1) ** 3
    share = np.where(np.arange(speed.size) < efficiency.argmax(), 1, efficiency / efficiency.max())
    induction = np.linspace(0, (1 - np.sqrt(1 - THRUST)) / 2, 200)
    taken = induction * (1 - induction) ** 2
    return np.where(power > 0, np.interp(share, taken / taken[-1], 4 * induction * (1 - induction)), 0)
