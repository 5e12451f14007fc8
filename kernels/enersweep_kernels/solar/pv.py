"""Photovoltaic power from plane irradiance and air temperature."""

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, by_site, rows_of
from enersweep_kernels.compiled import compiled, inlined


def pv_power(plane: Hourly, temp_air: Hourly, temperature_coefficient: Floats, noct: Floats) -> Hourly:
    """Power per unit of capacity before the performance ratio, as (sites, designs, steps).

    `plane` is W/m2 and the temperatures are °C. Cells run `noct - 20` degrees above the air at
    800 W/m2, and power changes by `temperature_coefficient` for each degree above 25 °C.
    """
    air = rows_of(temp_air)
    designs = (by_site(each, len(air)).ravel() for each in (temperature_coefficient, noct))
    return _pv_power(rows_of(plane), air, *designs).reshape(plane.shape)


@inlined
def module_power(irradiance: np.float32, cell: np.float32, coefficient: np.float32) -> np.float32:
    """Power per unit of nameplate, at a cell temperature in °C."""
    derating = np.maximum(np.float32(1) + coefficient * (cell - np.float32(25)), np.float32(0))
    return np.float32(irradiance * np.float32(1e-3) * derating)


@compiled
def _pv_power(plane: Hourly, temp_air: Hourly, temperature_coefficient: Floats, noct: Floats) -> Hourly:
    power, designs = np.empty_like(plane), len(plane) // len(temp_air)
    for row in range(len(plane)):
        heating = np.float32((noct[row] - 20) / 800)
        coefficient = np.float32(temperature_coefficient[row])
        irradiance, air, out = plane[row], temp_air[row // designs], power[row]
        for step in range(irradiance.size):
            out[step] = module_power(irradiance[step], air[step] + heating * irradiance[step], coefficient)
    return power
