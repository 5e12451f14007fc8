"""Irradiance on a fixed or tracking plane, by Hay-Davies-Klucher-Reindl (Reindl et al. 1990)."""

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, as_floats
from enersweep_kernels.compiled import compiled, inlined
from enersweep_kernels.solar.position import Sun

MOUNTS = ("fixed", "east_west_axis", "north_south_axis", "vertical_axis", "two_axis")
_FIXED, _EAST_WEST_AXIS, _NORTH_SOUTH_AXIS, _VERTICAL_AXIS, _TWO_AXIS = range(5)

# Dividing by a smaller cosine of the zenith makes the beam ratio explode at sunrise and sunset.
MIN_COS_ZENITH = 0.065
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)


def plane_irradiance(
    sun: Sun,
    ghi: Hourly,
    dni: Hourly,
    dhi: Hourly,
    *,
    mount: str,
    tilt: Floats,
    azimuth: Floats,
    albedo: Floats,
    measured_albedo: Hourly | None = None,
) -> Hourly:
    """W/m2 on each design's plane, as (designs, steps).

    `tilt` and `azimuth` (clockwise from north) are degrees, one per design. A negative `albedo`
    stands for `measured_albedo`. Trackers turn without limit or shading, and lie flat at night.
    """
    return _planes(
        *sun,
        ghi,
        dni,
        dhi,
        MOUNTS.index(mount),
        as_floats(np.radians(tilt)),
        as_floats(np.radians(azimuth)),
        as_floats(albedo),
        ghi if measured_albedo is None else measured_albedo,  # any finite series will do where it is unused
    )


@inlined
def _orient(mount: int, east: Hourly, north: Hourly, up: Hourly, tilt: float, azimuth: float, out: Hourly) -> None:
    """Fill `out` with the cosine of the angle of incidence (row 0) and of the plane's tilt (row 1)."""
    cos_incidence, cos_tilt = out[0], out[1]
    upward, sideways = np.float32(np.cos(tilt)), np.float32(np.sin(tilt))
    if mount == _FIXED:
        eastward, northward = np.float32(sideways * np.sin(azimuth)), np.float32(sideways * np.cos(azimuth))
        for step in range(up.size):
            cos_incidence[step] = eastward * east[step] + northward * north[step] + upward * up[step]
        cos_tilt[:] = upward
    elif mount == _VERTICAL_AXIS:
        for step in range(up.size):
            sin_zenith = np.sqrt(east[step] * east[step] + north[step] * north[step])
            cos_incidence[step] = upward * up[step] + sideways * sin_zenith
        cos_tilt[:] = upward
    elif mount == _TWO_AXIS:
        cos_incidence[:] = _ONE
        for step in range(up.size):
            cos_tilt[step] = up[step] if up[step] > 0 else _ONE
    else:
        across = north if mount == _EAST_WEST_AXIS else east
        for step in range(up.size):
            cosine = np.sqrt(across[step] * across[step] + up[step] * up[step])
            cos_incidence[step] = cosine
            cos_tilt[step] = up[step] / cosine if up[step] > 0 else _ONE


@compiled
def _planes(
    east: Hourly,
    north: Hourly,
    up: Hourly,
    dni_extra: Hourly,
    ghi: Hourly,
    dni: Hourly,
    dhi: Hourly,
    mount: int,
    tilt: Floats,
    azimuth: Floats,
    albedo: Floats,
    measured_albedo: Hourly,
) -> Hourly:
    steps = up.size
    directed, isotropic, horizon = np.empty_like(up), np.empty_like(up), np.empty_like(up)
    for step in range(steps):
        beam = np.minimum(dni[step], dni_extra[step]) if up[step] > 0 else _ZERO
        circumsolar = dhi[step] * beam / dni_extra[step]
        directed[step] = beam + circumsolar / np.maximum(up[step], np.float32(MIN_COS_ZENITH))
        isotropic[step] = dhi[step] - circumsolar
        beam_share = beam * up[step] / ghi[step] if ghi[step] > 0 else _ZERO
        horizon[step] = np.sqrt(np.minimum(beam_share, _ONE))

    planes = np.empty((tilt.size, steps), np.float32)
    angles = np.empty((2, steps), np.float32)
    cos_incidence, cos_tilt = angles[0], angles[1]
    for design in range(tilt.size):
        _orient(mount, east, north, up, tilt[design], azimuth[design], angles)
        plane = planes[design]
        own_albedo = np.float32(max(albedo[design], 0.0))
        uses_measured = _ONE if albedo[design] < 0 else _ZERO
        for step in range(steps):
            ground_view = np.maximum(_HALF * (_ONE - cos_tilt[step]), _ZERO)  # sin(tilt / 2) squared
            brightening = _ONE + horizon[step] * ground_view * np.sqrt(ground_view)
            plane[step] = (
                directed[step] * np.maximum(cos_incidence[step], _ZERO)
                + isotropic[step] * (_ONE - ground_view) * brightening
                + ghi[step] * (own_albedo + uses_measured * measured_albedo[step]) * ground_view
            )
    return planes
