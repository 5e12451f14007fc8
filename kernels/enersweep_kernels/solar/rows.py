"""The light that the cells get in long, parallel rows of modules, which shade each other and the ground.

Views are by Hottel's crossed strings, averaged over a module and over the ground (Mikofski et al. 2019).
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, as_hourly, by_site, rows_of
from enersweep_kernels.compiled import compiled, inlined
from enersweep_kernels.solar.perez import Sky
from enersweep_kernels.solar.plane import MOUNTS, orient
from enersweep_kernels.solar.position import Sun

_FIXED, _EAST_WEST_AXIS, _NORTH_SOUTH_AXIS = range(3)
_DEGREE = 7
# The share of the rear's light that the rack stops: pvlib's default.
_RACK_SHADE = 0.02
# Backtracking leaves this much shade by rounding alone.
_NO_SHADE = np.float32(1e-4)
_ZERO, _HALF, _ONE, _THIRD = np.float32(0), np.float32(0.5), np.float32(1), np.float32(1 / 3)

# Tuples, as the compiler must assume that an array changes under it, and then does not vectorise.
Glass = tuple[tuple[np.float32, ...], ...]


class Rows(NamedTuple):
    """(sites, designs). Angles are degrees."""

    tilt: Floats
    azimuth: Floats
    albedo: Floats
    """Negative for the measured one."""
    ground_cover: Floats
    rotation_limit: Floats
    bifaciality: Floats


class RowLight(NamedTuple):
    cells: Hourly
    """(sites, designs, steps) W/m2 that the cells can use."""
    means: Floats
    """(sites, designs, 3) mean W/m2 on the front: standing alone, among rows, and behind the glass."""


@cache
def _glass() -> Glass:
    """Polynomials for the share of the light that enters coated glass (De Soto et al. 2006).

    That for the beam is in the cosine of incidence. Those for the sky's and the ground's light are in the tangent
    of half the tilt, at the angles of Brandemuehl and Beckman (1980).
    """
    from pvlib.iam import physical

    x = (1 - np.cos(np.linspace(0, np.pi, 200))) / 2
    tilt = 2 * np.degrees(np.arctan(x))
    angles = (
        np.degrees(np.arccos(x)),
        59.7 - 0.1388 * tilt + 0.001497 * tilt**2,
        90 - 0.5788 * tilt + 0.002693 * tilt**2,
    )
    return tuple(tuple(as_hourly(np.polyfit(x, physical(angle, n_ar=1.3), _DEGREE))) for angle in angles)


def row_light(
    sun: Sun,
    sky: Sky,
    ghi: Hourly,
    rows: Rows,
    *,
    mount: str,
    backtracking: bool,
    blocks: bool,
    measured_albedo: Hourly | None = None,
) -> RowLight:
    """`blocks` adds the loss in two bypassed blocks (Martinez-Moreno et al. 2010) to that of the shaded area.

    Modules that turn about a vertical axis stand on poles of their own, and are not shaded.
    """
    east, north, up, light, ground = map(rows_of, (*sun[:3], ghi, ghi if measured_albedo is None else measured_albedo))
    rows = Rows(*(by_site(each, len(up)) for each in rows))
    return RowLight(
        *_row_light(east, north, up, sky, light, ground, rows, MOUNTS.index(mount), backtracking, blocks, _glass())
    )


@inlined
def _turn(across: Hourly, up: Hourly, cover: np.float32, limit: float, out: Hourly) -> None:
    """As `orient`, for a horizontal axis that turns back from shade at this ground cover, and stops at its limit."""
    cos_limit, sin_limit = np.float32(np.cos(limit)), np.float32(np.sin(limit))
    cos_incidence, cos_tilt = out[0], out[1]
    for step in range(up.size):
        side = np.abs(across[step])
        inverse = _ONE / np.sqrt(side * side + up[step] * up[step] + np.float32(1e-12))
        cos_ideal, sin_ideal = up[step] * inverse, side * inverse
        cos_back = np.minimum(np.abs(cos_ideal) / cover, _ONE)
        sin_back = np.sqrt(_ONE - cos_back * cos_back)
        cosine, sine = cos_ideal * cos_back + sin_ideal * sin_back, sin_ideal * cos_back - cos_ideal * sin_back
        sine = sin_limit if cosine < cos_limit else sine
        cosine = np.maximum(cosine, cos_limit)
        cos_incidence[step] = sine * side + cosine * up[step]
        cos_tilt[step] = cosine if up[step] > 0 else _ONE


@inlined
def _polynomial(terms: tuple[np.float32, ...], x: np.float32) -> np.float32:
    total = (((terms[0] * x + terms[1]) * x + terms[2]) * x + terms[3]) * x + terms[4]
    total = ((total * x + terms[5]) * x + terms[6]) * x + terms[7]
    return np.float32(np.maximum(total, _ZERO))


@compiled
def _row_light(
    east: Hourly,
    north: Hourly,
    ups: Hourly,
    sky: Sky,
    ghis: Hourly,
    measured_albedos: Hourly,
    rows: Rows,
    mount: int,
    backtracking: bool,
    blocks: bool,
    glass: Glass,
) -> tuple[Hourly, Floats]:
    (sites, designs), steps = rows.tilt.shape, ups.shape[1]
    cells, means = np.empty((sites, designs, steps), np.float32), np.empty((sites, designs, 3))
    angles, stages = np.empty((2, steps), np.float32), np.empty((3, steps), np.float32)
    for site in range(sites):
        up = ups[site]
        for design in range(designs):
            cover = np.float32(rows.ground_cover[site, design] if mount <= _NORTH_SOUTH_AXIS else 0)
            if mount in (_EAST_WEST_AXIS, _NORTH_SOUTH_AXIS):
                across = north[site] if mount == _EAST_WEST_AXIS else east[site]
                limit = np.radians(rows.rotation_limit[site, design])
                _turn(across, up, cover if backtracking else np.float32(1e-9), limit, angles)
            else:
                tilt, azimuth = np.radians(rows.tilt[site, design]), np.radians(rows.azimuth[site, design])
                orient(mount, east[site], north[site], up, tilt, azimuth, angles)
            own = Sky(sky.beam[site], sky.circumsolar[site], sky.dome[site], sky.horizon[site])
            ground = ghis[site], measured_albedos[site], np.float32(rows.albedo[site, design])
            rear = np.float32(rows.bifaciality[site, design] * (1 - _RACK_SHADE))
            _on_modules(up, own, ground, angles, cover, rear, blocks, glass, cells[site, design], stages)
            for stage in range(3):
                values, total = stages[stage], 0.0
                for step in range(steps):
                    total += values[step]
                means[site, design, stage] = total / steps
    return cells, means


@inlined
def _on_modules(
    ups: Hourly,
    sky: Sky,
    ground: tuple[Hourly, Hourly, np.float32],
    angles: Hourly,
    cover: np.float32,
    rear_share: np.float32,
    blocks: bool,
    glass: Glass,
    out: Hourly,
    stages: Hourly,
) -> None:
    (ghi, measured_albedo, own_albedo), (beams, circumsolars, domes, horizons) = ground, sky
    cos_incidence, cos_tilt, alone, among, entering = angles[0], angles[1], stages[0], stages[1], stages[2]
    for_beam, for_sky, for_ground = glass[0], glass[1], glass[2]
    bypassed, from_file = (_THIRD if blocks else _ZERO), (_ONE if own_albedo < 0 else _ZERO)
    own_albedo, flat_glass = np.maximum(own_albedo, _ZERO), for_sky[_DEGREE]
    for step in range(ups.size):
        up, cosine, facing = np.maximum(ups[step], _ZERO), cos_tilt[step], cos_incidence[step]
        sine = np.sqrt(np.maximum(_ONE - cosine * cosine, _ZERO))
        # Written so that they stay exact as the rows move far apart.
        near = np.sqrt(np.maximum(_ONE + cover * (cover - cosine - cosine), _ZERO))
        far = np.sqrt(_ONE + cover * (cover + cosine + cosine))
        sky_view = _HALF + (cosine - _HALF * cover) / (_ONE + near)
        ground_view = _HALF - (cosine + _HALF * cover) / (_ONE + far)
        shadow = cover * np.abs(facing)
        sunlit = np.minimum(up / np.maximum(shadow, np.float32(1e-9)), _ONE)
        open_ground = np.maximum(_ONE - shadow / np.maximum(up, np.float32(1e-9)), _ZERO)

        albedo, dome = own_albedo + from_file * measured_albedo[step], np.minimum(domes[step], ghi[step])
        ground_sky_view = _ONE - cover * (ground_view + sky_view)
        reflected = albedo * ((ghi[step] - dome) * open_ground + dome * ground_sky_view)
        open_sky = _HALF * (_ONE + cosine)
        front, directed = np.maximum(facing, _ZERO), beams[step] + circumsolars[step]
        diffuse = np.maximum(domes[step] * open_sky + horizons[step] * sine + circumsolars[step] * front, _ZERO)
        alone[step] = beams[step] * front + diffuse + albedo * ghi[step] * (_ONE - open_sky)

        shaded = _ONE - sunlit
        lost = (bypassed if shaded > _NO_SHADE else _ZERO) + (bypassed if shaded > _HALF else _ZERO)
        from_sun = beams[step] * (_ONE - lost) * sunlit * front
        # As in SAM, the row in front takes the same share of all the sky's light.
        from_sky = diffuse * sky_view / np.maximum(open_sky, np.float32(1e-9))
        from_ground = reflected * ground_view
        among[step] = from_sun + from_sky + from_ground

        through, half_tilt = _polynomial(for_beam, np.abs(facing)), sine / (_ONE + cosine)
        used = from_sun * through + from_sky * _polynomial(for_sky, half_tilt)
        used += from_ground * _polynomial(for_ground, half_tilt)
        entering[step] = used
        rear = directed * sunlit * (front - facing) * through
        rear += (domes[step] * ground_view + reflected * sky_view) * flat_glass
        out[step] = used + rear_share * rear
