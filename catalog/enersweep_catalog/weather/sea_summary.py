"""The headline figures of a file of sea states or currents, weighted as the models weight them."""

from contextlib import suppress

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.currents import current_readings
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.sea import sea_in
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.wave_climate import PERIOD_RATIO, WaveClimate


def sea_figures(record: Record) -> dict[str, float]:
    """Whichever figures the record can give. A zero-crossing period alone gives no wave power."""
    weather = Weather(record.name, np.nan, np.nan, WeatherSettings(), lambda resource: record)
    figures: dict[str, float] = {}
    for part in (_current_figures, _wave_figures):
        with suppress(InputError):
            figures |= part(weather, record)
    return figures


def _wave_figures(weather: Weather, record: Record) -> dict[str, float]:
    sea = sea_in(weather, record)
    climate = WaveClimate(sea)
    figures = {"valid_rows": len(sea.clock), "coverage": sea.readings.coverage} if sea.dated else {}
    figures |= {"hs_mean_m": float(sea.shares @ sea.hs), f"{sea.kind}_mean_s": float(sea.shares @ climate.period)}
    if sea.kind != "tz":
        figures["wave_power_kw_m"] = float(sea.shares @ climate.power) * (PERIOD_RATIO if sea.kind == "tp" else 1)
    return figures


def _current_figures(weather: Weather, record: Record) -> dict[str, float]:
    valid = current_readings(weather, record)
    speed = valid["current_speed"]
    return {
        "valid_rows": len(valid.clock),
        "coverage": valid.coverage,
        "current_mean_m_s": float(np.average(speed, weights=valid.seconds)),
        "current_max_m_s": float(speed.max()),
    }
