"""Beam and diffuse light from whatever a record gives, kept finite near the horizon."""

import math

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, as_floats, as_hourly, rows_of
from enersweep_kernels.compiled import compiled, inlined
from enersweep_kernels.solar.dirint import dirint_beam, spencer_irradiance
from enersweep_kernels.solar.plane import MIN_COS_ZENITH
from enersweep_kernels.solar.position import Sun
from enersweep_kernels.wind.density import standard_pressure


@inlined
def _clean_air(up: float) -> float:
    """The share of the beam that clean, dry air lets through (Rayleigh scattering alone)."""
    air_mass = 1 / (up + 0.025 * math.exp(-11 * up))  # Rozenberg (1966)
    return math.exp(-air_mass / (9.4 + 0.9 * air_mass))


@compiled
def _normal_beam(ups: Hourly, dni_extra: Hourly, horizontal_beam: Hourly) -> Hourly:
    dni = np.empty_like(ups)
    for site in range(len(ups)):
        up, beam, out = ups[site], horizontal_beam[site], dni[site]
        for step in range(up.size):
            normal = np.maximum(beam[step], np.float32(0)) / np.maximum(up[step], np.float32(MIN_COS_ZENITH))
            out[step] = normal if up[step] > 0 else np.float32(0)
        for step in range(up.size):
            # Nearly every beam is under this lower bound of the limit, which takes no exponentials.
            if out[step] > 0 and out[step] * (9.4 * up[step] + 0.9) > dni_extra[step] * (9.4 * up[step] - 0.1):
                out[step] = min(out[step], dni_extra[step] * _clean_air(up[step]))
    return dni


def normal_beam(sun: Sun, horizontal_beam: Hourly) -> Hourly:
    """DNI from the beam on the horizontal, and no more than `clearest_beam`."""
    return _normal_beam(rows_of(sun.up), sun.dni_extra, rows_of(horizontal_beam)).reshape(sun.up.shape)


def clearest_beam(sun: Sun) -> Hourly:
    """DNI through clean, dry air: no real beam exceeds it."""
    return normal_beam(sun, np.full_like(sun.up, np.inf))


def beam_from_ghi(sun: Sun, ghi: Hourly, unix_seconds: Floats, elevation: float | Floats) -> Hourly:
    """DNI by DIRINT. `elevation` is metres, for each site or for all."""
    up = rows_of(sun.up)
    pressure_ratios = as_floats(np.broadcast_to(standard_pressure(elevation) / standard_pressure(0), len(up)))
    dni = dirint_beam(rows_of(ghi), up, spencer_irradiance(unix_seconds), pressure_ratios).reshape(ghi.shape)
    return np.minimum(dni, normal_beam(sun, ghi), out=dni)


def spread_over_daylight(sun: Sun, means: Hourly, exponent: float) -> Hourly:
    """Share each long mean among the sun's finer steps, by a power of the cosine of the zenith."""
    shape = np.maximum(sun.up, 0).reshape(*means.shape, -1) ** exponent + 1e-9
    return as_hourly((means[..., None] * shape / shape.mean(axis=-1, keepdims=True)).reshape(sun.up.shape))
