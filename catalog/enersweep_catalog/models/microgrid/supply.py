"""One site's load and renewable power for a unit of size, on one hourly clock."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.loads.load import Load, Zone, usual_zone
from enersweep_catalog.models.declaration import Values
from enersweep_catalog.models.microgrid.parameters import LOAD_SHAPE, PV_SHAPE, TIDAL_SHAPE, WIND_SHAPE
from enersweep_catalog.models.pv import irradiance_on
from enersweep_catalog.weather.clock import HOUR, Clock, align, in_hours
from enersweep_catalog.weather.currents import currents_of
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.sun import measured_plane_of, sunlight_of
from enersweep_catalog.weather.wind import wind_of
from enersweep_kernels.arrays import Hourly, as_hourly
from enersweep_kernels.marine.tidal import cubic_power, spring_neap_current
from enersweep_kernels.microgrid.sources import pv_power_per_area, wind_share_of_rating

Shape = Mapping[str, Any]
"""One value for each parameter that shapes a series."""
SHAPES = {
    series: tuple(item.name for item in items)
    for series, items in {"load": LOAD_SHAPE, "pv": PV_SHAPE, "wind": WIND_SHAPE, "tidal": TIDAL_SHAPE}.items()
}
_SERIES_KEPT = 16
_MOST_PARTS = 12


def can_have(values: Values, size: str) -> bool:
    """Whether a size is, or may become, more than 0 anywhere in `values`."""
    return bool(values.get(f"{size}.optimize.1", values[size]).any())


class Supply:
    def __init__(
        self, weather: Weather, values: Values, loaded: Mapping[str, Mapping[str, Any]], sources: Collection[str]
    ) -> None:
        """`sources` are those that any cell of the study has, so that the clock is the same all along a sweep."""
        self.weather, self._loaded, self._built = weather, loaded, sources
        self._kept: dict[tuple[object, ...], Hourly] = {}
        self._resource, own = self._longest_record(values)
        self.weather_years = len(own.years) if own else 0
        # Without weather the years are the load's, and a single typical year is repeated over them.
        longest: Clock = max((load.clock for load in loaded["load"].values()), key=len)
        repeated = own is not None and own.typical and self.weather_years == 1 < len(longest.years)
        self.clock = longest if own is None or repeated else in_hours(own)
        self.year_edges = self.clock.year_edges
        self.years = len(self.year_edges) - 1
        self.has_weather = own is not None

    def series(self, shape: Shape) -> Hourly:
        """(4, hours): the load in kW, PV in kW/m2, and wind and tidal power as shares of their ratings."""
        return np.stack([self.one(name, shape) for name in SHAPES])

    def one(self, name: str, shape: Shape) -> Hourly:
        key = (name, *(shape.get(parameter) for parameter in SHAPES[name]))
        series = self._kept.pop(key, None)
        if series is None:
            build = {"load": self._load, "pv": self._pv, "wind": self._wind, "tidal": self._tidal}[name]
            series = build(shape) if name in ("load", *self._built) else np.zeros(len(self.clock), np.float32)
        self._kept[key] = series
        if len(self._kept) > _SERIES_KEPT:
            del self._kept[next(iter(self._kept))]
        return series

    def _longest_record(self, values: Values) -> tuple[str, Clock | None]:
        weather, clocks = self.weather, dict[str, Clock]()
        if "pv" in self._built:
            measured = (values["mount"] == "measured_plane").all()
            clocks["sun"] = (measured_plane_of(weather) if measured else sunlight_of(weather)).clock
        if "wind" in self._built:
            clocks["wind"] = wind_of(weather).clock.require_dates(weather.record("wind").name)
        if "tidal" in self._built and "spring_current" not in values:
            clocks["currents"] = currents_of(weather).whole_years
        return max(clocks.items(), key=lambda item: len(item[1].years), default=("", None))

    def _on_clock(self, values: Hourly, clock: Clock) -> Hourly:
        return as_hourly(align(values, clock, self.clock))

    def _load(self, shape: Shape) -> Hourly:
        load: Load = self._loaded["load"][shape["load"]]
        for note in load.notes:
            self.weather.note(note)
        if "load_time_zone" in shape and self._resource:
            zone: Zone = self._loaded["load_time_zone"][shape["load_time_zone"]]
        else:
            zone = (
                0.0
                if load.utc or not self._resource
                else usual_zone(load, self.weather, self._resource, "load_time_zone")
            )
        if len(load.clock.years) > self.years:
            self.weather.note(f"{load.name}: only {self.years} of its years are used, as the weather has no more.")
        series = load.on(self.clock, zone)
        if not np.add.reduceat(series, self.year_edges[:-1]).all():
            raise InputError(f"{load.name}: the load is 0 all through a year of the weather. Leave that year out.")
        return series

    def _pv(self, shape: Shape) -> Hourly:
        weather, heated = self.weather, shape["temperature_coefficient"] != 0
        if shape["mount"] == "measured_plane":
            measured = measured_plane_of(weather)
            if heated and "temp_air" not in measured.record.series:
                raise measured.record.lacks("air temperature", "Add it, or set temperature_coefficient: 0.")
            clock, plane = measured.clock, measured["poa"]
            temp_air = measured["temp_air"] if heated else plane
        else:
            light = sunlight_of(weather)
            facing = {name: np.array([shape[name]]) for name in ("tilt", "azimuth", "albedo") if name in shape}
            clock, plane = light.clock, irradiance_on(light, weather.latitude, shape["mount"], facing)[0]
            temp_air = light.temp_air if heated else plane  # any series will do where it has no effect
        power = pv_power_per_area(
            plane * np.float32(shape["sun_error"]) if "sun_error" in shape else plane,
            temp_air,
            efficiency=shape["pv_efficiency"] * shape["mppt_efficiency"],
            coefficient=shape["temperature_coefficient"],
            noct=shape["noct"],
            reference=shape["reference_temperature"],
        )
        return self._on_clock(power, clock)

    def _wind(self, shape: Shape) -> Hourly:
        wind, hub_height = wind_of(self.weather), shape["hub_height"]
        height = wind.nearest_height(hub_height)
        speed, gain = wind.speed(height), (hub_height / height) ** shape.get("shear_exponent", 1 / 7)
        if shape["mean_wind_speed"]:
            if not speed.any():
                raise InputError(f"{self.weather.record('wind').name}: is always calm. Remove mean_wind_speed.")
            gain = shape["mean_wind_speed"] / wind.clock.means(speed[None])[0]
        gain *= shape["speed_factor"] * shape.get("wind_error", 1)
        share = wind_share_of_rating(speed * np.float32(gain), *_speeds(shape, "wind"))
        return self._on_clock(share, wind.clock)

    def _tidal(self, shape: Shape) -> Hourly:
        if "spring_current" in shape:
            spring = shape["spring_current"]
            speed = spring_neap_current(self.clock.middles, spring, shape.get("neap_current", spring / 2))
            return cubic_power(speed, *_speeds(shape, "tidal"))
        currents = currents_of(self.weather)
        if np.ptp(currents.clock.middles) > 1.02 * HOUR * len(self.clock):
            self.weather.note(
                f"{currents.readings.record.name}: a microgrid runs whole years, so it uses only "
                f"{self.years} of them. The tidal model uses the whole record."
            )
        # Power is far from linear in speed, so it is found within the hour and then averaged.
        parts = int(np.clip(round(HOUR / currents.clock.step), 1, _MOST_PARTS))
        instants = self.clock.middles[:, None] + ((np.arange(parts) + 0.5) / parts - 0.5) * HOUR
        power = cubic_power(currents.on(Clock(instants.ravel(), HOUR / parts)), *_speeds(shape, "tidal"))
        return as_hourly(power.reshape(-1, parts).mean(axis=1))


def _speeds(shape: Shape, source: str) -> tuple[float, float, float]:
    """A rare draw may put the cut-in speed above the rated one, which then acts as a step."""
    rated = max(shape[f"{source}_rated_speed"], 1e-2)
    return min(shape[f"{source}_cut_in"], 0.999 * rated), rated, shape[f"{source}_cut_out"]
