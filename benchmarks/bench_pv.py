"""A PV site-year with sun position, 256 sites at a time."""

import numpy as np

from enersweep_catalog.weather.clock import Clock
from enersweep_kernels.arrays import as_hourly
from enersweep_kernels.solar.plane import plane_irradiance
from enersweep_kernels.solar.position import _daily_table, sun_at
from enersweep_kernels.solar.pv import pv_power
from harness import Result, greensboro, pvlib_site_year, race, require_agreement

SITES = 256


def measure() -> list[Result]:
    year = greensboro()
    seconds = year.index.as_unit("s").asi8.astype(float)
    latitudes = np.linspace(35.6, 36.6, SITES)
    # Each site has arrays of its own, as in a real sweep, so they do not all sit in the cache.
    weather = [[as_hourly(year[name]).copy() for name in ("ghi", "dni", "dhi", "temp_air")] for _ in latitudes]
    plane = {"mount": "fixed", "tilt": np.array([30.0]), "azimuth": np.array([180.0]), "albedo": np.array([0.2])}
    coefficient, noct = np.array([-0.004]), np.array([46.0])

    def own() -> list[float]:
        _daily_table.cache_clear()  # the ephemeris is part of the work
        clock, factors = Clock(seconds, 3600), []
        for latitude, (*light, temp_air) in zip(latitudes, weather, strict=True):
            irradiance = plane_irradiance(sun_at(clock.sky, latitude, -79.95), *light, **plane)
            factors.append(clock.means(pv_power(irradiance, temp_air, coefficient, noct))[0])
        return factors

    require_agreement("PV", own()[::85], [pvlib_site_year(latitude) for latitude in latitudes[::85]], relative=2e-3)
    pvlib, ours = race(pvlib_site_year, own)
    return [Result("PV site-year", "pvlib, same model", pvlib, ours / SITES, 100)]
