"""Sites' hourly years from their monthly means. Near sites share their weather through seeded fields."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import HOUR, Clock
from enersweep_catalog.weather.quantities import at_height
from enersweep_catalog.weather.record import Record, Series
from enersweep_catalog.weather.sun import DARKEST
from enersweep_kernels.arrays import Floats, Hourly, as_floats, as_hourly
from enersweep_kernels.geography import unit_vectors
from enersweep_kernels.solar.position import sun_at
from enersweep_kernels.synthesis import hours, sites
from enersweep_kernels.synthesis.field import Field, random_field

SUNLIGHT_VERSION = 2
"""Raise it when synthetic sunlight changes, so that no cube mixes the old with the new."""
_NODES = 8760 // hours.NOISE_HOURS
# Steps in a year, correlation length in km, and memory in steps. These are round, typical figures.
_FIELDS = {
    "days": (365, 400, 1.0),
    "clouds": (_NODES, 60, 1.0),
    "spells": (365, 800, 3.0),
    "systems": (_NODES, 400, 10.0),
    "gusts": (_NODES, 60, 1.0),
    "ghi": (13, 700, 0.0),
    "wind_speed": (13, 500, 0.0),
}
# Independent months would understate the spread between years by about a tenth, as seen in ERA5.
_SHARED_BY_MONTHS = 0.02
_WARMEST_HOUR = 15
_TWILIGHT = 3.0  # W/m2 that a polar month can have with no sun


class Climate(NamedTuple):
    """What monthly means do not say."""

    weibull_shape: float | Floats
    wind_daily_share: float
    wind_peak_hour: float
    temperature_range: float
    wind_height: float
    mean_dni: Floats | None = None
    """Each site's long-run W/m2, NaN where it is not known."""
    clearest_month: float | None = None
    """Cap each month's GHI at this share of what reaches the top of the air, in place of refusing what cannot be."""


@lru_cache(maxsize=512)
def _field(seed: int, name: str, year: int) -> Field:
    return random_field(np.random.default_rng([seed, list(_FIELDS).index(name), year]), *_FIELDS[name])


_weibull = lru_cache(maxsize=64)(hours.weibull_by_score)


def varied_months(key: str, mean: Floats, spread: Floats, years: range, point: Floats, seed: int) -> Floats:
    """(..., year, month) means whose own mean and standard deviation over the years are the (..., month) ones."""
    mean, spread = mean[..., None, :], spread[..., None, :]
    if len(years) == 1 or not spread.any():
        return mean.repeat(len(years), -2)
    noise = np.stack([_field(seed, key, year).at(point) for year in years], axis=-2, dtype=np.float64)
    scores = np.sqrt(1 - _SHARED_BY_MONTHS) * noise[..., :12] + np.sqrt(_SHARED_BY_MONTHS) * noise[..., 12:]
    scores = (scores - scores.mean(axis=-2, keepdims=True)) / scores.std(axis=-2, ddof=1, keepdims=True)
    varied = np.maximum(mean + spread * scores, 0.1 * mean)
    return np.asarray(varied * mean / np.maximum(varied.mean(axis=-2, keepdims=True), 1e-300))


def _refuse_impossible_light(ghi: Floats, above: Floats, latitude: Floats) -> None:
    for site in np.flatnonzero(ghi.sum(axis=(1, 2)) < DARKEST * above.sum(axis=(1, 2))):
        raise InputError(
            f"a mean GHI of {ghi[site].mean():.3g} W/m2 is too low for any sky. Check the unit in the normals' "
            "heading: daily sums are kWh/m2/day."
        )
    for site, year, month in np.argwhere(ghi > above + _TWILIGHT):
        raise InputError(
            f"a mean GHI of {ghi[site, year, month]:.0f} W/m2 in month {month + 1} is more than reaches the top of "
            f"the atmosphere at latitude {latitude[site]:g}. Check the normals' unit and the site's coordinates."
        )


def synthesise(
    means: Mapping[str, Floats],
    clock: Clock,
    latitude: float,
    longitude: float,
    climate: Climate,
    seed: int,
    elevation: float | None = None,
) -> Record:
    """`synthesise_batch` for one site, whose `means` are (year, month)."""
    place = np.array([[latitude], [longitude]], float)
    record = synthesise_batch(
        {key: each[None] for key, each in means.items()}, clock, *place, climate=climate, seed=seed
    )
    return replace(record.at(0), latitude=latitude, longitude=longitude, elevation=elevation)


def synthesise_batch(
    means: Mapping[str, Floats], clock: Clock, latitude: Floats, longitude: Floats, *, climate: Climate, seed: int
) -> Record:
    """`means` holds (site, year, month) arrays of any of `ghi`, `temp_air` and `wind_speed`."""
    points, sun = unit_vectors(latitude, longitude), sun_at(clock.sky, latitude, longitude)
    if "ghi" in means:
        above = sites.light_above_the_air(sun.up, sun.dni_extra)
        if climate.clearest_month:
            means = {**means, "ghi": np.minimum(means["ghi"], climate.clearest_month * above)}
        _refuse_impossible_light(means["ghi"], above, latitude)
    lead = longitude / 15
    windy, warm = hours.daily_cycle(climate.wind_peak_hour - lead), hours.daily_cycle(_WARMEST_HOUR - lead)
    shapes = np.array([_weibull(shape) for shape in np.broadcast_to(climate.weibull_shape, lead.size).tolist()])
    parts: dict[str, list[Hourly]] = {}
    for number, year in enumerate(clock.years.tolist()):
        span, made = slice(8760 * number, 8760 * (number + 1)), {}
        monthly = {key: as_floats(values[:, number]) for key, values in means.items()}
        if "ghi" in means:
            days, clouds = (_field(seed, name, year).at(points) for name in ("days", "clouds"))
            up, midnight = as_hourly(sun.up[:, span]), -np.rint(lead).astype(np.int64)
            made["ghi"], made["dni"], made["dhi"], clear = sites.sunshine(
                monthly["ghi"], up, sun.dni_extra[span], days, clouds, midnight
            )
        else:
            clear = np.ones((lead.size, 8760), np.float32)
        if "temp_air" in means:
            spells = _field(seed, "spells", year).at(points)
            made["temp_air"] = sites.temperature(monthly["temp_air"], spells, clear, warm, climate.temperature_range)
        if "wind_speed" in means:
            slow, quick = (_field(seed, name, year).at(points) for name in ("systems", "gusts"))
            speed = sites.wind(monthly["wind_speed"], shapes, slow, quick, windy, climate.wind_daily_share)
            made[at_height("wind_speed", climate.wind_height)] = speed
        for key, values in made.items():
            parts.setdefault(key, []).append(values)
    whole = {key: each[0] if len(each) == 1 else np.hstack(each) for key, each in parts.items()}
    if "ghi" in means and climate.mean_dni is not None:
        sites.keep_mean_beam(as_floats(climate.mean_dni), whole["ghi"], as_hourly(sun.up), whole["dni"], whole["dhi"])
    series = {key: Series(values, "middle") for key, values in whole.items()}
    return Record("synthetic weather", clock.middles, HOUR, series, "synthetic", clock=clock, sun=sun)
