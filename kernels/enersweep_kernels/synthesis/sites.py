"""One synthetic year at each of several sites. Each array has a row for each site, but for `dni_extra`."""

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, Integers
from enersweep_kernels.compiled import compiled
from enersweep_kernels.synthesis import hours


@compiled
def light_above_the_air(up: Hourly, dni_extra: Hourly) -> Floats:
    """(site, year, month) mean W/m2 on a level plane."""
    means = np.empty((len(up), dni_extra.size // 8760, 12))
    for site in range(len(up)):
        own = hours.top_of_atmosphere(up[site], dni_extra)
        for year in range(len(own)):
            for month in range(12):
                means[site, year, month] = own[year, month]
    return means


@compiled
def _keep(year: Hourly, out: Hourly) -> None:
    for hour in range(year.size):
        out[hour] = year[hour]


@compiled
def sunshine(
    monthly: Floats, up: Hourly, dni_extra: Hourly, daily_noise: Hourly, noise: Hourly, midnight: Integers
) -> Hourly:
    """GHI, DNI, DHI and each day's clearness, as (4, sites, hours)."""
    made = np.empty((4, len(up), 8760), np.float32)
    for site in range(len(up)):
        ghi, clear = hours.sunshine(monthly[site], up[site], dni_extra, daily_noise[site], noise[site], midnight[site])
        dni, dhi = hours.disc_beam(ghi, up[site], dni_extra)
        for kind, year in enumerate((ghi, dni, dhi, clear)):
            _keep(year, made[kind, site])
    return made


@compiled
def temperature(monthly: Floats, daily_noise: Hourly, clear: Hourly, cycle: Floats, daily_range: float) -> Hourly:
    made = np.empty((len(monthly), 8760), np.float32)
    for site in range(len(made)):
        _keep(hours.temperature(monthly[site], daily_noise[site], clear[site], cycle[site], daily_range), made[site])
    return made


@compiled
def wind(monthly: Floats, quantiles: Floats, slow: Hourly, quick: Hourly, cycle: Floats, cycle_share: float) -> Hourly:
    made = np.empty((len(monthly), 8760), np.float32)
    for site in range(len(made)):
        _keep(hours.wind(monthly[site], quantiles[site], slow[site], quick[site], cycle[site], cycle_share), made[site])
    return made


@compiled
def keep_mean_beam(means: Floats, ghi: Hourly, up: Hourly, dni: Hourly, dhi: Hourly) -> None:
    """In place, at the sites whose mean DNI is known."""
    for site in range(len(ghi)):
        if means[site] > 0:
            hours.keep_mean_beam(means[site], ghi[site], up[site], dni[site], dhi[site])
