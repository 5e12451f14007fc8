"""What the sources that make hours up from monthly means share."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from weakref import WeakValueDictionary

import numpy as np
from pydantic import Field

from enersweep_catalog.errors import InputError
from enersweep_catalog.sites import Sites, is_text
from enersweep_catalog.weather.clock import TYPICAL_YEAR, hourly_clock
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.sources.source import Source
from enersweep_catalog.weather.synthetic import SUNLIGHT_VERSION, Climate, synthesise_batch, varied_months
from enersweep_kernels.arrays import Floats, Integers
from enersweep_kernels.geography import unit_vectors

_VARYING_YEARS = 30


class ClimateSettings(WeatherSettings):
    weibull_shape: float = Field(2, ge=1, le=6)
    """Of the wind within a month. A site column of this name overrides it."""
    wind_daily_share: float = Field(0.15, ge=0, le=0.6)
    """The daily cycle's share of the wind's variance."""
    wind_peak_hour: float = Field(15, ge=0, le=24)
    """In solar time."""
    temperature_range: float = Field(10, ge=0, le=30)
    """Kelvin between a mean day's warmest and coldest hours."""


def site_numbers(sites: Sites, column: str) -> Floats:
    values = sites.columns.get(column)
    return np.full(len(sites), np.nan) if values is None or is_text(values) else values


class Synthesised(Source):
    synthetic = True
    provides = ("sun", "wind")
    one_record_holds_all = True
    seconds_per_step = 7e-8
    settings: ClimateSettings
    years: range
    _caveats: list[str]

    @property
    def caveats(self) -> list[str]:
        return self._caveats

    def made_up_years(self) -> range:
        """The years to synthesise where the means are of no year in particular."""
        settings = self.settings
        count = settings.year_count or (1 if settings.variability == "none" else _VARYING_YEARS)
        start = settings.years[0] if isinstance(settings.years, tuple) else TYPICAL_YEAR + 1 - count
        return range(start, start + count)

    def prepare(self, sites: Sites, resources: Collection[str]) -> None:
        """For `attach`, once it is known that some site gets synthetic weather."""
        shapes = sites.columns.get("weibull_shape")
        if shapes is not None and (is_text(shapes) or np.any((shapes < 1) | (shapes > 6))):
            raise InputError(sites.flaws.get("weibull_shape", "the weibull_shape column needs numbers from 1 to 6."))
        self._caveats.insert(0, "The weather is synthetic: its hours are made up from monthly means.")
        if "sun" in resources:
            self._inputs.hashes["synthetic sunlight"] = f"version {SUNLIGHT_VERSION}"

    def synthesised(self, sites: Sites) -> Record:
        raise NotImplementedError

    def batch_reader(self, sites: Sites) -> Callable[[Integers, str], Record]:
        made: WeakValueDictionary[bytes, Record] = WeakValueDictionary()  # one record serves the sun and the wind
        return lambda rows, resource: (
            made.get(rows.tobytes()) or made.setdefault(rows.tobytes(), self.synthesised(sites[rows]))
        )

    def varied(self, sites: Sites, means: Mapping[str, Floats], spreads: Mapping[str, Floats]) -> dict[str, Floats]:
        """(site, year, month) means, from (site, month) ones and their standard deviations between years."""
        points = unit_vectors(sites.latitude, sites.longitude)
        return {
            key: varied_months(key, values, spreads.get(key, np.zeros(12)), self.years, points, self.seed)
            for key, values in means.items()
        }

    def climate(self, sites: Sites, wind_height: float) -> Climate:
        settings = self.settings
        shapes = np.nan_to_num(site_numbers(sites, "weibull_shape"), nan=settings.weibull_shape)
        daily = settings.wind_daily_share, settings.wind_peak_hour, settings.temperature_range
        return Climate(shapes, float(daily[0]), float(daily[1]), float(daily[2]), float(wind_height))

    def hours(
        self, sites: Sites, means: Mapping[str, Floats], climate: Climate, elevation: Floats, *, typical: bool = True
    ) -> Record:
        clock = hourly_clock(self.years[0], len(self.years), typical=typical)
        record = synthesise_batch(means, clock, sites.latitude, sites.longitude, climate=climate, seed=self.seed)
        return replace(record, by_site={"elevation": elevation})
