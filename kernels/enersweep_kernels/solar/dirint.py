"""The beam that goes with a global irradiance: DISC (Maxwell 1987), corrected by DIRINT (Perez et al. 1992)."""

import math

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly
from enersweep_kernels.compiled import compiled, inlined

# Perez's factors for an unknown dew point, as pvlib lists them: by clearness, zenith angle and steadiness of the sky.
_TABLE = """
    0.31744 0.50365 0.26944 0.45737 1.03637 1.97654   0.12794 0.19394 0.24461 0.57944 1.05227 2.31692
    0.83249 0.68164 0.35047 0.98379 1.99263 3.31082   0.12697 0.81082 2.29144 1.96557 8.79239 21.74424
    0.12697 0.81082 2.29144 1.96557 8.79239 21.74424   0.12697 0.81082 2.29144 1.96557 8.79239 21.74424
    1.11608 0.6239 0.90848 1.2893 1.85283 2.11723   0.79694 0.6493 0.68546 0.78537 1.33559 2.51867
    0.66529 0.58259 0.61228 0.8026 1.29295 2.1771   0.6076 0.5028 0.49051 0.68111 0.97843 2.39418
    0.41351 0.44246 0.46161 0.67149 1.02383 2.13399   0.80092 0.23704 0.58199 0.89857 3.40039 2.50878
    1.24221 0.92516 1.2053 1.23334 1.41184 1.6716   0.94583 1.06662 1.09731 1.09611 1.19806 1.91159
    0.8136 0.92884 0.911 0.98809 1.04238 1.08295   0.66574 0.66914 0.70904 0.84435 0.93691 0.97513
    0.59718 0.71855 0.6943 0.84767 0.94702 0.88858   0.62979 0.65814 0.58278 0.89826 0.88561 1.12039
    1.17809 1.13169 1.1146 1.12632 1.01793 1.13226   1.09659 1.04242 1.05006 1.01578 0.96996 0.8991
    1.0097 1.03647 1.00014 0.9521 0.89369 0.91792   0.98024 1.03825 0.99984 0.91523 0.85156 0.64671
    0.93284 1.03015 1.0449 0.94447 0.81819 0.6693   0.85399 0.95501 1.04164 0.96633 0.72683 0.49805
    1.06922 1.0462 1.01274 0.98444 0.96218 0.96155   1.04562 1.02206 0.98177 0.94656 0.88342 0.84513
    1.02424 0.99961 0.94971 0.9131 0.85346 0.68905   1.01745 1.00725 0.95273 0.87153 0.79589 0.71566
    1.01116 1.03484 0.98987 0.82105 0.73855 0.69651   0.99847 0.98856 0.94726 0.72523 0.54863 0.53994
    1.04951 0.99653 0.97194 0.95184 0.92873 0.77395   1.03578 0.97746 0.95168 0.88385 0.83987 0.78841
    1.03294 0.97815 0.93032 0.86531 0.82714 0.6512   1.03525 0.98255 0.91781 0.86304 0.78312 0.71566
    1.00588 0.98372 0.92428 0.84452 0.7335 0.62885   0.95632 0.95011 0.85611 0.69578 0.56015 0.52023
"""
_FACTORS = np.array(_TABLE.split(), float).reshape(6, 6, 6)
_CLEARNESS_EDGES = np.array([0.24, 0.4, 0.56, 0.7, 0.8])
_ZENITH_EDGES = -np.cos(np.radians([25, 40, 55, 70, 80]))
_CHANGE_EDGES = np.array([0.015, 0.035, 0.07, 0.15, 0.3])
_LOWEST_SUN = math.cos(math.radians(87))
# The second term of Kasten's (1966) air mass, at even steps of the cosine of the zenith.
_NODES = 4096
_KASTEN = 0.15 * (93.885 - np.degrees(np.arccos(np.minimum(np.arange(_NODES + 2) / _NODES, 1)))) ** -1.253


def spencer_irradiance(unix_seconds: Floats) -> Floats:
    """W/m2 above the air as DISC was fitted: Spencer's (1971) series, with a solar constant of 1370."""
    days = np.rint(unix_seconds).astype(np.int64).astype("datetime64[s]").astype("datetime64[D]")
    first, count = days.min(), int(np.ptp(days).astype(np.int64)) + 1
    dates = first + np.arange(count)
    angle = 2 * np.pi / 365 * (dates - dates.astype("datetime64[Y]")).astype(np.int64)
    series = 0.034221 * np.cos(angle) + 0.00128 * np.sin(angle) + 7.19e-4 * np.cos(2 * angle)
    return np.asarray(1370 * (1.00011 + series + 7.7e-5 * np.sin(2 * angle))[(days - first).astype(np.int64)])


@inlined
def disc_share(kt: float, mass: float) -> float:
    """DNI over the irradiance above the air, from the clearness index and the air mass. It can fall below 0."""
    if kt <= 0.6:
        a, b = 0.512 + kt * (-1.56 + kt * (2.286 - 2.222 * kt)), 0.37 + 0.962 * kt
        c = -0.28 + kt * (0.932 - 2.048 * kt)
    else:
        a = -5.743 + kt * (21.77 + kt * (-27.49 + 11.56 * kt))
        b = 41.4 + kt * (-118.5 + kt * (66.05 + 31.9 * kt))
        c = -47.01 + kt * (184.2 + kt * (-222.0 + 73.81 * kt))
    clear = 0.866 + mass * (-0.122 + mass * (0.0121 + mass * (-0.000653 + 1.4e-05 * mass)))
    return clear - a - b * math.exp(c * mass)


@inlined
def _bin(value: float, edges: Floats) -> int:
    count = 0
    for edge in range(5):
        count += value >= edges[edge]
    return count


@compiled
def dirint_beam(ghis: Hourly, ups: Hourly, extra: Floats, pressure_ratios: Floats) -> Hourly:
    """DNI as (sites, steps). Each step's sky counts as steady or broken by the steps on either side."""
    dni, steps = np.zeros_like(ghis), extra.size
    clearness, disc = np.empty(steps + 2), np.empty(steps)
    for site in range(len(ghis)):
        ghi, up, out = ghis[site], ups[site], dni[site]
        clearness[:] = -1.0  # at night, and beyond the ends
        for step in range(steps):
            if up[step] >= 0:
                place = min(up[step], 1.0) * _NODES
                node = int(place)
                kasten = _KASTEN[node] + (place - node) * (_KASTEN[node + 1] - _KASTEN[node])
                mass = min(pressure_ratios[site] / (up[step] + kasten), 12.0)
                kt = min(max(ghi[step] / (extra[step] * max(up[step], 0.065)), 0.0), 1.0)
                clearness[step + 1] = min(kt / (1.031 * math.exp(-1.4 * mass / (0.9 * mass + 9.4)) + 0.1), 1.0)
                disc[step] = max(disc_share(kt, mass), 0.0) * extra[step]
        for step in range(steps):
            before, now, after = clearness[step], clearness[step + 1], clearness[step + 2]
            neighbours = int(before >= 0) + int(after >= 0)
            if up[step] >= _LOWEST_SUN and neighbours:
                change = (abs(now - before) * (before >= 0) + abs(now - after) * (after >= 0)) / neighbours
                bins = _bin(now, _CLEARNESS_EDGES), _bin(-up[step], _ZENITH_EDGES), _bin(change, _CHANGE_EDGES)
                out[step] = disc[step] * _FACTORS[bins]
    return dni
