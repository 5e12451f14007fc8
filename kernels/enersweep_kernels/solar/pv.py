"""Photovoltaic power from plane irradiance and air temperature."""

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly
from enersweep_kernels.compiled import compiled


@compiled
def pv_power(plane: Hourly, temp_air: Hourly, temperature_coefficient: Floats, noct: Floats) -> Hourly:
    """Power per unit of capacity before the performance ratio, as (designs, steps).

    `plane` is W/m2 and the temperatures are °C. Cells run `noct - 20` degrees above the air at
    800 W/m2, and power changes by `temperature_coefficient` for each degree above 25 °C.
    """
    power = np.empty_like(plane)
    for design in range(plane.shape[0]):
        heating = np.float32((noct[design] - 20) / 800)
        coefficient = np.float32(temperature_coefficient[design])
        irradiance, out = plane[design], power[design]
        for step in range(irradiance.size):
            excess = temp_air[step] + heating * irradiance[step] - np.float32(25)
            derating = np.maximum(np.float32(1) + coefficient * excess, np.float32(0))
            out[step] = irradiance[step] * np.float32(1e-3) * derating
    return power
