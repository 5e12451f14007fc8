"""A plant whose capacity factor is given step by step, as Renewables.ninja does."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from enersweep_catalog.models.common import ENERGY, PLANT, performance_ratio
from enersweep_catalog.models.declaration import Choice, Values
from enersweep_catalog.models.hourly import HourlyModel, Simulation
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.whole_years import whole_years
from enersweep_kernels.arrays import Floats

_PREFIX = "weather_"


class ReadySeries(HourlyModel):
    name = "series"
    description = "A ready series of capacity factors, such as a Renewables.ninja download"
    parameters = (
        *PLANT,
        Choice("column", "The site column that names the file; else the weather column does", default="weather_output"),
        performance_ratio(1),
    )
    outputs = ENERGY

    def problems(self, values: Values, given: Collection[str]) -> Iterator[tuple[str, str]]:
        if not all(column.startswith(_PREFIX) for column in values["column"].ravel()):
            yield "column", f"must be the name of a site column that starts with {_PREFIX}, such as weather_ninja."

    def resources(self, values: Values) -> Collection[str]:
        return {column.removeprefix(_PREFIX) for column in values["column"].ravel() if column.startswith(_PREFIX)}

    def simulate(self, weather: Weather, choices: Mapping[str, Any], designs: Mapping[str, Floats]) -> Simulation:
        record = weather.record(choices["column"].removeprefix(_PREFIX))
        if "capacity_factor" not in record.series:
            raise record.lacks("capacity factor", "Name its column capacity_factor, or map it under weather.columns.")
        series = whole_years(weather, record, "capacity_factor")
        return Simulation(series["capacity_factor"][None], series.clock)


MODEL = ReadySeries()
