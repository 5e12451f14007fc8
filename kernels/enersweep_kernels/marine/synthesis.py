"""Synthetic sea states that have given statistics: jointly lognormal height and period, with a yearly cycle."""

from functools import cache
from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Integers
from enersweep_kernels.marine.climate import SEASONS, group_means, variability_index
from enersweep_kernels.marine.wave_power import DEEP_WATER_COEFFICIENT, deep_water_power

# Assumed hours over which a sea state is remembered. They order the steps, and set no statistic that is matched.
HEIGHT_MEMORY, PERIOD_MEMORY = 36.0, 18.0
# The yearly cycle's amplitude, in deviations of the weather, beyond which the seasons no longer overlap.
_STRONGEST_CYCLE = 4.0


class SeaStatistics(NamedTuple):
    hs_mean: float
    hs_std: float
    power: float
    """kW/m in deep water."""
    seasonal_index: float


class PeriodLaw(NamedTuple):
    log_deviation: float
    correlation: float
    """Between the logarithms of height and period."""


class SeaNoise(NamedTuple):
    """What every site's synthetic sea is made from."""

    height: Floats
    period: Floats
    scores: Floats
    """As many evenly spaced quantiles of the standard normal as there are steps."""


def sea_noise(steps: int, step_hours: float, rng: np.random.Generator) -> SeaNoise:
    from scipy.signal import lfilter
    from scipy.special import ndtri

    def persistent(memory: float) -> Floats:
        kept = np.exp(-step_hours / memory)
        start = [kept * rng.standard_normal()]
        return np.asarray(lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(steps), zi=start)[0])

    return SeaNoise(persistent(HEIGHT_MEMORY), persistent(PERIOD_MEMORY), ndtri((np.arange(steps) + 0.5) / steps))


def implied_mean_period(hs_mean: Floats, hs_std: Floats, power: Floats, law: PeriodLaw) -> Floats:
    """The mean energy period at which such a sea carries `power`."""
    growth = 1 + (hs_std / hs_mean) ** 2
    together = np.exp(2 * law.correlation * np.sqrt(np.log(growth)) * law.log_deviation)
    return np.asarray(power / (DEEP_WATER_COEFFICIENT * hs_mean**2 * growth * together))


def synthetic_sea(
    wanted: SeaStatistics, law: PeriodLaw, noise: SeaNoise, cycle: Floats, season: Integers
) -> tuple[Floats, Floats, float]:
    """Hs, Te, and the seasonal index reached. `cycle` runs from 1 in midwinter to -1 in midsummer.

    Heights are the lognormal's own quantiles, dealt out in the order of weather plus cycle. So the cycle's
    strength sets the seasonal index, and leaves the distribution as it is.
    """
    from scipy.optimize import brentq

    log_deviation = np.sqrt(np.log1p((wanted.hs_std / wanted.hs_mean) ** 2))
    shares = np.full(cycle.size, 1 / cycle.size)

    @cache
    def sea(amplitude: float) -> tuple[Floats, Floats, float]:
        score = np.empty_like(cycle)
        score[np.argsort(noise.height + amplitude * cycle)] = noise.scores
        own = noise.period - score * (noise.period @ score) / (score @ score)
        hs = np.exp(log_deviation * score)
        te = np.exp(law.log_deviation * (law.correlation * score + np.sqrt(1 - law.correlation**2) * own / own.std()))
        hs *= wanted.hs_mean / hs.mean()
        te *= wanted.power / deep_water_power(hs, te).mean()
        seasons = group_means(deep_water_power(hs, te), shares, season, len(SEASONS))
        return hs, te, variability_index(seasons, wanted.power)

    for amplitude, sign in ((0.0, 1), (_STRONGEST_CYCLE, -1)):
        nearest = sea(amplitude)
        if sign * (nearest[2] - wanted.seasonal_index) >= 0:
            return nearest
    return sea(brentq(lambda amplitude: sea(amplitude)[2] - wanted.seasonal_index, 0, _STRONGEST_CYCLE, xtol=1e-3))
