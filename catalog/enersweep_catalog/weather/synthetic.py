"""A site's hourly years from its monthly means. Near sites share their weather through seeded fields."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import HOUR, Clock
from enersweep_catalog.weather.quantities import at_height
from enersweep_catalog.weather.record import Record, Series
from enersweep_catalog.weather.sun import DARKEST
from enersweep_kernels.arrays import Floats, Hourly
from enersweep_kernels.geography import unit_vectors
from enersweep_kernels.solar.position import sun_at
from enersweep_kernels.synthesis import hours
from enersweep_kernels.synthesis.field import Field, random_field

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

    weibull_shape: float
    wind_daily_share: float
    wind_peak_hour: float
    temperature_range: float
    wind_height: float


@lru_cache(maxsize=512)
def _field(seed: int, name: str, year: int) -> Field:
    return random_field(np.random.default_rng([seed, list(_FIELDS).index(name), year]), *_FIELDS[name])


_weibull = lru_cache(maxsize=64)(hours.weibull_by_score)


def varied_months(key: str, mean: Floats, spread: Floats, years: range, point: Floats, seed: int) -> Floats:
    """(year, month) means whose own mean and standard deviation over the years are those given."""
    if len(years) == 1 or not spread.any():
        return mean[None].repeat(len(years), 0)
    noise = np.array([_field(seed, key, year).at(point) for year in years], np.float64)
    scores = np.sqrt(1 - _SHARED_BY_MONTHS) * noise[:, :12] + np.sqrt(_SHARED_BY_MONTHS) * noise[:, 12:]
    varied = np.maximum(mean + spread * (scores - scores.mean(axis=0)) / scores.std(axis=0, ddof=1), 0.1 * mean)
    return np.asarray(varied * mean / np.maximum(varied.mean(axis=0), 1e-300))


def _refuse_impossible_light(ghi: Floats, above: Floats, latitude: float) -> None:
    if ghi.sum() < DARKEST * above.sum():
        raise InputError(
            f"a mean GHI of {ghi.mean():.3g} W/m2 is too low for any sky. Check the unit in the normals' heading: "
            "daily sums are kWh/m2/day."
        )
    if np.count_nonzero(too_bright := ghi > above + _TWILIGHT):
        year, month = np.argwhere(too_bright)[0]
        raise InputError(
            f"a mean GHI of {ghi[year, month]:.0f} W/m2 in month {month + 1} is more than reaches the top of the "
            f"atmosphere at latitude {latitude:g}. Check the normals' unit and the site's coordinates."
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
    """`means` holds (year, month) arrays of any of `ghi`, `temp_air` and `wind_speed`."""
    point, sun = unit_vectors(latitude, longitude), sun_at(clock.sky, latitude, longitude)
    if "ghi" in means:
        _refuse_impossible_light(means["ghi"], hours.top_of_atmosphere(sun.up, sun.dni_extra), latitude)
    lead = longitude / 15
    windy, warm = hours.daily_cycle(climate.wind_peak_hour - lead), hours.daily_cycle(_WARMEST_HOUR - lead)
    parts: dict[str, list[Hourly]] = {}
    for number, year in enumerate(clock.years.tolist()):
        span, made = slice(8760 * number, 8760 * (number + 1)), {}
        if "ghi" in means:
            up, extra = sun.up[span], sun.dni_extra[span]
            days, clouds = (_field(seed, name, year).at(point) for name in ("days", "clouds"))
            made["ghi"], clear = hours.sunshine(means["ghi"][number], up, extra, days, clouds, -round(lead))
            made["dni"], made["dhi"] = hours.disc_beam(made["ghi"], up, extra)
        else:
            clear = np.ones(8760, np.float32)
        if "temp_air" in means:
            spells = _field(seed, "spells", year).at(point)
            made["temp_air"] = hours.temperature(
                means["temp_air"][number], spells, clear, warm, climate.temperature_range
            )
        if "wind_speed" in means:
            slow, quick = (_field(seed, name, year).at(point) for name in ("systems", "gusts"))
            shape = _weibull(climate.weibull_shape)
            speed = hours.wind(means["wind_speed"][number], shape, slow, quick, windy, climate.wind_daily_share)
            made[at_height("wind_speed", climate.wind_height)] = speed
        for key, values in made.items():
            parts.setdefault(key, []).append(values)
    series = {key: Series(each[0] if len(each) == 1 else np.concatenate(each), "middle") for key, each in parts.items()}
    return Record(
        "synthetic weather", clock.middles, HOUR, series, "synthetic", latitude, longitude, elevation, clock=clock
    )
