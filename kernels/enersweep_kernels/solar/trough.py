"""The heat that a field of parabolic troughs collects, after Bouramdane et al. (2020), Appendix A.2."""

from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, by_site, rows_of
from enersweep_kernels.compiled import compiled, inlined
from enersweep_kernels.solar.position import Sun

AXES = ("north_south", "east_west")
_STEFAN_BOLTZMANN = 5.670374419e-8  # W/m2/K4
_KELVIN = 273.15


class Collectors(NamedTuple):
    """One value for each field. Lengths are in m and temperatures in °C."""

    row_spacing: Floats
    collector_width: Floats
    collector_length: Floats
    focal_length: Floats
    optical_efficiency: Floats
    field_availability: Floats
    concentration_ratio: Floats
    emissivity: Floats
    convection_coefficient: Floats
    """W/m2/K, from the receiver's cover to the air."""
    fluid_temperature: Floats
    cover_warming: Floats
    """How far the receiver's cover runs above the air."""


def collected_heat(
    sun: Sun, dni: Hourly, temp_air: Hourly, axis: str, collectors: Collectors, light_factor: Floats | None = None
) -> Hourly:
    """W of heat per m2 of aperture, as (sites, fields, steps), for troughs that turn about a horizontal `axis`."""
    along, up, beam, air = map(rows_of, (sun.north if axis == "north_south" else sun.east, sun.up, dni, temp_air))
    fields = Collectors(*[by_site(each, len(up)).ravel() for each in collectors])
    factor = np.ones_like(fields.emissivity) if light_factor is None else by_site(light_factor, len(up)).ravel()
    return _collected_heat(along, up, beam, air, fields, factor).reshape(*dni.shape[:-1], -1, dni.shape[-1])


@inlined
def trough_view(
    sine: np.float32, up: np.float32, spacing: np.float32, overshoot: np.float32
) -> tuple[np.float32, np.float32]:
    """The cosine of incidence, and the share of the light that neither the next row nor the trough's end takes.

    A tracking trough misses the sun only by `sine`, the part of its direction that lies along the axis. `spacing` is
    in widths, and `overshoot` is the focal length over the trough's length.
    """
    zero, one = np.float32(0), np.float32(1)
    cosine = np.sqrt(np.maximum(one - sine * sine, np.float32(1e-12)))
    secant = one / cosine
    unshaded = np.minimum(np.maximum(spacing * up * secant, zero), one)
    return cosine, unshaded * np.maximum(one - overshoot * sine * secant, zero)


@compiled
def _collected_heat(
    along: Hourly, ups: Hourly, dnis: Hourly, temps_air: Hourly, collectors: Collectors, factors: Floats
) -> Hourly:
    heat = np.empty((collectors.row_spacing.size, dnis.shape[1]), np.float32)
    zero, one = np.float32(0), np.float32(1)
    for field in range(heat.shape[0]):
        site = field // (len(heat) // len(dnis))
        along_axis, up, dni, temp_air = along[site], ups[site], dnis[site], temps_air[site]
        spacing = np.float32(collectors.row_spacing[field] / collectors.collector_width[field])
        overshoot = np.float32(collectors.focal_length[field] / collectors.collector_length[field])
        optics = np.float32(collectors.optical_efficiency[field] * collectors.field_availability[field])
        concentration, warming = collectors.concentration_ratio[field], collectors.cover_warming[field]
        radiation = np.float32(_STEFAN_BOLTZMANN * collectors.emissivity[field] / concentration)
        convection = np.float32(collectors.convection_coefficient[field] * warming / concentration)
        fluid_fourth = np.float32((collectors.fluid_temperature[field] + _KELVIN) ** 4)
        to_cover, factor, out = np.float32(warming + _KELVIN), np.float32(factors[field]), heat[field]
        for step in range(dni.size):
            sine = np.abs(along_axis[step])
            cosine, lit = trough_view(sine, up[step], spacing, overshoot)
            incidence_modifier = cosine * (one + sine * sine * sine)
            cover_squared = (temp_air[step] + to_cover) * (temp_air[step] + to_cover)
            loss = np.maximum(radiation * (fluid_fourth - cover_squared * cover_squared) + convection, zero)
            geometry = cosine * incidence_modifier * lit
            out[step] = np.maximum(dni[step] * factor - loss, zero) * geometry * optics
    return heat
