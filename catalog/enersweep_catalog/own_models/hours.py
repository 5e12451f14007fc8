"""One site's weather as the xarray Dataset that a user's function gets."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import Clock, align, as_dates
from enersweep_catalog.weather.quantities import RADIATION, described, quantity_of
from enersweep_catalog.weather.readings import readings
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.sun import sunlight_of
from enersweep_catalog.weather.whole_years import whole_years
from enersweep_catalog.weather.wind import wind_of
from enersweep_kernels.arrays import Array

if TYPE_CHECKING:
    import xarray

Series = Iterator[tuple[str, Clock, Array]]
_ANGLES = {"solar_zenith": "apparent zenith angle of the sun", "solar_azimuth": "its azimuth, clockwise from north"}
_SEA = ("hs", "tp", "te", "tz", "wave_direction", "current_speed", "current_direction")


def _sun(weather: Weather, resource: str) -> Series:
    light = sunlight_of(weather)
    east, north, up = light.sun[:3]
    angles = np.degrees(np.arccos(up.clip(-1, 1))), np.degrees(np.arctan2(east, north)) % 360
    for key, values in zip(("ghi", "dni", "dhi", *_ANGLES), (light.ghi, light.dni, light.dhi, *angles), strict=True):
        yield key, light.clock, values


def _wind(weather: Weather, resource: str) -> Series:
    wind = wind_of(weather)
    for height in wind.heights:
        yield f"wind_speed@{height:g}", wind.clock, wind.speed(height)
    if (direction := wind.direction(10)) is not None:
        yield "wind_direction", wind.clock, direction


def _others(
    weather: Weather, record: Record, taken: Collection[str]
) -> Iterator[Callable[[], tuple[str, Clock, Array]]]:
    def read(key: str) -> tuple[str, Clock, Array]:
        series = readings(weather, record, (key,), 6 * 3600) if key in _SEA else whole_years(weather, record, key)
        return key, series.clock, series[key]

    for key in record.series:
        if key not in taken and key not in RADIATION and not key.startswith("wind_"):
            yield lambda key=key: read(key)  # type: ignore[misc]


def site_hours(weather: Weather, resources: Collection[str]) -> tuple["xarray.Dataset", Clock]:
    """Every series that passes the checks, on the clock of the first: the sun's, or else the wind's."""
    key = ("own model", *sorted(resources))
    if key not in weather.built:
        weather.built[key] = _dataset(weather, resources)
    return weather.built[key]  # type: ignore[return-value]


def _dataset(weather: Weather, resources: Collection[str]) -> tuple["xarray.Dataset", Clock]:
    import xarray

    found, lacking = dict[str, tuple[Clock, Array]](), list[str]()

    def take(series: Callable[[], Any]) -> None:
        try:
            found.update({key: (clock, values) for key, clock, values in series()})
        except InputError as error:
            lacking.append(str(error))

    for resource, read in (("sun", _sun), ("wind", _wind)):
        if resource in resources:
            take(lambda: read(weather, resource))  # noqa: B023 (called at once)
    for resource in sorted(resources, key=lambda each: (each != "sun", each != "wind", each)):
        try:
            for one in _others(weather, weather.record(resource), found):
                take(lambda: [one()])  # noqa: B023
        except InputError as error:
            lacking.append(str(error))
    if not found:
        raise InputError(lacking[0] if lacking else "the weather holds no series. Give the site a weather file.")
    clock, variables = next(iter(found.values()))[0].require_dates(weather.site), dict[str, Any]()
    for key, (own, values) in found.items():
        attrs = {"units": "°", "long_name": _ANGLES[key]} if key in _ANGLES else _described(key)
        name = key.replace("@", "_").replace(".", "_") + "m" * ("@" in key)
        variables[name] = "time", align(values, own, clock).astype(np.float64), attrs
    speeds = [name for name, (_, _, attrs) in variables.items() if "height" in attrs]
    if speeds:
        variables["wind_speed"] = variables[min(speeds, key=lambda name: abs(variables[name][2]["height"] - 10))]
    for _, values, _ in variables.values():
        values.flags.writeable = False
    place = {"site": weather.site, "latitude": weather.latitude, "longitude": weather.longitude}
    attrs = {**place, "lacking": " ".join(list(dict.fromkeys(lacking))[:2]), "step_hours": clock.step / 3600}
    return xarray.Dataset(variables, {"time": as_dates(clock.middles).astype("M8[ns]")}, attrs), clock


def _described(key: str) -> dict[str, Any]:
    height = {"height": float(key.partition("@")[2])} if "@" in key else {}
    return {"units": quantity_of(key).unit, "long_name": described(key), **height}


def scaled(hours: "xarray.Dataset", errors: Mapping[str, float]) -> "xarray.Dataset":
    """A copy that the function may change, with `sun_error` and `wind_error` applied."""
    factors = dict.fromkeys(("ghi", "dni", "dhi"), errors.get("sun_error", 1.0))
    factors |= {name: errors.get("wind_error", 1.0) for name in map(str, hours) if name.startswith("wind_speed")}
    return hours.copy(
        data={name: each.values * factors.get(str(name), 1.0) for name, each in hours.data_vars.variables.items()},
        deep=False,
    )
