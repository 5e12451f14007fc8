"""`source: normals`: hourly years synthesised from monthly means."""

from collections.abc import Collection

import numpy as np
from pydantic import Field

from enersweep_catalog.errors import InputError, listed, quoted
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.sites import Sites, is_text
from enersweep_catalog.weather.normals import read_normals
from enersweep_catalog.weather.quantities import described
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.sources.source import HIDDEN
from enersweep_catalog.weather.sources.synthesised import ClimateSettings, Synthesised, site_numbers
from enersweep_catalog.weather.variability import too_few_years
from enersweep_kernels.arrays import Floats, Integers
from enersweep_kernels.geography import chord_to_km, unit_vectors

MAX_DISTANCE_KM = 50
_MOROCCO = "builtin:weather/morocco-normals.csv"
_CELL_MEAN = (
    "A grid cell's mean wind, such as one of 0.25 degrees, is no substitute for a mast, and understates good sites."
)
_TOO_LOW = (
    "The wind of these built-in normals is far too low in hills and on the Strait of Gibraltar: the farms at Tangier "
    "and Tetouan come out over 80 % below what they yield. For wind, use source: world, or scale_wind_to: atlas."
)
_NEEDS = {"sun": "ghi", "wind": "wind_speed"}
_PLACE = f"{HIDDEN}normals"


class NormalsSettings(ClimateSettings):
    path: str | list[str] | None = Field(None, min_length=1)
    """A table of monthly means, or monthly ERA5 files. By default, the built-in normals of Morocco."""


class FromNormals(Synthesised):
    name = "normals"
    description = "Synthetic hours from monthly means: the built-in ones for Morocco, or your own"
    settings_type = NormalsSettings
    settings: NormalsSettings

    def __init__(self, settings: NormalsSettings, inputs: InputFiles) -> None:
        super().__init__(settings, inputs)
        paths = [settings.path] if isinstance(settings.path, str) else settings.path
        self.normals = read_normals(paths or [_MOROCCO], settings if paths else WeatherSettings(), inputs)
        self.years, self.grid_step = self._years(), None if paths else 0.25
        self.steps, self._caveats = 8760 * len(self.years), list(self.normals.notes)
        if problem := too_few_years(settings.variability, len(self.years)):
            raise InputError(f"{problem} Give a longer monthly record.")

    def _years(self) -> range:
        settings, first = self.settings, self.normals.first_year
        if first is None:
            return self.made_up_years()
        held = range(first, first + max((values.shape[1] for values in self.normals.means.values()), default=1))
        last = settings.years[1] if isinstance(settings.years, tuple) else held[-1]
        years = range(last + 1 - (settings.year_count or len(held)), last + 1)
        if years[0] not in held or last not in held:
            raise InputError(
                f"years: {self.normals.name} has the whole years {held[0]} to {held[-1]}. Choose among them."
            )
        return years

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
        self.prepare(sites, resources)
        used, place = np.unique(self._places(sites[served]), return_inverse=True)
        self.normals = normals.only(used)
        self._check_means(sites[served], place)
        if "wind" in resources:
            self._caveats[1:1] = [
                _CELL_MEAN,
                *[_TOO_LOW] * (not self.settings.path and not self.settings.scale_wind_to),
            ]
        column = np.zeros(len(sites), np.int64)
        column[served] = place
        return sites.with_columns(**{_PLACE: column})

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

    def synthesised(self, sites: Sites) -> Record:
        normals, years, places = self.normals, self.years, sites.columns[_PLACE]
        if normals.first_year is None:
            usual = {key: values[places, 0] for key, values in normals.means.items()}
            means = self.varied(sites, usual, {key: values[places] for key, values in normals.spreads.items()})
        else:
            span = slice(years[0] - normals.first_year, years[-1] + 1 - normals.first_year)
            means = {key: values[places, span] for key, values in normals.means.items()}
        climate, elevation = self.climate(sites, normals.wind_height), site_numbers(sites, "elevation")
        return self.hours(sites, means, climate, elevation, typical=normals.first_year is None)


SOURCES = [FromNormals]
