"""One random field over the globe for each draw, from which any site can be read by itself.

Each is a sum of a few plane waves of its own. Their Cauchy-distributed wave numbers make the correlation between two
sites, over the draws, fall as exp(-distance / length).
"""

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, as_hourly
from enersweep_kernels.compiled import compiled
from enersweep_kernels.geography import EARTH_RADIUS_KM

_WAVES = 6


def draw_waves(rng: np.random.Generator, draws: int, length_km: float) -> Hourly:
    """(wave, 4, draw): turns for each Earth radius along three axes, and the phase."""
    numbers = rng.standard_normal((_WAVES, 3, draws)) / np.abs(rng.standard_normal((_WAVES, 1, draws)))
    turns = numbers * (EARTH_RADIUS_KM / length_km / (2 * np.pi))
    return as_hourly(np.concatenate([turns, rng.random((_WAVES, 1, draws))], axis=1))


@compiled
def field_values(waves: Hourly, points: Floats) -> Floats:
    """(site, draw) values at points on the unit sphere. Only their order is meant to be used."""
    values = np.zeros((len(points), waves.shape[2]))
    for site in range(len(points)):
        (x, y, z), total = points[site], values[site]
        for wave in waves:
            along_x, along_y, along_z, phase = wave[0], wave[1], wave[2], wave[3]
            for draw in range(total.size):
                turns = along_x[draw] * x + along_y[draw] * y + along_z[draw] * z + phase[draw]
                # Nearly a sine, and it vectorises.
                saw = abs(turns - np.floor(turns) - 0.5) - 0.25
                total[draw] += saw * (6.2812 - saw * saw * (41.095 - 73.6 * saw * saw))
    return values
