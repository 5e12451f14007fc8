"""What every source of weather does. On any source, a site's `weather_<resource>` file comes first."""

import os
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, listed, quoted
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.sites import Sites
from enersweep_catalog.weather.formats import read_record
from enersweep_catalog.weather.long_run import long_run_means
from enersweep_catalog.weather.long_term import LONG_TERM, corrected
from enersweep_catalog.weather.plausibility import SITE_ELEVATION, with_likely_light
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.timing import with_zone_from_sun
from enersweep_kernels.arrays import Integers

if TYPE_CHECKING:
    from enersweep_catalog.weather.gridded.cache import CachedFields
    from enersweep_catalog.weather.gridded.ingest import Ingest
    from enersweep_catalog.weather.gridded.mesh import Mesh

# Site columns that start so are enersweep's own, and stay out of the cube.
HIDDEN = "@"
_MEAN, _HEIGHT = f"{HIDDEN}mean_", f"{HIDDEN}height_"
_PROBLEMS_SHOWN = 10
_RESOURCES = ("sun", "wind", "waves", "currents")


class Source:
    name: ClassVar[str]
    description: ClassVar[str]
    settings_type: ClassVar[type[WeatherSettings]] = WeatherSettings
    synthetic: bool = False
    seed: int = 0
    """The study's, for a source that makes weather up."""
    provides: ClassVar[tuple[str, ...]] = ()
    """The resources that need no file of the site's own."""
    one_record_holds_all: ClassVar[bool] = False
    seconds_per_step: ClassVar[float] = 8e-6
    """The rough cost of getting one time step of one site, for planning."""
    series_needed: set[str] | None = None
    """Of `series_held`, those that the study reads. All of them by default."""
    grid_step: float | None = None
    """Degrees, for a source without a `mesh` whose cells are centred on the multiples of a step."""

    def __init__(self, settings: WeatherSettings, inputs: InputFiles) -> None:
        self.settings, self.folder, self.tables = settings, inputs.folder, inputs.tables
        self._inputs = inputs
        self.steps = 8760 * (settings.year_count or 1)
        """Time steps for each site, as far as they are known before any is read."""

    @property
    def caveats(self) -> list[str]:
        """What every reader of the results should know about this weather."""
        return []

    def mesh(self) -> "Mesh | None":
        """The cells of the source's own grid, if it has one."""
        return None

    def covered(self, cells: Sites) -> Sites:
        """Those of a grid's cells that a study on this weather should keep."""
        return cells

    def offered(self, sites: Sites) -> frozenset[str]:
        """The kinds of weather that all of these sites can get, for a model that takes whatever there is."""
        filed = [each for each in _RESOURCES if (self._written(sites, each) != "").all()]
        return frozenset({*filed, *self.usually_provides()} or {"sun"})

    def usually_provides(self) -> Collection[str]:
        """Of `provides`, what it has at any site."""
        return [each for each in self.provides if each in ("sun", "wind")] or self.provides

    def series_held(self, resource: str) -> list[str]:
        """The keys of a resource's series, for a source that saves work by reading only some."""
        return []

    def read_also(self, resource: str, quantity: str) -> None:
        """Add a quantity, at all of its heights, to the series that the study reads."""
        if self.series_needed is not None:
            self.series_needed |= {key for key in self.series_held(resource) if key.partition("@")[0] == quantity}

    def attach(self, sites: Sites, resources: Collection[str]) -> Sites:
        """Check that every site can get these resources, and add what is needed to read them."""
        problems: list[str] = []
        columns = {}
        has_long_term = "wind" in resources and f"weather_{LONG_TERM}" in sites.columns
        for resource in (*sorted(resources), *[LONG_TERM] * has_long_term):
            written = (
                Source._written(self, sites, resource) if resource == LONG_TERM else self._written(sites, resource)
            )
            lacking = sites.names[written == ""]
            if lacking.size and resource not in (*self.provides, LONG_TERM):
                problems.append(self._no_file(resource, lacking))
            if lacking.size < len(sites):
                known = {text: self._find(text, sites, problems) for text in dict.fromkeys(written) if text}
                columns[f"{HIDDEN}written_{resource}"] = written
                columns[f"{HIDDEN}file_{resource}"] = np.array([known.get(text, "") for text in written], object)
        if problems:
            raise InputError(*list(dict.fromkeys(problems))[:_PROBLEMS_SHOWN])
        sites = self._with_places(sites.with_columns(**columns))
        unplaced = sites.names[np.isnan(sites.latitude + sites.longitude)]
        if unplaced.size and set(resources) & set(self.provides):
            raise InputError(f"source {self.name} needs each site's latitude and longitude: {listed(unplaced)}.")
        return self._with_long_run_means(sites, resources)

    def _with_long_run_means(self, sites: Sites, resources: Collection[str]) -> Sites:
        for resource, written in (("wind", self.settings.scale_wind_to), ("sun", self.settings.scale_sun_to)):
            if written and resource in resources:
                means, height = long_run_means(resource, written, sites, self._inputs)
                columns = {f"{_MEAN}{resource}": means, f"{_HEIGHT}{resource}": np.full(len(sites), height)}
                sites = sites.with_columns(**columns)
                self.read_also(resource, "wind_speed")
        return sites

    def download(self, sites: Sites, resources: Collection[str], advance: Callable[[int, int], None]) -> Sites:
        """Fetch whatever workers must not fetch themselves. `advance` takes the count done and the total."""
        return sites

    def ingest(self, sites: Sites) -> "Ingest | None":
        """What is best copied into the cache before any block runs."""
        return None

    def reading_from(self, cached: "CachedFields | None") -> "Source":
        """The source as blocks get it, once that is done."""
        return self

    def site_files(self, sites: Sites) -> dict[str, str]:
        """The locations of the files that these sites read, by their paths as written."""
        found = {}
        for column, locations in sites.columns.items():
            if column.startswith(f"{HIDDEN}file_"):
                written = sites.columns[column.replace("file_", "written_", 1)]
                found.update({text: location for text, location in zip(written, locations, strict=True) if text})
        return found

    def shared_files(self) -> list[str]:
        """Locations that every block reads, which a worker without the driver's disk needs copies of."""
        return []

    def open(self, sites: Sites) -> list[Weather]:
        """Each site's weather, not yet read."""
        own = self.reader(sites)
        # A source with a reader of its own for single sites is read through that.
        together = self.batch_reader(sites) if type(self).reader is Source.reader else None
        filed = np.zeros(len(sites), bool)
        for column, locations in sites.columns.items():
            filed |= column.startswith(f"{HIDDEN}file_") and locations != ""
        places = zip(sites.names, sites.latitude.tolist(), sites.longitude.tolist(), strict=True)
        weathers = [
            Weather(
                *place,
                self.settings,
                partial(self._record, sites, row, own, {}),
                row=row,
                read_together=None if filed[row] else together,
            )
            for row, place in enumerate(places)
        ]
        for resource in (name.removeprefix(_MEAN) for name in sites.columns if name.startswith(_MEAN)):
            means, heights = (sites.columns[prefix + resource].tolist() for prefix in (_MEAN, _HEIGHT))
            for weather, mean, height in zip(weathers, means, heights, strict=True):
                weather.long_run[resource] = mean, height
        for row in np.flatnonzero(sites.columns.get(f"{HIDDEN}file_{LONG_TERM}", "") != "").tolist():
            weathers[row].record = cache(partial(_long_term_record, weathers[row], weathers[row].record))
        return weathers

    def reader(self, sites: Sites) -> Callable[[int, str], Record]:
        """A function from a site's row and one of `provides` to its record."""
        together = self.batch_reader(sites)
        if together is None:
            raise NotImplementedError
        return lambda row, resource: together(np.array([row]), resource).at(0)

    def batch_reader(self, sites: Sites) -> Callable[[Integers, str], Record] | None:
        """The same for several rows at once, if the source's sites share their time axis."""
        return None

    def _record(
        self, sites: Sites, row: int, own: Callable[[int, str], Record], read: dict[str, Record], resource: str
    ) -> Record:
        failures = sites.columns.get(f"{HIDDEN}failure_{resource}")
        if failures is not None and failures[row]:
            raise InputError(failures[row])
        locations = sites.columns.get(f"{HIDDEN}file_{resource}")
        if locations is None or not locations[row]:
            key = HIDDEN if self.one_record_holds_all else HIDDEN + resource
            return read[key] if key in read else read.setdefault(key, own(row, resource))
        if locations[row] not in read:
            near = (float(sites.latitude[row]), float(sites.longitude[row]))
            try:
                record = read_record(locations[row], self.settings, self.tables, near)
            except InputError:
                if resource != LONG_TERM or not self.settings.columns:
                    raise
                unmapped = self.settings.model_copy(update={"columns": {}})  # the study's mapping is the mast's
                record = read_record(locations[row], unmapped, self.tables, near)
            record = with_zone_from_sun(with_likely_light(record, near[0]), near[1])
            read[locations[row]] = replace(record, facts={**record.facts, SITE_ELEVATION: sites.elevation[row]})
        return read[locations[row]]

    def _written(self, sites: Sites, resource: str) -> np.ndarray:
        return sites.columns.get(f"weather_{resource}", np.full(len(sites), "", object))

    def _no_file(self, resource: str, names: Collection[str]) -> str:
        return f"source {self.name} gives no {resource}. Name a file in a weather_{resource} column: {listed(names)}."

    def _find(self, written: str, sites: Sites, problems: list[str]) -> str:
        location = files.locate(self.folder, written)
        if sites.folder and files.is_local(location) and not os.path.exists(location):  # noqa: PTH110
            beside_table = files.locate(sites.folder, written)
            location = beside_table if os.path.exists(beside_table) else location  # noqa: PTH110
        try:
            if len(problems) < _PROBLEMS_SHOWN:
                files.require(location)
        except InputError as error:
            problems.append(f"weather {quoted(written)}: {error}")
        return location

    def _with_places(self, sites: Sites) -> Sites:
        """Take missing coordinates from the sites' files. A file that fails here fails its site later."""
        latitude, longitude = sites.latitude.copy(), sites.longitude.copy()
        locations = [values for column, values in sites.columns.items() if column.startswith(f"{HIDDEN}file_")]
        places: dict[str, tuple[float | None, float | None]] = {"": (None, None)}
        for row in np.flatnonzero(np.isnan(latitude + longitude)) if locations else ():
            for location in (column[row] for column in locations):
                if location not in places:
                    try:
                        record = read_record(location, self.settings, self.tables)
                        places[location] = (record.latitude, record.longitude)
                        self.steps = max(self.steps, len(record.times))
                    except InputError:
                        places[location] = (None, None)
                if places[location][0] is not None:
                    latitude[row], longitude[row] = places[location]
                    break
        return sites.with_columns(latitude=latitude, longitude=longitude)


def _long_term_record(weather: Weather, read: Callable[[str], Record], resource: str) -> Record:
    return corrected(weather, read(resource), read(LONG_TERM)) if resource == "wind" else read(resource)
