"""Density of moist air."""

from typing import TypeVar, cast

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, as_hourly, by_site, rows_of
from enersweep_kernels.compiled import compiled

Metres = TypeVar("Metres", bound=float | Floats)

STANDARD_DENSITY = 1.225  # kg/m3, at which power curves are stated
_DRY_AIR, _VAPOUR = 287.058, 461.495  # gas constants, J/(kg K)
_GRAVITY = 9.80665
_LAPSE_RATE = 0.0065  # K/m, standard atmosphere


def air_density(temp_air: Hourly, pressure: Hourly, relative_humidity: Hourly, rise: Floats) -> Hourly:
    """kg/m3 at `rise` metres above the readings (°C, Pa, %), as (sites, designs, steps).

    Saturation pressure is Magnus's formula with the constants of Alduchov and Eskridge (1996).
    """
    return as_hourly(STANDARD_DENSITY * speed_gain(temp_air, pressure, relative_humidity, rise) ** 3)


def speed_gain(temp_air: Hourly, pressure: Hourly, relative_humidity: Hourly | None, rise: Floats) -> Hourly:
    """The cube root of `air_density` over the standard one: what a power curve's speed is scaled by (IEC 61400-12)."""
    if relative_humidity is not None:
        vapour = relative_humidity / 100 * 610.94 * np.exp(17.625 * temp_air / (temp_air + 243.04))
        pressure = as_hourly(pressure - vapour * (1 - _DRY_AIR / _VAPOUR))
    air = rows_of(temp_air)
    gain = _gains(air, rows_of(np.broadcast_to(pressure, temp_air.shape)), by_site(rise, len(air)))
    return gain.reshape(*temp_air.shape[:-1], -1, temp_air.shape[-1])


@compiled
def _gains(temps_air: Hourly, pressures: Hourly, rises: Floats) -> Hourly:
    gains = np.empty((*rises.shape, temps_air.shape[1]), np.float32)
    one, two, power = np.float32(1), np.float32(2), _GRAVITY / (_DRY_AIR * _LAPSE_RATE) - 1
    first, second, third = np.float32(power), np.float32((power - 1) / 2), np.float32((power - 2) / 3)
    for site, design in np.ndindex(rises.shape):
        air, pressure, out = temps_air[site], pressures[site], gains[site, design]
        fall = np.float32(_LAPSE_RATE * rises[site, design])
        for step in range(air.size):
            inverse = one / (air[step] + np.float32(273.15))
            cooling = fall * inverse
            # Series and Halley's iteration vectorise, and the library's powers do not.
            thinning = one - first * cooling * (one - second * cooling * (one - third * cooling))
            share = pressure[step] * inverse * thinning * np.float32(1 / (_DRY_AIR * STANDARD_DENSITY))
            root = (two + share) * np.float32(1 / 3)
            for _ in range(2):
                cube = root * root * root
                root *= (cube + two * share) / (two * cube + share)
            out[step] = root
    return gains


def standard_pressure(elevation: Metres) -> Metres:
    """Pa at `elevation` metres in the standard atmosphere."""
    return cast(Metres, 101325 * (1 - _LAPSE_RATE * elevation / 288.15) ** (_GRAVITY / (_DRY_AIR * _LAPSE_RATE)))


def standard_temperature(elevation: Metres) -> Metres:
    """°C there."""
    return cast(Metres, 15 - _LAPSE_RATE * elevation)
