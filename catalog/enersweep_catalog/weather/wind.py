"""The wind at a site, ready for a model."""

from dataclasses import dataclass

import numpy as np

from enersweep_catalog.weather.clock import HOUR, Clock
from enersweep_catalog.weather.site_weather import Weather, once_per_site
from enersweep_catalog.weather.whole_years import WholeYears, whole_years
from enersweep_kernels.arrays import Floats, Hourly
from enersweep_kernels.wind.density import air_density, standard_pressure


@dataclass
class Wind:
    clock: Clock
    heights: list[float]
    """Metres, lowest first."""
    _series: WholeYears
    _speeds: dict[float, Hourly]

    def speed(self, height: float) -> Hourly:
        """m/s at one of `heights`."""
        if height not in self._speeds:
            self._speeds[height] = self._series[self._series.record.heights("wind_speed")[height]]
        return self._speeds[height]

    def nearest_height(self, height: float) -> float:
        return min(self.heights, key=lambda measured: abs(np.log(measured / height)))

    def density(self, hub_height: Floats) -> Hourly:
        """kg/m3 at each hub height, as (designs, steps)."""
        series, record = self._series, self._series.record
        if "temp_air" not in record.series:
            raise record.lacks("air temperature", "Set density_correction to false.")
        temp_air, pressure = series["temp_air"], series.optional("pressure")
        if pressure is None:
            if record.elevation is None:
                raise record.lacks("air pressure or elevation", "Set density_correction to false.")
            series.weather.note(f"{record.name}: air pressure is the standard one at {record.elevation:g} m.")
            pressure = np.full_like(temp_air, standard_pressure(record.elevation))
        humidity = series.optional("relative_humidity")
        rise = hub_height - record.facts.get("pressure_height", 0)
        return air_density(temp_air, pressure, np.zeros_like(temp_air) if humidity is None else humidity, rise)


@once_per_site
def wind_of(weather: Weather) -> Wind:
    record = weather.record("wind")
    keys = record.heights("wind_speed")
    if not keys:
        raise record.lacks("wind speed", "Give the site a weather_wind file that has it.")
    fullest, *others = keys.values()
    if others:
        fullest = max(keys.values(), key=lambda key: np.count_nonzero(~np.isnan(record.series[key].values)))
    series = whole_years(weather, record, fullest)
    for note in record.wind_notes:
        weather.note(f"{record.name}: {note}")
    if record.step > 3 * HOUR and record.series[fullest].stamp != "instant":
        weather.note(f"{record.name}: means over {record.step / HOUR:g} hours smooth the wind and bias its yield.")
    return Wind(series.clock, list(keys), series, {})
