"""Irradiance on a fixed or tracking plane, by Hay-Davies-Klucher-Reindl (Reindl et al. 1990)."""

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, by_site, rows_of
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
    """W/m2 on each design's plane, as (sites, designs, steps).

    `tilt` and `azimuth` (clockwise from north) are degrees, one per design. A negative `albedo`
    stands for `measured_albedo`. Trackers turn without limit or shading, and lie flat at night.
    """
    # Any finite series will do for an albedo that is unused.
    ground = ghi if measured_albedo is None else measured_albedo
    east, north, up, *light = (rows_of(each) for each in (*sun[:3], ghi, dni, dhi, ground))
    tilt, azimuth, albedo = (by_site(each, len(up)) for each in (np.radians(tilt), np.radians(azimuth), albedo))
    planes = _planes(east, north, up, sun.dni_extra, MOUNTS.index(mount), tilt, azimuth, albedo, *light)
    return planes.reshape(*ghi.shape[:-1], -1, ghi.shape[-1])


@inlined
def orient(mount: int, east: Hourly, north: Hourly, up: Hourly, tilt: float, azimuth: float, out: Hourly) -> None:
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
    ups: Hourly,
    dni_extra: Hourly,
    mount: int,
    tilt: Floats,
    azimuth: Floats,
    albedo: Floats,
    ghis: Hourly,
    dnis: Hourly,
    dhis: Hourly,
    measured_albedos: Hourly,
) -> Hourly:
    (sites, designs), steps = tilt.shape, dni_extra.size
    planes, angles = np.empty((sites, designs, steps), np.float32), np.empty((2, steps), np.float32)
    directed, isotropic, horizon = np.empty_like(dni_extra), np.empty_like(dni_extra), np.empty_like(dni_extra)
    cos_incidence, cos_tilt = angles[0], angles[1]
    for site in range(sites):
        up, ghi, dni, dhi, measured_albedo = ups[site], ghis[site], dnis[site], dhis[site], measured_albedos[site]
        for step in range(steps):
            beam = np.minimum(dni[step], dni_extra[step]) if up[step] > 0 else _ZERO
            circumsolar = dhi[step] * beam / dni_extra[step]
            directed[step] = beam + circumsolar / np.maximum(up[step], np.float32(MIN_COS_ZENITH))
            isotropic[step] = dhi[step] - circumsolar
            beam_share = beam * up[step] / ghi[step] if ghi[step] > 0 else _ZERO
            horizon[step] = np.sqrt(np.minimum(beam_share, _ONE))
        for design in range(designs):
            orient(mount, east[site], north[site], up, tilt[site, design], azimuth[site, design], angles)
            plane = planes[site, design]
            own_albedo = np.float32(max(albedo[site, design], 0.0))
            uses_measured = _ONE if albedo[site, design] < 0 else _ZERO
            for step in range(steps):
                ground_view = np.maximum(_HALF * (_ONE - cos_tilt[step]), _ZERO)  # sin(tilt / 2) squared
                brightening = _ONE + horizon[step] * ground_view * np.sqrt(ground_view)
                plane[step] = (
                    directed[step] * np.maximum(cos_incidence[step], _ZERO)
                    + isotropic[step] * (_ONE - ground_view) * brightening
                    + ghi[step] * (own_albedo + uses_measured * measured_albedo[step]) * ground_view
                )
    return planes
