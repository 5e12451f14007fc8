"""A CSP site-year with sun position, alone and as one of many designs. No peer has this model, so pvlib's PV year
is the yardstick."""

import numpy as np

from enersweep_catalog.models.csp import MODEL
from enersweep_catalog.models.declaration import Parameter
from enersweep_catalog.weather.clock import Clock
from enersweep_catalog.weather.record import Record, Series
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.site_weather import Weather
from enersweep_kernels.arrays import Floats, as_hourly
from enersweep_kernels.solar.position import _daily_table
from harness import Result, greensboro, pvlib_site_year, race, require_agreement

SITES, DESIGNS = 128, 32


def _designs(solar_multiple: Floats) -> dict[str, Floats]:
    hourly = [item for item in MODEL.parameters if isinstance(item, Parameter) and item.hourly]
    defaults = {item.name: np.full(solar_multiple.size, item.default, float) for item in hourly}
    return defaults | {"solar_multiple": solar_multiple}


def measure() -> list[Result]:
    year = greensboro()
    seconds = year.index.as_unit("s").asi8.astype(float)
    names, settings = ("ghi", "dni", "dhi", "temp_air"), WeatherSettings(correct_timing=False)
    # Each site has arrays of its own, as in a real sweep, so they do not all sit in the cache.
    sites = {
        latitude: {name: Series(as_hourly(year[name]).copy()) for name in names}
        for latitude in np.linspace(35.6, 36.6, SITES)
    }
    multiples = np.linspace(1.5, 4, DESIGNS)

    def factors(designs: dict[str, Floats]) -> Floats:
        _daily_table.cache_clear()  # the ephemeris is part of the work
        clock, found = Clock(seconds, 3600, typical=True), []
        for latitude, series in sites.items():
            record = Record("site", seconds, 3600, series, clock=clock)
            weather = Weather("site", latitude, -79.95, settings, lambda _, record=record: record)
            found.append(clock.means(MODEL.simulate(weather, {"axis": "north_south"}, designs).power))
        return np.array(found)

    one, many = _designs(multiples[:1]), _designs(multiples)
    require_agreement("CSP, alone and among many", factors(one)[:, 0], factors(many)[:, 0], relative=1e-6)
    pvlib, alone = race(pvlib_site_year, lambda: factors(one))
    again, together = race(pvlib_site_year, lambda: factors(many))
    return [
        Result("CSP site-year", "pvlib, a PV site-year", pvlib, alone / SITES, 50),
        Result(
            f"CSP design-year, {DESIGNS} at a site", "pvlib, a PV site-year", again, together / SITES / DESIGNS, None
        ),
    ]
