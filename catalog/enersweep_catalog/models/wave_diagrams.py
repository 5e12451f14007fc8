"""The wave model's outputs that have axes of their own."""

import numpy as np

from enersweep_catalog.models.declaration import Detail
from enersweep_catalog.weather.wave_climate import WaveClimate
from enersweep_kernels.arrays import HOURS_PER_YEAR, Floats, Hourly
from enersweep_kernels.marine.climate import SEASONS, SECTORS, classes_of, cross_sums, sectors_of

# Each class's width and their count. Heights and periods are binned as in Sierra et al. (2016).
_HEIGHTS, _PERIODS, _ROSE_HEIGHTS = (0.5, 30), (1.0, 25), (1.0, 6)
COMPASS = {"direction": np.arange(SECTORS) * 360 / SECTORS}


def centres(width: float, count: int) -> Floats:
    return (np.arange(count) + 0.5) * width


_MONTH = {"month": np.arange(1, 13)}
_SCATTER = {"hs_bin": centres(*_HEIGHTS), "te_bin": centres(*_PERIODS)}, {"hs_bin": "m", "te_bin": "s"}
_ROSE = {**COMPASS, "hs_class": centres(*_ROSE_HEIGHTS)}, {"direction": "degree", "hs_class": "m"}
DIAGRAMS = [
    Detail("monthly_hs", "m", "Mean significant wave height in each month", _MONTH),
    Detail("monthly_wave_power", "kW/m", "Mean wave power in each month", _MONTH),
    Detail("seasonal_wave_power", "kW/m", "Mean wave power in each season", {"season": np.array(SEASONS, object)}),
    Detail("scatter_hours", "h/year", "Time in each sea state", *_SCATTER),
    Detail("scatter_energy", "MWh/m/year", "Wave energy in each sea state", *_SCATTER),
    Detail("wave_rose", "1", "Share of the time, by the direction that waves come from and their height", *_ROSE),
    Detail("energy_rose", "MWh/m/year", "Wave energy, by the direction that waves come from and their height", *_ROSE),
]


def diagrams(climate: WaveClimate, direction: Hourly | None, height_factor: float, to_te: float) -> dict[str, Floats]:
    """One design's `DIAGRAMS`. Steps without a direction are taken to be spread like the others."""
    sea, gain = climate.sea, height_factor**2 * to_te
    hs, energy = sea.hs * height_factor, climate.power * sea.shares * (gain * HOURS_PER_YEAR / 1000)
    cells = classes_of(hs, *_HEIGHTS), classes_of(climate.period * to_te, *_PERIODS)
    scatter, rose = (_HEIGHTS[1], _PERIODS[1]), (SECTORS, _ROSE_HEIGHTS[1])
    found = {
        "monthly_hs": climate.monthly(hs),
        "monthly_wave_power": climate.monthly(climate.power) * gain,
        "seasonal_wave_power": climate.seasonal_power * gain,
        "scatter_hours": cross_sums(*cells, sea.shares * HOURS_PER_YEAR, scatter),
        "scatter_energy": cross_sums(*cells, energy, scatter),
    }
    for name, amounts in (("wave_rose", sea.shares), ("energy_rose", energy)):
        found[name] = np.full(rose, np.nan)
        if direction is not None and amounts[known := ~np.isnan(direction)].sum() > 0:
            sums = cross_sums(sectors_of(direction[known]), classes_of(hs[known], *_ROSE_HEIGHTS), amounts[known], rose)
            found[name] = sums * amounts.sum() / sums.sum()
    return found
