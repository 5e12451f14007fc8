"""Holds what a file leaves unsaid against physics, once the site is known: its light's unit, and its pressure."""

from dataclasses import replace

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import DAY, HOUR
from enersweep_catalog.weather.quantities import RADIATION
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.site_weather import Weather
from enersweep_kernels.arrays import Hourly
from enersweep_kernels.solar.position import ephemeris
from enersweep_kernels.wind.density import standard_pressure

SITE_ELEVATION = "site_elevation"
"""A key of `Record.facts`."""
# Over some weeks, the brightest steps anywhere have this share of the light above the air at noon.
_DULLEST, _BRIGHTEST = 0.48, 1.15
_FEWEST_DAYS, _LOWEST_NOON = 20, 0.4
# Below this many metres, the weather hides the difference between a site's pressure and the sea's.
_LOWLAND = 150


def with_likely_light(record: Record, latitude: float) -> Record:
    """Radiation with no unit was read as W/m2. Sums over steps of less than an hour are too dull for that."""
    key = next((key for key in ("ghi", "poa") if key in record.assumed and key in record.series), None)
    if key is None or key in record.flaws or record.step > 1.5 * HOUR or np.isnan(latitude):
        return record
    sky = ephemeris(record.times)
    noon = np.cos(np.radians(latitude) - np.arcsin(sky.z))
    shares = (record.series[key].values / (sky.dni_extra * noon))[noon > _LOWEST_NOON]
    if np.count_nonzero(shares >= 0) * record.step < _FEWEST_DAYS * DAY:
        return record
    brightest, gain = float(np.nanquantile(shares, 0.998)), HOUR / record.step
    if brightest >= _DULLEST or brightest == 0:
        return record
    keys = record.assumed.intersection(RADIATION, record.series)
    found = f"its radiation names no unit, and as W/m2 its brightest steps have {brightest:.0%} of the sun's light"
    if not _DULLEST < brightest * gain < _BRIGHTEST:
        flaw = f"{record.name}: {found}, too low for any sky. Put the unit in the column's heading, as in ghi (MJ/m2)."
        return replace(record, flaws={**record.flaws, **dict.fromkeys(keys, flaw)})
    series = {k: each._replace(values=each.values * gain) if k in keys else each for k, each in record.series.items()}
    note = f"{found}. It was read as Wh/m2 in each step, which fits a clear sky."
    return replace(record, series=series, notes=(*record.notes, note))


def at_the_site(weather: Weather, record: Record, pressure: Hourly, elevation: float) -> Hourly:
    """Stations report their pressure as it would be at sea level, and air that dense would flatter a high site."""
    stated = "sea_level_pressure" in record.facts
    if np.isnan(elevation):
        if stated:
            raise InputError(f"{record.name}: its pressure is that at sea level. Give the site an elevation.")
        return pressure
    mean, at_sea = float(pressure.mean()), standard_pressure(0.0)
    usual = standard_pressure(elevation + record.facts.get("pressure_height", 0))
    if stated or (elevation > _LOWLAND and abs(mean - at_sea) < abs(mean - usual)):
        found = "is" if stated else f"of {mean / 100:.0f} hPa can only be"
        weather.note(f"{record.name}: its pressure {found} that at sea level, and was brought to {elevation:g} m.")
        return pressure * np.float32(usual / at_sea)
    if abs(mean / usual - 1) > 0.06:
        weather.note(
            f"{record.name}: its mean pressure is {mean / 100:.0f} hPa, and about {usual / 100:.0f} is usual at "
            f"{elevation:g} m. Check the file and the site's elevation."
        )
    return pressure
