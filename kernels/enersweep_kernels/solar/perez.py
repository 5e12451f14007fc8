"""The sky of Perez et al. (1990): diffuse light from around the sun, from the whole dome, and from the horizon."""

from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Hourly, as_hourly, rows_of
from enersweep_kernels.compiled import compiled
from enersweep_kernels.solar.angles import arccos
from enersweep_kernels.solar.position import Sun

# The paper's Tables 1 and 6. Each row: the least clearness, then F11 to F13 and F21 to F23.
_BINS = as_hourly(
    [
        [0.000, -0.008, 0.588, -0.062, -0.060, 0.072, -0.022],
        [1.065, 0.130, 0.683, -0.151, -0.019, 0.066, -0.029],
        [1.230, 0.330, 0.487, -0.221, 0.055, -0.064, -0.026],
        [1.500, 0.568, 0.187, -0.295, 0.109, -0.152, -0.014],
        [1.950, 0.873, -0.392, -0.362, 0.226, -0.462, 0.001],
        [2.800, 1.132, -1.237, -0.412, 0.288, -0.823, 0.056],
        [4.500, 1.060, -1.600, -0.359, 0.264, -1.127, 0.131],
        [6.200, 0.678, -0.327, -0.250, 0.156, -1.377, 0.251],
    ]
)
_COS_85 = np.float32(0.0871557)
_ZERO, _ONE = np.float32(0), np.float32(1)


class Sky(NamedTuple):
    """Each is (sites, steps) W/m2."""

    beam: Hourly
    """Normal to the sun, as is `circumsolar`."""
    circumsolar: Hourly
    dome: Hourly
    """On the horizontal."""
    horizon: Hourly
    """On a vertical plane; negative under an overcast sky."""


def perez_sky(sun: Sun, dni: Hourly, dhi: Hourly) -> Sky:
    return Sky(*_parts(rows_of(sun.up), sun.dni_extra, rows_of(dni), rows_of(dhi)))


@compiled
def _parts(ups: Hourly, dni_extra: Hourly, dnis: Hourly, dhis: Hourly) -> Hourly:
    parts = np.empty((4, *ups.shape), np.float32)
    for site in range(len(ups)):
        beam, circumsolar, dome, horizon = parts[0, site], parts[1, site], parts[2, site], parts[3, site]
        heights, dni, dhi = ups[site], dnis[site], dhis[site]
        for step in range(dni.size):
            beam[step] = np.minimum(dni[step], dni_extra[step]) if heights[step] > 0 else _ZERO
        for step in range(dni.size):
            up, diffuse = np.maximum(heights[step], _ZERO), dhi[step]
            zenith = arccos(up)
            # Young's (1994) air mass.
            mass = (np.float32(0.0096467) + up * (np.float32(0.148386) + up * np.float32(1.002432))) / (
                np.float32(0.000303978) + up * (np.float32(0.0102963) + up * (np.float32(0.149864) + up))
            )
            brightness = diffuse * mass / dni_extra[step]
            spread = diffuse * (_ONE + np.float32(1.041) * zenith * zenith * zenith)
            around = band = _ZERO
            for row in range(8):
                clearer = beam[step] >= (_BINS[row, 0] - _ONE) * spread
                around = _BINS[row, 1] + _BINS[row, 2] * brightness + _BINS[row, 3] * zenith if clearer else around
                band = _BINS[row, 4] + _BINS[row, 5] * brightness + _BINS[row, 6] * zenith if clearer else band
            lit = diffuse if up > 0 else _ZERO
            around = lit * np.minimum(np.maximum(around, _ZERO), _ONE)
            circumsolar[step], dome[step], horizon[step] = (
                around / np.maximum(up, _COS_85),
                diffuse - around,
                lit * band,
            )
    return parts
