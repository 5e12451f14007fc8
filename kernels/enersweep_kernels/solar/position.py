"""Where the sun is. The costly part depends on time alone, so all sites share it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, Integers, as_hourly
from enersweep_kernels.compiled import compiled

SOLAR_CONSTANT = 1366.1  # W/m2, ASTM E-490, as in pvlib
_DAY = 86400.0
_DAYS_PER_TABLE = 128
_DELTA_T = 67.0  # seconds between terrestrial and universal time; pvlib's default


class Ephemeris(NamedTuple):
    """The unit vector to the sun in Earth-fixed axes: x to 0 N 0 E, y to 0 N 90 E, z to the north pole."""

    x: Hourly
    y: Hourly
    z: Hourly
    dni_extra: Hourly


class Sun(NamedTuple):
    """The unit vector to the apparent sun at each site. `up` is the cosine of the zenith angle."""

    east: Hourly
    north: Hourly
    up: Hourly
    dni_extra: Hourly
    """(steps,), as it is the same at every site."""

    def at(self, sites: int | slice | Integers) -> "Sun":
        return Sun(self.east[sites], self.north[sites], self.up[sites], self.dni_extra)


@lru_cache(maxsize=512)
def _daily_table(table: int) -> Floats:
    """Hour angle at Greenwich, declination (radians) and W/m2 above the air, at each 00:00 UTC."""
    from pvlib import spa

    seconds = (table * _DAYS_PER_TABLE + np.arange(_DAYS_PER_TABLE)) * _DAY
    arguments = (seconds, 0, 0, 0, 0, 0, _DELTA_T, 0, 1)
    sidereal_time, right_ascension, declination = spa.solar_position_numpy(*arguments, sst=True)
    distance = spa.earthsun_distance(seconds, _DELTA_T, 1)
    hour_angle = (sidereal_time - right_ascension) % 360
    return np.stack([np.radians(hour_angle), np.radians(declination), SOLAR_CONSTANT / distance**2])


def ephemeris(unix_seconds: Floats) -> Ephemeris:
    """The sun at each instant: NREL's algorithm (Reda and Andreas 2004) once a day, interpolated."""
    days = unix_seconds / _DAY
    first, last = int(days.min() // _DAYS_PER_TABLE), int((days.max() + 1) // _DAYS_PER_TABLE)
    daily = np.concatenate([_daily_table(table) for table in range(first, last + 1)], axis=1)
    nodes = first * _DAYS_PER_TABLE + np.arange(daily.shape[1])
    at_midnight, declination, dni_extra = (np.interp(days, nodes, row) for row in daily)
    hour_angle = as_hourly(at_midnight + 2 * np.pi * (days % 1))
    declination = as_hourly(declination)
    return Ephemeris(
        np.cos(declination) * np.cos(hour_angle),
        -np.cos(declination) * np.sin(hour_angle),
        np.sin(declination),
        as_hourly(dni_extra),
    )


def sun_at(sky: Ephemeris, latitude: float | Floats, longitude: float | Floats) -> Sun:
    """The apparent sun at one place or several (degrees), refracted as at sea level."""
    phi, lam = np.radians(latitude), np.radians(longitude)
    rotations = as_hourly([np.sin(phi), np.cos(phi), np.sin(lam), np.cos(lam)]).reshape(4, -1)
    east, north, up = _to_local_axes(sky.x, sky.y, sky.z, rotations).reshape(3, *np.shape(phi), -1)
    return Sun(east, north, up, sky.dni_extra)


@compiled
def _to_local_axes(x: Hourly, y: Hourly, z: Hourly, rotations: Hourly) -> Hourly:
    axes = np.empty((3, rotations.shape[1], x.size), np.float32)
    for site in range(rotations.shape[1]):
        sin_lat, cos_lat, sin_lon, cos_lon = rotations[:, site]
        east, north, up = axes[0, site], axes[1, site], axes[2, site]
        for step in range(x.size):
            outward = cos_lon * x[step] + sin_lon * y[step]
            to_east = cos_lon * y[step] - sin_lon * x[step]
            to_north = cos_lat * z[step] - sin_lat * outward
            height = cos_lat * outward + sin_lat * z[step]
            # Saemundsson's refraction in radians, with the sine of the height for the small angles in it.
            lift = np.float32(2.967e-4) / (height + np.float32(3.138e-3) / (height + np.float32(0.0892)))
            height += lift if height > np.float32(-0.01455) else np.float32(0)
            shrink = np.float32(1) / np.sqrt(to_east * to_east + to_north * to_north + height * height)
            east[step], north[step], up[step] = to_east * shrink, to_north * shrink, height * shrink
    return axes
