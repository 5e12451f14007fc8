"""`source: normals`: hourly years synthesised from monthly means."""

from collections.abc import Callable, Collection
from dataclasses import replace
from weakref import WeakValueDictionary

import numpy as np
from pydantic import Field

from enersweep_catalog.errors import InputError, listed, quoted
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.sites import Sites, is_text
from enersweep_catalog.weather.clock import TYPICAL_YEAR, hourly_clock
from enersweep_catalog.weather.normals import read_normals
from enersweep_catalog.weather.quantities import described
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.sources.source import HIDDEN, Source
from enersweep_catalog.weather.synthetic import Climate, synthesise_batch, varied_months
from enersweep_catalog.weather.variability import too_few_years
from enersweep_kernels.arrays import Floats, Integers
from enersweep_kernels.geography import chord_to_km, unit_vectors

MAX_DISTANCE_KM = 50
_MOROCCO = "builtin:weather/morocco-normals.csv"
_VARYING_YEARS = 30
_NEEDS = {"sun": "ghi", "wind": "wind_speed"}
_PLACE = f"{HIDDEN}normals"


class NormalsSettings(WeatherSettings):
    path: str | list[str] | None = Field(None, min_length=1)
    """A table of monthly means, or monthly ERA5 files. By default, the built-in normals of Morocco."""
    weibull_shape: float = Field(2, ge=1, le=6)
    """Of the wind within a month. A site column of this name overrides it."""
    wind_daily_share: float = Field(0.15, ge=0, le=0.6)
    """The daily cycle's share of the wind's variance."""
    wind_peak_hour: float = Field(15, ge=0, le=24)
    """In solar time."""
    temperature_range: float = Field(10, ge=0, le=30)
    """Kelvin between a mean day's warmest and coldest hours."""


class FromNormals(Source):
    name = "normals"
    description = "Synthetic hours from monthly means: the built-in ones for Morocco, or your own"
    settings_type = NormalsSettings
    synthetic = True
    provides = ("sun", "wind")
    one_record_holds_all = True
    seconds_per_step = 7e-8
    settings: NormalsSettings

    def __init__(self, settings: NormalsSettings, inputs: InputFiles) -> None:
        super().__init__(settings, inputs)
        paths = [settings.path] if isinstance(settings.path, str) else settings.path
        self.normals = read_normals(paths or [_MOROCCO], settings if paths else WeatherSettings(), inputs)
        self.years = self._years()
        self.steps, self._caveats = 8760 * len(self.years), list(self.normals.notes)
        if problem := too_few_years(settings.variability, len(self.years)):
            raise InputError(f"{problem} Give a longer monthly record.")

    def _years(self) -> range:
        settings, first = self.settings, self.normals.first_year
        if first is None:
            count = settings.year_count or (1 if settings.variability == "none" else _VARYING_YEARS)
            start = settings.years[0] if isinstance(settings.years, tuple) else TYPICAL_YEAR + 1 - count
            return range(start, start + count)
        held = range(first, first + max((values.shape[1] for values in self.normals.means.values()), default=1))
        last = settings.years[1] if isinstance(settings.years, tuple) else held[-1]
        years = range(last + 1 - (settings.year_count or len(held)), last + 1)
        if years[0] not in held or last not in held:
            raise InputError(
                f"years: {self.normals.name} has the whole years {held[0]} to {held[-1]}. Choose among them."
            )
        return years

    @property
    def caveats(self) -> list[str]:
        return self._caveats

    def attach(self, sites: Sites, resources: Collection[str]) -> Sites:
        sites, normals = super().attach(sites, resources), self.normals
        served = np.zeros(len(sites), bool)
        for resource in _NEEDS.keys() & set(resources):
            lacking = np.asarray(self._written(sites, resource) == "")
            if lacking.any() and _NEEDS[resource] not in normals.means:
                raise InputError(
                    f"{normals.name} has no {described(_NEEDS[resource])}. "
                    "Add it, or map its column under weather.columns."
                )
            if (
                lacking.any()
                and self.settings.variability != "none"
                and normals.first_year is None
                and _NEEDS[resource] not in normals.spreads
            ):
                raise InputError(
                    f"variability needs the spread between years. Add a column {_NEEDS[resource]}_sd to {normals.name}."
                )
            served |= lacking
        self.synthetic = bool(served.any())
        if not served.any():
            return sites
        self._check_shapes(sites)
        used, place = np.unique(self._places(sites[served]), return_inverse=True)
        self.normals = normals.only(used)
        self._check_means(sites[served], place)
        self._caveats.insert(0, "The weather is synthetic: its hours are made up from monthly means.")
        if "wind" in resources:
            self._caveats.insert(
                1,
                "A grid cell's mean wind, such as one of 0.25 degrees, "
                "is no substitute for a mast, and understates good sites.",
            )
        column = np.zeros(len(sites), np.int64)
        column[served] = place
        return sites.with_columns(**{_PLACE: column})

    def _check_shapes(self, sites: Sites) -> None:
        shapes = sites.columns.get("weibull_shape")
        if shapes is not None and (is_text(shapes) or np.any((shapes < 1) | (shapes > 6))):
            raise InputError(sites.flaws.get("weibull_shape", "the weibull_shape column needs numbers from 1 to 6."))

    def _check_means(self, sites: Sites, place: Integers) -> None:
        first = self.years[0] - (self.normals.first_year or self.years[0])
        for key, values in self.normals.means.items():
            holes = np.isnan(values[:, first : first + len(self.years)].sum(axis=(1, 2)))[place]
            if holes.any():
                raise InputError(
                    f"{self.normals.name} lacks some months of {described(key)} at {listed(sites.names[holes])}. "
                    "Give all twelve."
                )

    def _places(self, sites: Sites) -> Integers:
        """Each site's place in the normals."""
        normals = self.normals
        if normals.sites:
            rows = {name: row for row, name in enumerate(normals.sites)}
            if absent := [quoted(name) for name in sites.names if name not in rows]:
                raise InputError(f"{normals.name} has no rows for {listed(absent)}. Add them.")
            return np.array([rows[name] for name in sites.names])
        if np.isnan(normals.latitude).all():
            return np.zeros(len(sites), np.int64)
        from scipy.spatial import KDTree

        wanted = [self._stand_in(sites, name) for name in ("latitude", "longitude")]
        moved = np.asarray((wanted[0] != sites.latitude) | (wanted[1] != sites.longitude))
        if moved.any():
            self._caveats.append(f"The normals of another place stand in for {listed(sites.names[moved])}.")
        chords, places = KDTree(unit_vectors(normals.latitude, normals.longitude)).query(unit_vectors(*wanted))
        distance = chord_to_km(np.asarray(chords))
        if (far := np.flatnonzero(distance > MAX_DISTANCE_KM)).size:
            named = listed([f"{sites.names[row]} ({distance[row]:,.0f} km)" for row in far[:5]] + [""] * (far.size - 5))
            raise InputError(
                f"the nearest cell of {normals.name} is over {MAX_DISTANCE_KM} km from {named}. Check the "
                "coordinates, or give monthly means of your own in weather.path."
            )
        return np.asarray(places)

    def _stand_in(self, sites: Sites, name: str) -> Floats:
        other = sites.columns.get(f"normals_{name}", sites.columns[name])
        if is_text(other):
            raise InputError(f"the normals_{name} column needs decimal degrees.")
        return np.where(np.isnan(other), sites.columns[name], other)

    def batch_reader(self, sites: Sites) -> Callable[[Integers, str], Record]:
        made: WeakValueDictionary[bytes, Record] = WeakValueDictionary()  # one record serves the sun and the wind
        return lambda rows, resource: (
            made.get(rows.tobytes()) or made.setdefault(rows.tobytes(), self._synthesised(sites[rows]))
        )

    def _synthesised(self, sites: Sites) -> Record:
        normals, settings, years, places = self.normals, self.settings, self.years, sites.columns[_PLACE]
        if normals.first_year is None:
            points = unit_vectors(sites.latitude, sites.longitude)
            spreads = {key: np.zeros(12) for key in normals.means} | {k: v[places] for k, v in normals.spreads.items()}
            means = {
                key: varied_months(key, values[places, 0], spreads[key], years, points, self.seed)
                for key, values in normals.means.items()
            }
        else:
            span = slice(years[0] - normals.first_year, years[-1] + 1 - normals.first_year)
            means = {key: values[places, span] for key, values in normals.means.items()}
        shapes = np.nan_to_num(_site_numbers(sites, "weibull_shape"), nan=settings.weibull_shape)
        daily = settings.wind_daily_share, settings.wind_peak_hour, settings.temperature_range
        climate = Climate(shapes, *map(float, (*daily, normals.wind_height)))
        clock = hourly_clock(years[0], len(years), typical=normals.first_year is None)
        record = synthesise_batch(means, clock, sites.latitude, sites.longitude, climate=climate, seed=self.seed)
        return replace(record, by_site={"elevation": _site_numbers(sites, "elevation")})


def _site_numbers(sites: Sites, column: str) -> Floats:
    values = sites.columns.get(column)
    return np.full(len(sites), np.nan) if values is None or is_text(values) else values


SOURCES = [FromNormals]
