"""`source: grid`: hourly reanalysis, read by each block for its own sites."""

from collections.abc import Callable, Collection
from functools import cache, lru_cache

import numpy as np
from pydantic import Field

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.sites import Sites
from enersweep_catalog.weather.clock import DAY
from enersweep_catalog.weather.grids import Grid
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.sources.source import Source
from enersweep_catalog.weather.variability import too_few_years


class GridSettings(WeatherSettings):
    path: str | list[str] = Field(min_length=1)
    """NetCDF files or Zarr stores, local or by URL. A `*` matches several."""


@lru_cache(maxsize=1)
def _opened(locations: tuple[str, ...], years: tuple[int, int] | None, stamp: str) -> Grid:
    """`stamp` keeps a long-lived worker from reusing a grid that has since changed."""
    return Grid(locations, years)


class FromGrid(Source):
    name = "grid"
    description = "Hourly ERA5 or MERRA-2 from NetCDF or Zarr"
    settings_type = GridSettings
    provides = ("sun", "wind", "waves")
    seconds_per_step = 6e-7

    def __init__(self, settings: GridSettings, inputs: InputFiles) -> None:
        super().__init__(settings, inputs)
        written = [settings.path] if isinstance(settings.path, str) else settings.path
        self.years = settings.year_span()
        grid = Grid([inputs.locate(path) for path in written], self.years)
        self.locations, self.stamp, self.steps = tuple(grid.locations), grid.stamp(), grid.times.size
        inputs.hashes[files.without_secrets(", ".join(written))] = self.stamp
        if grid.step > DAY:
            raise InputError(f"{grid.name}: its steps are longer than a day. For monthly means, use source: normals.")
        days = (np.ptp(grid.times) + grid.step) / DAY
        if days < 363 and not settings.allow_part_year:
            raise InputError(f"{grid.name}: covers only {days:.3g} days. Give a whole year, or set allow_part_year.")
        if problem := too_few_years(settings.variability, int((days + 2) / 365)):
            raise InputError(f"{grid.name}: {problem} Give a longer record.")

    def _grid(self) -> Grid:
        return _opened(self.locations, self.years, self.stamp)

    def shared_files(self) -> list[str]:
        return list(self.locations)

    def attach(self, sites: Sites, resources: Collection[str]) -> Sites:
        sites, grid = super().attach(sites, resources), self._grid()
        outside = grid.cells(sites.latitude, sites.longitude)[0] < 0
        for resource in sorted(set(resources) & set(self.provides)):
            served = self._written(sites, resource) == ""
            if served.any() and not grid.holds(resource):
                wanted = {"sun": "ssrd or SWGDN", "wind": "wind components", "waves": "swh"}[resource]
                raise InputError(
                    f"{grid.name} has no {wanted}, only {listed(grid.variables, 8)}. Add a file to weather.path."
                )
            if (served & outside).any():
                spans = [f"{axis.min():g} to {axis.max():g}" for axis in (grid.latitude, grid.longitude)]
                raise InputError(
                    f"outside the grid of {grid.name} (latitude {spans[0]}, longitude {spans[1]}): "
                    f"{listed(sites.names[served & outside])}. Check the coordinates, or get a wider area."
                )
        return sites

    def reader(self, sites: Sites) -> Callable[[int, str], Record]:
        @cache
        def records(resource: str) -> dict[int, Record] | str:
            """Or why there are none, so that a failing server is not waited for again at each site."""
            grid = self._grid()
            cells = np.column_stack(grid.cells(sites.latitude, sites.longitude))
            inside = np.flatnonzero(cells[:, 0] >= 0)
            distinct, cell = np.unique(cells[inside], axis=0, return_inverse=True)
            try:
                read = grid.records(distinct[:, 0], distinct[:, 1], resource)
            except InputError as error:
                return str(error)
            return {int(row): read[index] for row, index in zip(inside, cell, strict=True)}

        def record(row: int, resource: str) -> Record:
            found = records(resource)
            if isinstance(found, str):
                raise InputError(found)
            return found[row]

        return record


SOURCES = [FromGrid]
