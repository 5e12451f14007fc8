"""The wind at a batch of sites, ready for a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from enersweep_catalog.weather.batch import WeatherBatch, alone
from enersweep_catalog.weather.clock import Clock
from enersweep_catalog.weather.long_run import scale_factors
from enersweep_catalog.weather.plausibility import SITE_ELEVATION, at_the_site
from enersweep_catalog.weather.site_weather import Weather, once_per_site
from enersweep_catalog.weather.steps import check_wind_steps
from enersweep_catalog.weather.whole_years import BatchYears, batch_years
from enersweep_kernels.arrays import Floats, Hourly, as_hourly
from enersweep_kernels.wind import shear
from enersweep_kernels.wind.density import STANDARD_DENSITY, speed_gain, standard_pressure, standard_temperature


@dataclass
class Wind:
    """Each series is (sites, steps), or (steps,) from `wind_of`."""

    clock: Clock
    heights: list[float]
    """Metres, lowest first."""
    _series: BatchYears
    _sites: int | slice
    _scaled: Mapping[float, Hourly] = field(default_factory=dict)
    """The speeds by height, where they were scaled to a long-run mean."""

    def speed(self, height: float) -> Hourly:
        """m/s at one of `heights`."""
        if self._scaled:
            return self._scaled[height][self._sites]
        return self._series[self._series.record.heights("wind_speed")[height]][self._sites]

    def direction(self, height: float) -> Hourly | None:
        """Degrees, from the vane nearest to this height. Gaps stay NaN: no line can be drawn through north."""
        record, rows = self._series.record, self._series.rows
        vanes = {metres: key for metres, key in record.heights("wind_direction").items() if key not in record.flaws}
        if not vanes:
            return None
        values = as_hourly(record.series[vanes[min(vanes, key=lambda each: abs(each - height))]].values)[self._sites]
        return values if rows is None else np.where(rows >= 0, values[..., rows], np.float32(np.nan))

    def nearest_height(self, height: float) -> float:
        return min(self.heights, key=lambda measured: abs(np.log(measured / height)))

    def roughness(self) -> Hourly:
        """The ground's roughness length in metres, step by step."""
        if "roughness_length" not in self._series.record.series:
            raise self._series.record.lacks("roughness length", "Give roughness_length as a number.")
        return self._series["roughness_length"][self._sites]

    def density(self, hub_height: Floats) -> Hourly:
        """kg/m3 at each hub height, as (sites, designs, steps)."""
        return as_hourly(STANDARD_DENSITY * self.speed_gain(hub_height) ** 3)

    def speed_gain(self, hub_height: Floats, *, assume: bool = False) -> Hourly:
        """What that density scales the speed by. `assume` takes the standard atmosphere for what is not known."""
        series, record = self._series, self._series.record
        elevations = np.broadcast_to(record.elevations, len(series.batch))
        elevations = np.where(np.isnan(elevations), record.facts.get(SITE_ELEVATION, np.nan), elevations)
        if "temp_air" not in record.series and not assume:
            raise record.lacks("air temperature", "Set density_correction to false.")
        temp_air = series.optional("temp_air") if assume else series["temp_air"]
        pressure = series.optional("pressure")
        if pressure is not None and len(pressure) == 1 and not record.by_site:
            pressure = at_the_site(series.batch.sites[0], record, pressure, float(elevations[0]))
        elif pressure is None:
            if series.batch.alike(np.isnan(elevations)):
                if not assume:
                    remedy = "Give the site an elevation, or set density_correction to false."
                    raise record.lacks("air pressure or elevation", remedy)
                where = "sea level, which flatters high sites. Give the sites an elevation"
            else:
                where = "each site's elevation" if record.by_site or record.clock else f"{elevations[0]:g} m"
            series.batch.note(f"{record.name}: air pressure is the standard one at {where}.")
            pressure = as_hourly(standard_pressure(np.nan_to_num(elevations)))[:, None]
        if temp_air is None:
            series.batch.note(f"{record.name}: air temperature is that of the standard atmosphere.")
            temp_air = as_hourly(standard_temperature(np.nan_to_num(elevations)))[:, None].repeat(len(self.clock), 1)
        rise = hub_height - record.facts.get("pressure_height", 0)
        return speed_gain(temp_air, pressure, series.optional("relative_humidity"), rise)[self._sites]


def wind_of(weather: Weather) -> Wind:
    """One site's wind."""
    wind = batch_wind(alone(weather))
    return replace(wind, _sites=0)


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
    wind = Wind(series.clock, list(record.heights("wind_speed")), series, slice(None))
    return _scaled(batch, wind) if "wind" in batch.sites[0].long_run else wind


def _scaled(batch: WeatherBatch, wind: Wind) -> Wind:
    """The long-run mean's height becomes one of the wind's own, so that every shear law passes through that mean."""
    height = batch.sites[0].long_run["wind"][1]
    if batch.alike(np.isnan([site.long_run["wind"][0] for site in batch.sites])):
        return wind
    if np.isnan(height):
        height = wind.heights[-1]
        batch.note(
            f"scale_wind_to states no height, so it was taken as the weather's own {height:g} m. "
            "If it is another, write scale_wind_to: {column: ..., height: 100}."
        )
    lower = int(np.searchsorted(wind.heights[1:-1], height))
    near, target = wind.heights[lower : lower + 2], np.array([height])
    speeds = {each: wind.speed(each) for each in wind.heights if len(near) > 1}
    if len(near) == 1:
        speeds[height] = shear.power_law(wind.speed(near[0]), near[0], target, np.array([1 / 7]))[:, 0]
    elif height not in speeds:
        speeds[height] = shear.measured_shear(speeds[near[0]], near[0], speeds[near[1]], near[1], target)[:, 0]
    factors = scale_factors(batch, "wind", wind.clock.means(speeds[height]))
    return replace(wind, heights=sorted(speeds), _scaled={each: speed * factors for each, speed in speeds.items()})
