"""The wind at a batch of sites, ready for a model."""

from dataclasses import dataclass

import numpy as np

from enersweep_catalog.weather.batch import WeatherBatch, alone
from enersweep_catalog.weather.clock import Clock
from enersweep_catalog.weather.plausibility import SITE_ELEVATION, at_the_site
from enersweep_catalog.weather.site_weather import Weather, once_per_site
from enersweep_catalog.weather.steps import check_wind_steps
from enersweep_catalog.weather.whole_years import BatchYears, batch_years
from enersweep_kernels.arrays import Floats, Hourly, as_hourly
from enersweep_kernels.wind.density import air_density, standard_pressure


@dataclass
class Wind:
    """Each series is (sites, steps), or (steps,) from `wind_of`."""

    clock: Clock
    heights: list[float]
    """Metres, lowest first."""
    _series: BatchYears
    _sites: int | slice

    def speed(self, height: float) -> Hourly:
        """m/s at one of `heights`."""
        return self._series[self._series.record.heights("wind_speed")[height]][self._sites]

    def nearest_height(self, height: float) -> float:
        return min(self.heights, key=lambda measured: abs(np.log(measured / height)))

    def roughness(self) -> Hourly:
        """The ground's roughness length in metres, step by step."""
        if "roughness_length" not in self._series.record.series:
            raise self._series.record.lacks("roughness length", "Give roughness_length as a number.")
        return self._series["roughness_length"][self._sites]

    def density(self, hub_height: Floats) -> Hourly:
        """kg/m3 at each hub height, as (sites, designs, steps)."""
        series, record = self._series, self._series.record
        if "temp_air" not in record.series:
            raise record.lacks("air temperature", "Set density_correction to false.")
        temp_air, pressure = series["temp_air"], series.optional("pressure")
        elevations = np.broadcast_to(record.elevations, len(temp_air))
        elevations = np.where(np.isnan(elevations), record.facts.get(SITE_ELEVATION, np.nan), elevations)
        if pressure is not None and len(pressure) == 1 and not record.by_site:
            pressure = at_the_site(series.batch.sites[0], record, pressure, float(elevations[0]))
        elif pressure is None:
            if np.isnan(elevations).any():
                raise record.lacks(
                    "air pressure or elevation", "Give the site an elevation, or set density_correction to false."
                )
            where = "each site's elevation" if record.by_site else f"{elevations[0]:g} m"
            series.batch.note(f"{record.name}: air pressure is the standard one at {where}.")
            pressure = as_hourly(standard_pressure(elevations))[:, None]
        humidity = series.optional("relative_humidity")
        rise = hub_height - record.facts.get("pressure_height", 0)
        return air_density(temp_air, pressure, np.zeros_like(temp_air) if humidity is None else humidity, rise)[
            self._sites
        ]


def wind_of(weather: Weather) -> Wind:
    """One site's wind."""
    wind = batch_wind(alone(weather))
    return Wind(wind.clock, wind.heights, wind._series, 0)


@once_per_site
def batch_wind(batch: WeatherBatch) -> Wind:
    record = batch.record("wind")
    keys = list(record.heights("wind_speed").values())
    if not keys:
        raise record.lacks("wind speed", "Give the site a weather_wind file that has it.")
    fullest = keys[0]
    if len(keys) > 1 and any(np.isnan(record.series[key].values.max()) for key in keys):
        gaps = [np.isnan(record.series[key].values).sum(axis=1) for key in keys]
        fullest = keys[batch.alike(np.argmin(gaps, axis=0))]
    series = batch_years(batch, record, fullest)
    for note in (
        *(f"{record.name}: {each}" for each in record.wind_notes),
        *([] if record.clock else check_wind_steps(record, fullest)),
    ):
        batch.note(note)
    return Wind(series.clock, list(record.heights("wind_speed")), series, slice(None))
