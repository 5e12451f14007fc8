"""A seeded random field over the globe and time, from which any place can be read by itself.

The field is a sum of plane waves whose amplitudes wander in time. Cauchy-distributed wave numbers make the
correlation between two places fall as exp(-distance / length).
"""

from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, as_hourly
from enersweep_kernels.compiled import compiled
from enersweep_kernels.geography import EARTH_RADIUS_KM

_WAVES = 40


class Field(NamedTuple):
    wave_numbers: Floats
    amplitudes: Hourly
    """(2 x waves, steps): of each wave's cosine, then of its sine."""

    def at(self, point: Floats) -> Hourly:
        """A series of standard normal values at each point on the unit sphere."""
        return _superpose(self.wave_numbers, self.amplitudes, point.reshape(-1, 3)).reshape(*point.shape[:-1], -1)


def random_field(rng: np.random.Generator, steps: int, length_km: float, memory_steps: float) -> Field:
    """`memory_steps` is the time in which the correlation falls to 1/e."""
    wave_numbers = rng.standard_normal((_WAVES, 3)) / np.abs(rng.standard_normal((_WAVES, 1)))
    amplitudes = rng.standard_normal((2 * _WAVES, steps), np.float32)
    _persist(amplitudes, np.exp(-1 / memory_steps) if memory_steps else 0.0)
    return Field(wave_numbers * (EARTH_RADIUS_KM / length_km), as_hourly(amplitudes))


@compiled
def _persist(noise: Hourly, carried: float) -> None:
    fresh = np.sqrt(1 - carried**2)
    for series in noise:
        for step in range(1, series.size):
            series[step] = carried * series[step - 1] + fresh * series[step]


@compiled
def _superpose(wave_numbers: Floats, amplitudes: Hourly, points: Floats) -> Hourly:
    waves = len(wave_numbers)
    totals = np.zeros((len(points), amplitudes.shape[1]), np.float32)
    for wave in range(waves):
        even, odd, numbers = amplitudes[wave], amplitudes[waves + wave], wave_numbers[wave]
        for site in range(len(points)):
            point, total = points[site], totals[site]
            phase = numbers[0] * point[0] + numbers[1] * point[1] + numbers[2] * point[2]
            cosine, sine = np.float32(np.cos(phase) / np.sqrt(waves)), np.float32(np.sin(phase) / np.sqrt(waves))
            for step in range(total.size):
                total[step] += cosine * even[step] + sine * odd[step]
    return totals
