"""Areas and distances on a spherical Earth. Angles are degrees."""

import numpy as np
from numpy.typing import ArrayLike

from enersweep_kernels.arrays import Array, Floats

EARTH_RADIUS_KM = 6371.0072  # the sphere with the area of WGS 84
METRES_PER_DEGREE = 1000 * EARTH_RADIUS_KM * np.pi / 180
_EQUATOR_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669438


def cell_area(latitude: Floats, step: float) -> Floats:
    """km2 of a square cell `step` degrees wide, centred at `latitude`."""
    south, north = (np.radians(np.clip(latitude + half, -90, 90)) for half in (-step / 2, step / 2))
    return np.asarray(EARTH_RADIUS_KM**2 * np.radians(step) * (np.sin(north) - np.sin(south)))


def degree_lengths(latitude: Floats) -> tuple[Floats, Floats]:
    """Metres in a degree of latitude, and in one of longitude, on WGS 84."""
    flattened = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(latitude)) ** 2
    across = np.radians(_EQUATOR_M) / np.sqrt(flattened)
    return across * (1 - _ECCENTRICITY_SQUARED) / flattened, across * np.cos(np.radians(latitude))


def unit_vectors(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Points on the unit sphere, along a new last axis."""
    phi, lam = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def chord_to_km(chord: Floats) -> Floats:
    """The great-circle distance between two unit vectors that lie `chord` apart."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))


def coming_from(eastward: Array, northward: Array) -> Array:
    """The direction that a wind with these components comes from, clockwise from north."""
    return np.asarray(np.degrees(np.arctan2(eastward, northward)) + 180)


def local_metres(latitude: Floats, longitude: Floats) -> Floats:
    """(east, north) from the first of some places that lie near each other."""
    east = ((longitude - longitude[0] + 180) % 360 - 180) * np.cos(np.radians(latitude.mean()))
    return np.asarray(np.radians(np.column_stack([east, latitude - latitude[0]])) * (1000 * EARTH_RADIUS_KM))
