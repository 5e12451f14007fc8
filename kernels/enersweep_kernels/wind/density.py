"""Density of moist air."""

from typing import TypeVar, cast

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, as_hourly

Metres = TypeVar("Metres", bound=float | Floats)

STANDARD_DENSITY = 1.225  # kg/m3, at which power curves are stated
_DRY_AIR, _VAPOUR = 287.058, 461.495  # gas constants, J/(kg K)
_GRAVITY = 9.80665
_LAPSE_RATE = 0.0065  # K/m, standard atmosphere


def air_density(temp_air: Hourly, pressure: Hourly, relative_humidity: Hourly, rise: Floats) -> Hourly:
    """kg/m3 at `rise` metres above the readings (°C, Pa, %), as (sites, designs, steps).

    Saturation pressure is Magnus's formula with the constants of Alduchov and Eskridge (1996).
    """
    temp_air, pressure, relative_humidity = (each[..., None, :] for each in (temp_air, pressure, relative_humidity))
    kelvin = temp_air + 273.15
    vapour = relative_humidity / 100 * 610.94 * np.exp(17.625 * temp_air / (temp_air + 243.04))
    density = ((pressure - vapour) / _DRY_AIR + vapour / _VAPOUR) / kelvin
    cooling = 1 - _LAPSE_RATE * as_hourly(rise)[..., None] / kelvin
    return as_hourly(density * cooling ** (_GRAVITY / (_DRY_AIR * _LAPSE_RATE) - 1))


def standard_pressure(elevation: Metres) -> Metres:
    """Pa at `elevation` metres in the standard atmosphere."""
    return cast(Metres, 101325 * (1 - _LAPSE_RATE * elevation / 288.15) ** (_GRAVITY / (_DRY_AIR * _LAPSE_RATE)))
