"""`source: grid`: gridded weather, which blocks read from the cache or, where that gains nothing, from its files."""

import copy
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import Field

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, RunError, listed
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.sites import Sites
from enersweep_catalog.weather.batch import SITES_PER_BATCH
from enersweep_catalog.weather.clock import DAY
from enersweep_catalog.weather.gridded import fields
from enersweep_catalog.weather.gridded.archive import Archive
from enersweep_catalog.weather.gridded.cache import CachedFields
from enersweep_catalog.weather.gridded.fitness import require_fit
from enersweep_catalog.weather.gridded.ingest import Ingest, gains_from_cache, plan_ingest
from enersweep_catalog.weather.gridded.mesh import Mesh
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.sources.source import HIDDEN, Source
from enersweep_catalog.weather.variability import too_few_years
from enersweep_kernels.arrays import Flags, Hourly, Integers

# Of one series. Each read opens every piece of it, so a block reads further ahead than one batch.
_VALUES_READ_AHEAD = 1_200_000
_NO_VALUES = "at this cell, as at sea in ERA5-Land or on land for waves. Leave such sites out, as with within."
_CELL, _FACT = f"{HIDDEN}cell_", f"{HIDDEN}fact_"


class GridSettings(WeatherSettings):
    path: str | list[str] = Field(min_length=1)
    """Files, folders of them or Zarr stores, local or by URL. A `*` matches several."""


class FromGrid(Source):
    name = "grid"
    description = "ERA5, MERRA-2, atlite cutouts, SARAH, NREL's HDF5 and other grids, in NetCDF, Zarr or GRIB"
    settings_type = GridSettings
    provides = ("sun", "wind", "waves")
    seconds_per_step = 6e-8

    def __init__(self, settings: GridSettings, inputs: InputFiles) -> None:
        super().__init__(settings, inputs)
        written = [settings.path] if isinstance(settings.path, str) else settings.path
        self.years = settings.year_span()
        archive = Archive([inputs.locate(path) for path in written], self.years, cached=True)
        self.locations, self.stamp = tuple(archive.locations), archive.stamp()
        inputs.hashes[files.without_secrets(", ".join(written))] = self.stamp
        self._archive: Archive | None = archive
        self._assembly, self._fields = archive.assembly(settings.stamps), archive.fields
        self._cached: CachedFields | None = None
        self._resources: list[str] = []
        self._caveats: list[str] = []
        self.steps = max((field.times.size for field in archive.fields.values()), default=0)
        for lead in list(archive.fields.values())[:1]:
            if lead.step > DAY:
                raise InputError(
                    f"{archive.name}: its steps are longer than a day. For monthly means, use source: normals."
                )
            days = max(np.ptp(field.times) + field.step for field in archive.fields.values()) / DAY
            if days < 363 and not settings.allow_part_year:
                raise InputError(
                    f"{archive.name}: covers only {days:.3g} days. Give a whole year, or set allow_part_year."
                )
            if problem := too_few_years(settings.variability, int((days + 2) / 365)):
                raise InputError(f"{archive.name}: {problem} Give a longer record.")

    @property
    def caveats(self) -> list[str]:
        return self._caveats

    def mesh(self) -> Mesh | None:
        return self._archive.mesh if self._archive else None

    def usually_provides(self) -> Collection[str]:
        telling = {"sun": ("ghi", "dni"), "wind": ("wind_speed",), "waves": ("hs",)}
        return [each for each, keys in telling.items() if any(key.startswith(keys) for key in self.series_held(each))]

    def series_held(self, resource: str) -> list[str]:
        return self._assembly.keys(resource) if resource in self.provides else []

    def shared_files(self) -> list[str]:
        return self._cached.locations() if self._cached else list(self.locations) * (self._archive is not None)

    def attach(self, sites: Sites, resources: Collection[str]) -> Sites:
        sites, archive = super().attach(sites, resources), self._archive
        assert archive is not None
        users, needed = dict[str, Flags](), set[str]()
        for resource in sorted(set(resources) & set(self.provides)):
            served = np.asarray(self._written(sites, resource) == "")
            if served.any():
                self._resources.append(resource)
                require_fit(archive, self._assembly, resource, self.settings)
                for name in {self._fields[key].mesh for key in self._assembly.keys(resource)}:
                    users[name] = users.get(name, served) | served
                needed |= {self._fields[key].mesh for key in self._assembly.keys(resource, self.series_needed)}
        columns = {}
        for name, served in sorted(users.items()):
            mesh = archive.meshes[name]
            cells = mesh.cells(sites.latitude, sites.longitude)
            if name in needed and (outside := served & (cells < 0)).any():
                raise InputError(
                    f"outside the grid of {archive.name} ({mesh}): {listed(sites.names[outside])}. "
                    "Check the coordinates, or get a wider area."
                )
            if name in needed and (torn := served & mesh.on_edges(sites.latitude, sites.longitude)).any():
                own = " For a site at each cell's centre, write sites: {grid: {cells: weather}}." * (
                    mesh is archive.mesh
                )
                self._caveats.append(
                    f"{torn.sum():,} of the sites lie on an edge or a corner of the cells of {archive.name}, and take "
                    f"the cell to their south or west, whose weather can differ much, as at a coast.{own}"
                )
            columns[_CELL + name] = np.where(served, cells, -1)
            columns |= {_FACT + fact: values[cells] for fact, values in mesh.facts.items()}
        return sites.with_columns(**columns)

    def _needed(self, sites: Sites) -> dict[fields.Field, Integers]:
        """Each field that the study reads, with the cell of each site that reads it."""
        keys = (key for resource in self._resources for key in self._assembly.keys(resource, self.series_needed))
        cells = {self._fields[key]: sites.columns.get(_CELL + self._fields[key].mesh) for key in keys}
        return {field: own[own >= 0] for field, own in cells.items() if own is not None}

    def ingest(self, sites: Sites) -> Ingest | None:
        archive, needed = self._archive, self._needed(sites)
        if archive is None or archive.folder is None:
            return None
        if gains_from_cache(needed):
            return plan_ingest(archive, needed, archive.folder)
        with suppress(RunError):  # an earlier study may have left it all in the cache
            if needed and not (ingest := plan_ingest(archive, needed, archive.folder)).tasks:
                return ingest
        return None

    def reading_from(self, cached: CachedFields | None) -> "FromGrid":
        source = copy.copy(self)
        source._cached = cached
        if cached:
            source._archive, source._fields = None, dict(self._assembly.fields)
        return source

    def _values(self, key: str, sites: Sites) -> Hourly:
        field = self._fields[key]
        cells = sites.columns.get(_CELL + field.mesh, np.full(len(sites), -1))
        if (cells < 0).any():  # sites with a file of their own
            values = np.full((len(sites), field.times.size), np.nan, np.float32)
            if (cells >= 0).any():
                values[cells >= 0] = self._values(key, sites[cells >= 0])
            return values
        if self._cached:
            return self._cached.read(key, cells, field.times.size)
        with fields.Reader() as read:
            return read(field, cells)

    def batch_reader(self, sites: Sites) -> Callable[[Integers, str], Record]:
        ahead = max(SITES_PER_BATCH, _VALUES_READ_AHEAD // max(self.steps, 1))
        spans: dict[str, tuple[int, int, Record | InputError]] = {}

        def read(rows: Integers, resource: str) -> Record:
            start, stop, record = spans.get(resource, (0, 0, InputError()))
            if rows.min() < start or rows.max() >= stop:
                start, stop = int(rows.min()), max(int(rows.min()) + ahead, int(rows.max()) + 1)
                try:
                    record = self._read(sites[start:stop], resource)
                except InputError as error:  # kept, so that a failing server is not waited for at each site
                    record = InputError(*error.args)
                spans[resource] = start, stop, record
            if isinstance(record, InputError):
                raise InputError(*record.args)
            together = rows.size == rows[-1] - rows[0] + 1
            return record.at(slice(rows[0] - start, rows[-1] + 1 - start) if together else rows - start)

        return read

    def _read(self, sites: Sites, resource: str) -> Record:
        keys = self._assembly.keys(resource, self.series_needed)
        record = self._assembly.record(keys, partial(self._values, sites=sites))
        facts = {name.removeprefix(_FACT): each for name, each in sites.columns.items() if name.startswith(_FACT)}
        return replace(record, by_site=facts, if_empty=_NO_VALUES)


SOURCES = [FromGrid]
