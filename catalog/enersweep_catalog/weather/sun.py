"""The sunlight at a site, ready for a model: timed, whole, and split into beam and diffuse."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import HOUR, Clock
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.site_weather import Weather, once_per_site
from enersweep_catalog.weather.timing import timing_shift
from enersweep_catalog.weather.whole_years import WholeYears, whole_years
from enersweep_kernels.arrays import Hourly, as_hourly
from enersweep_kernels.solar.components import beam_from_ghi, normal_beam, spread_over_daylight
from enersweep_kernels.solar.position import Sun, sun_at

DARKEST = 0.08
_OTHER_FILE = "Give the site a weather_sun file that has it."


@dataclass
class Sunlight:
    clock: Clock
    sun: Sun
    ghi: Hourly
    dni: Hourly
    dhi: Hourly
    _series: WholeYears

    def _other(self, key: str) -> Hourly:
        parts = len(self.clock) // len(self._series.clock)
        return self._series[key] if parts == 1 else np.repeat(self._series[key], parts)

    @cached_property
    def temp_air(self) -> Hourly:
        if "temp_air" not in self._series.record.series:
            remedy = "Add it to the file; PV can also do without, at temperature_coefficient: 0."
            raise self._series.record.lacks("air temperature", remedy)
        return self._other("temp_air")

    @cached_property
    def albedo(self) -> Hourly:
        record = self._series.record
        if "albedo" in record.series:
            return self._other("albedo")
        if "reflected_vertical" not in record.series:
            raise record.lacks("albedo", "Give albedo as a number.")
        return as_hourly((2 * self._other("reflected_vertical") / np.maximum(self.ghi, 1)).clip(0, 1))


@once_per_site
def sunlight_of(weather: Weather) -> Sunlight:
    record = weather.record("sun")
    held = record.series.keys()
    if "ghi" not in held and not ("dhi" in held and held & {"dni", "bhi"}):
        plane = f"Its irradiance is on {record.plane or 'a tilted plane'}, which only mount: measured_plane can use. "
        raise record.lacks("global horizontal irradiance", plane * ("poa" in held) + _OTHER_FILE)
    if np.isnan(weather.latitude + weather.longitude):
        raise InputError(f"{record.name}: does not say where it is. Give the site a latitude and a longitude.")
    key = "ghi" if "ghi" in held else "dhi"
    series = whole_years(weather, record, key, timing_shift(weather, record))
    sun = sun_at(series.clock.sky, weather.latitude, weather.longitude)
    light = {name: values for name in ("dni", "dhi", "bhi") if (values := series.optional(name)) is not None}
    if record.step > 1.5 * HOUR and record.series[key].stamp != "instant" and not record.series[key].span:
        return _from_long_means(weather, series, light)
    return _complete(weather, series, series.clock, sun, series["ghi"] if "ghi" in held else None, light)


def _refuse_too_dark(record: Record, ghi: Hourly, sun: Sun) -> None:
    """The cloudiest places on Earth let a quarter of the light through."""
    above = float(np.mean(sun.dni_extra * np.maximum(sun.up, 0)))
    if ghi.mean() < DARKEST * above:
        raise InputError(
            f"{record.name}: its mean GHI of {ghi.mean():.3g} W/m2 is too low for any sky. "
            "Put the unit in the column's heading, as in ghi (MJ/m2)."
        )


def _components_agree(ghi: Hourly, light: dict[str, Hourly], up: Hourly) -> bool:
    """Loosely, so that only empty or swapped columns fail."""
    if any(not values.any() for values in light.values()):
        return False
    if "dhi" in light and np.maximum(light["dhi"] - ghi, 0).sum() > 0.1 * ghi.sum():
        return False
    return not {"dni", "dhi"} <= light.keys() or abs((light["dhi"] + light["dni"] * up).sum() / ghi.sum() - 1) < 0.2


def _complete(
    weather: Weather, series: WholeYears, clock: Clock, sun: Sun, ghi: Hourly | None, light: dict[str, Hourly]
) -> Sunlight:
    """Derive whichever of GHI, DNI and DHI the record lacks."""
    if ghi is not None and series.record.clock is None:
        _refuse_too_dark(series.record, ghi, sun)
        if not _components_agree(ghi, light, np.maximum(sun.up, 0)):
            weather.note(f"{series.record.name}: its DNI and DHI do not add up to its GHI, so they were set aside.")
            light = {}
    if ghi is not None and "dni" in light and "dhi" in light:
        return Sunlight(clock, sun, ghi, light["dni"], light["dhi"], series)
    up = np.maximum(sun.up, 0)
    if ghi is None:
        ghi = series["dhi"] + (light["bhi"] if "bhi" in light else series["dni"] * up)
    if "dni" in light:
        dni = light["dni"]
    elif light:
        dni = normal_beam(sun, light["bhi"] if "bhi" in light else ghi - light["dhi"])
    else:
        dni = beam_from_ghi(sun, ghi, clock.middles, series.record.elevation or 0)
        weather.note(f"{series.record.name}: DNI and DHI were estimated from GHI (DIRINT).")
    return Sunlight(clock, sun, ghi, dni, np.maximum(ghi - dni * up, 0), series)


def _from_long_means(weather: Weather, series: WholeYears, light: dict[str, Hourly]) -> Sunlight:
    """One sun position cannot stand for several hours, so share each mean among its hours."""
    coarse, record = series.clock, series.record
    if "ghi" not in record.series:
        raise record.lacks("global horizontal irradiance", _OTHER_FILE)
    parts = round(coarse.step / HOUR)
    middles = (coarse.middles[:, None] + ((np.arange(parts) + 0.5) / parts - 0.5) * coarse.step).ravel()
    clock = replace(coarse, middles=middles, step=coarse.step / parts)
    sun = sun_at(clock.sky, weather.latitude, weather.longitude)
    diffuse = {"dhi": spread_over_daylight(sun, light["dhi"], 0.7)} if "dhi" in light else {}
    weather.note(f"{record.name}: means over {coarse.step / HOUR:g} hours were spread by the sun's height.")
    return _complete(weather, series, clock, sun, spread_over_daylight(sun, series["ghi"], 1.2), diffuse)


@once_per_site
def measured_plane_of(weather: Weather) -> WholeYears:
    """For records that give irradiance on the panels' own plane."""
    record: Record = weather.record("sun")
    if "poa" not in record.series:
        raise record.lacks("irradiance on a tilted plane", "Choose a mount other than measured_plane.")
    return whole_years(weather, record, "poa")
