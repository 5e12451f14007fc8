"""The sunlight at a batch of sites, ready for a model: timed, whole, and split into beam and diffuse."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.batch import WeatherBatch, alone
from enersweep_catalog.weather.clock import DAY, HOUR, Clock
from enersweep_catalog.weather.long_run import scale_factors
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.site_weather import Weather, once_per_site
from enersweep_catalog.weather.steps import are_long_means, check_sun_steps
from enersweep_catalog.weather.timing import batch_shift
from enersweep_catalog.weather.whole_years import BatchYears, WholeYears, batch_years
from enersweep_kernels.arrays import Flags, Hourly, as_hourly
from enersweep_kernels.solar.components import beam_from_ghi, normal_beam, spread_over_daylight
from enersweep_kernels.solar.perez import Sky, perez_sky
from enersweep_kernels.solar.position import Sun, sun_at

DARKEST = 0.08
_TWILIGHT = 10  # W/m2 that twilight and a sensor's offset can add to a day's mean
_USUAL_WIND = 2  # m/s, which is the 1 m/s at the modules for which their heating is rated
_OTHER_FILE = "Give the site a weather_sun file that has it."


@dataclass
class Sunlight:
    """Each series is (sites, steps), or (steps,) from `sunlight_of`."""

    clock: Clock
    sun: Sun
    ghi: Hourly
    dni: Hourly
    dhi: Hourly
    _series: BatchYears | WholeYears

    def _other(self, key: str) -> Hourly:
        parts = len(self.clock) // len(self._series.clock)
        return self._series[key] if parts == 1 else np.repeat(self._series[key], parts, axis=-1)

    @cached_property
    def temp_air(self) -> Hourly:
        if "temp_air" not in self._series.record.series:
            remedy = "Add it to the file; PV can also do without, at temperature_coefficient: 0."
            raise self._series.record.lacks("air temperature", remedy)
        return self._other("temp_air")

    @cached_property
    def cooling_wind(self) -> Hourly:
        assert isinstance(self._series, BatchYears)
        return np.repeat(cooling_wind(self._series), len(self.clock) // len(self._series.clock), axis=-1)

    @cached_property
    def albedo(self) -> Hourly:
        record = self._series.record
        if "albedo" in record.series:
            return self._other("albedo")
        if "reflected_vertical" not in record.series:
            raise record.lacks("albedo", "Give albedo as a number.")
        return as_hourly((2 * self._other("reflected_vertical") / np.maximum(self.ghi, 1)).clip(0, 1))


def cooling_wind(series: BatchYears) -> Hourly:
    """m/s at a weather station's height, for the temperature of modules."""
    heights = series.record.heights("wind_speed")
    height = min(heights, key=lambda each: abs(each - 10), default=10)
    speed = series.optional(heights[height]) if heights else None
    if speed is None:
        series.batch.note(f"{series.record.name}: has no wind to cool the modules, so {_USUAL_WIND} m/s was assumed.")
        return np.full((len(series.batch), len(series.clock)), _USUAL_WIND, np.float32)
    return speed if height <= 10 else speed * np.float32((10 / height) ** (1 / 7))


@once_per_site
def sunlight_of(weather: Weather) -> Sunlight:
    """One site's sunlight."""
    light = batch_sunlight(alone(weather))
    assert isinstance(light._series, BatchYears)
    return Sunlight(light.clock, light.sun.at(0), light.ghi[0], light.dni[0], light.dhi[0], light._series.site(0))


@once_per_site
def batch_sky(batch: WeatherBatch) -> Sky:
    light = batch_sunlight(batch)
    return perez_sky(light.sun, light.dni, light.dhi)


@once_per_site
def batch_sunlight(batch: WeatherBatch) -> Sunlight:
    light = _as_recorded(batch)
    if "sun" not in batch.sites[0].long_run:
        return light
    factors = scale_factors(batch, "sun", light.clock.means(light.ghi))
    return replace(light, ghi=light.ghi * factors, dni=light.dni * factors, dhi=light.dhi * factors)


def _as_recorded(batch: WeatherBatch) -> Sunlight:
    record = batch.record("sun")
    held = record.series.keys()
    if "ghi" not in held and not ("dhi" in held and held & {"dni", "bhi"}):
        plane = f"Its irradiance is on {record.plane or 'a tilted plane'}, which only mount: measured_plane can use. "
        raise record.lacks("global horizontal irradiance", plane * ("poa" in held) + _OTHER_FILE)
    if np.isnan(batch.latitude + batch.longitude).any():
        raise InputError(f"{record.name}: does not say where it is. Give the site a latitude and a longitude.")
    key = "ghi" if "ghi" in held else "dhi"
    series = batch_years(batch, record, key, batch_shift(batch, record))
    for note in check_sun_steps(record, key):
        batch.note(note)
    light = {name: values for name in ("dni", "dhi", "bhi") if (values := series.optional(name)) is not None}
    if are_long_means(record, key):
        return _from_long_means(series, light)
    sun = record.sun or sun_at(series.clock.sky, batch.latitude, batch.longitude)
    return _complete(series, series.clock, sun, series["ghi"] if "ghi" in held else None, light)


def _refuse_impossible_sky(series: BatchYears, step: float, ghi: Hourly, up: Hourly, dni_extra: Hourly) -> None:
    """The cloudiest places on Earth let a quarter of the light through, and no day has more than all of it."""
    if series.batch.single_out(ghi.sum(axis=1) < DARKEST * np.vecdot(up, dni_extra)):
        raise InputError(
            f"{series.record.name}: its mean GHI of {ghi.mean():.3g} W/m2 is too low for any sky. "
            "Put the unit in the column's heading, as in ghi (MJ/m2)."
        )
    per_day = max(1, round(DAY / step))
    # Every fifth day is evidence enough.
    light, height, extra = (
        each[..., : each.shape[-1] // per_day * per_day].reshape(*each.shape[:-1], -1, per_day)[..., ::5, :]
        for each in (ghi, up, dni_extra)
    )
    too_bright = light.sum(axis=-1) > np.vecdot(height, extra) + _TWILIGHT * per_day
    if series.batch.single_out(too_bright.sum(axis=1) > 0.1 * too_bright.shape[1]):
        raise InputError(
            f"{series.record.name}: on {too_bright.mean():.0%} of its days, its GHI is more than reaches the top of "
            "the atmosphere. Check its unit and the site's place, and give means over each step, not sums."
        )


def _components_agree(ghi: Hourly, light: dict[str, Hourly], up: Hourly) -> Flags:
    """Loosely, so that only empty or swapped columns fail."""
    total, agree = ghi.sum(axis=1), np.ones(len(ghi), bool)
    for values in light.values():
        agree &= values.max(axis=1) > 0
    if "dhi" in light:
        agree &= np.maximum(light["dhi"], ghi).sum(axis=1) <= 1.1 * total
    if {"dni", "dhi"} <= light.keys():
        agree &= np.abs(light["dhi"].sum(axis=1) + np.vecdot(light["dni"], up) - total) < 0.2 * total
    return agree


def _complete(series: BatchYears, clock: Clock, sun: Sun, ghi: Hourly | None, light: dict[str, Hourly]) -> Sunlight:
    """Derive whichever of GHI, DNI and DHI the record lacks."""
    batch, record = series.batch, series.record
    if ghi is not None and record.clock is not None and {"dni", "dhi"} <= light.keys():
        return Sunlight(clock, sun, ghi, light["dni"], light["dhi"], series)
    up = np.maximum(sun.up, 0)
    if ghi is not None and record.clock is None:
        _refuse_impossible_sky(series, clock.step, ghi, up, sun.dni_extra)
        if not batch.alike(_components_agree(ghi, light, up)):
            batch.note(f"{record.name}: its DNI and DHI do not add up to its GHI, so they were set aside.")
            light = {}
    if ghi is not None and {"dni", "dhi"} <= light.keys():
        return Sunlight(clock, sun, ghi, light["dni"], light["dhi"], series)
    if ghi is None:
        ghi = series["dhi"] + (light["bhi"] if "bhi" in light else series["dni"] * up)
    if "dni" in light:
        dni = light["dni"]
    elif light:
        dni = normal_beam(sun, light["bhi"] if "bhi" in light else ghi - light["dhi"])
    else:
        dni = beam_from_ghi(sun, ghi, clock.middles, np.nan_to_num(record.elevations))
        batch.note(f"{record.name}: DNI and DHI were estimated from GHI (DIRINT).")
    dhi = np.subtract(ghi, np.multiply(dni, up, out=up), out=up)
    return Sunlight(clock, sun, ghi, dni, np.maximum(dhi, 0, out=dhi), series)


@lru_cache(maxsize=2)
def _in_hours(coarse: Clock) -> Clock:
    parts = round(coarse.step / HOUR)
    middles = (coarse.middles[:, None] + ((np.arange(parts) + 0.5) / parts - 0.5) * coarse.step).ravel()
    return replace(coarse, middles=middles, step=coarse.step / parts)


def _from_long_means(series: BatchYears, light: dict[str, Hourly]) -> Sunlight:
    """One sun position cannot stand for several hours, so share each mean among its hours."""
    batch, record, clock = series.batch, series.record, _in_hours(series.clock)
    if "ghi" not in record.series:
        raise record.lacks("global horizontal irradiance", _OTHER_FILE)
    sun = sun_at(clock.sky, batch.latitude, batch.longitude)
    diffuse = {"dhi": spread_over_daylight(sun, light["dhi"], 0.7)} if "dhi" in light else {}
    batch.note(f"{record.name}: means over {series.clock.step / HOUR:g} hours were spread by the sun's height.")
    return _complete(series, clock, sun, spread_over_daylight(sun, series["ghi"], 1.2), diffuse)


def measured_plane_of(weather: Weather) -> WholeYears:
    """`batch_measured_plane` for one site."""
    return batch_measured_plane(alone(weather)).site(0)


@once_per_site
def batch_measured_plane(batch: WeatherBatch) -> BatchYears:
    """For records that give irradiance on the panels' own plane."""
    record: Record = batch.record("sun")
    if "poa" not in record.series:
        raise record.lacks("irradiance on a tilted plane", "Choose a mount other than measured_plane.")
    if "sun" in batch.sites[0].long_run:
        raise InputError("scale_sun_to is for light on the horizontal. Remove it, or mount: measured_plane.")
    return batch_years(batch, record, "poa")
