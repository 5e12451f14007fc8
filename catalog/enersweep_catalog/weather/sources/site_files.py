"""`source: files`: each site names its own file."""

from collections.abc import Callable, Collection

import numpy as np

from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.sites import Sites
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.sources.source import Source


class SiteFiles(Source):
    name = "files"
    description = "A file for each site, named in its weather column"

    def __init__(self, settings: WeatherSettings, inputs: InputFiles) -> None:
        super().__init__(settings, inputs)
        settings.year_span()

    def reader(self, sites: Sites) -> Callable[[int, str], Record]:
        def without_file(row: int, resource: str) -> Record:
            raise InputError(self._no_file(resource, [sites.names[row]]))

        return without_file

    def _written(self, sites: Sites, resource: str) -> np.ndarray:
        own = super()._written(sites, resource)
        return np.where(own == "", sites.columns.get("weather", ""), own)

    def _no_file(self, resource: str, names: Collection[str]) -> str:
        return (
            f"no weather file for {listed(names)}. Name one in a weather column, "
            "or set weather.source to normals, grid, pvgis, nasa_power or open_meteo."
        )


SOURCES = [SiteFiles]
