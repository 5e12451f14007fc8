"""`source: sea_statistics`: synthetic sea states with the statistics that each site's row gives."""

from collections.abc import Callable, Collection
from functools import lru_cache

import numpy as np
from pydantic import Field

from enersweep_catalog.errors import InputError, listed, quoted
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.sites import Sites, is_text
from enersweep_catalog.tables import plain_word
from enersweep_catalog.weather.clock import DAY, HOUR, Clock, as_dates, as_seconds, hourly_clock
from enersweep_catalog.weather.record import Record, Series
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.sources.source import HIDDEN, Source
from enersweep_kernels.arrays import Flags, Floats, Integers, as_hourly
from enersweep_kernels.marine.climate import season_of
from enersweep_kernels.marine.synthesis import (
    PeriodLaw,
    SeaNoise,
    SeaStatistics,
    implied_mean_period,
    sea_noise,
    synthetic_sea,
)

# By statistic: the site columns that may hold it, and its range.
_COLUMNS = {
    "hs_mean": (("hs_mean_m", "hs_mean"), 0.05, 8),
    "hs_std": (("hs_std_m", "hs_std"), 0.01, 4),
    "power": (("power_kw_per_m", "wave_power", "wave_power_kw_m"), 0.001, 500),
    "seasonal_index": (("sv", "seasonal_index"), 0, 3),
}
_STEP_HOURS, _YEARS, _FIRST_YEAR = 3, 20, 2001
_MEAN_PERIODS = (2, 16)
_INDEX_TOLERANCE = 0.02


class SeaStatisticsSettings(WeatherSettings):
    period_spread: float = Field(0.23, ge=0, le=0.3)
    """The standard deviation of the logarithm of the energy period."""
    correlation: float = Field(0.7, ge=0, le=1)
    """Between the logarithms of height and period."""


@lru_cache(maxsize=2)
def _calendar(first_year: int, years: int, seed: int) -> tuple[Clock, SeaNoise, Floats, Integers]:
    """The clock, the noise, a yearly cycle that peaks in mid-January, and each step's season."""
    middles = hourly_clock(first_year, years, typical=True).middles[_STEP_HOURS // 2 :: _STEP_HOURS]
    cycle = np.cos(2 * np.pi * ((middles - as_seconds(as_dates(middles, "Y"))) / DAY - 14.5) / 365)
    noise = sea_noise(middles.size, _STEP_HOURS, np.random.default_rng(seed))
    season = season_of(as_dates(middles, "M").astype(np.int64) % 12)
    return Clock(middles, _STEP_HOURS * HOUR, typical=True), noise, cycle, season


class SeaStatisticsSource(Source):
    name = "sea_statistics"
    description = "Synthetic sea states from each site's hs_mean_m, hs_std_m, power_kw_per_m and sv"
    settings_type = SeaStatisticsSettings
    settings: SeaStatisticsSettings
    synthetic = True
    provides = ("waves",)
    seconds_per_step = 1e-6

    def __init__(self, settings: WeatherSettings, inputs: InputFiles) -> None:
        super().__init__(settings, inputs)
        self.years = settings.year_count or _YEARS
        self.steps = self.years * 8760 // _STEP_HOURS
        self.law = PeriodLaw(self.settings.period_spread, self.settings.correlation)

    @property
    def caveats(self) -> list[str]:
        varied = " Their spread between years is assumed, not observed." * (self.settings.variability != "none")
        return [
            "The sea states are synthetic: they match each site's mean and deviation of Hs, mean power and seasonal "
            f"index, and all sites share one sequence of storms.{varied}"
        ]

    def attach(self, sites: Sites, resources: Collection[str]) -> Sites:
        needed = (self._written(sites, "waves") == "") & ("waves" in resources)
        if needed.any():
            found = {name: _statistic(sites, needed, *entry) for name, entry in _COLUMNS.items()}
            period = implied_mean_period(
                found["hs_mean"][needed], found["hs_std"][needed], found["power"][needed], self.law
            )
            if (odd := (period < _MEAN_PERIODS[0]) | (period > _MEAN_PERIODS[1])).any():
                raise InputError(
                    f"the heights and power at {listed(sites.names[needed][odd])} imply a mean period of "
                    f"{period[odd][0]:.3g} s, which no sea has. Give heights in m and power in kW/m."
                )
            sites = sites.with_columns(**{HIDDEN + name: values for name, values in found.items()})
        return super().attach(sites, resources)

    def reader(self, sites: Sites) -> Callable[[int, str], Record]:
        def read(row: int, resource: str) -> Record:
            first = self.settings.years[0] if isinstance(self.settings.years, tuple) else _FIRST_YEAR
            clock, noise, cycle, season = _calendar(first, self.years, self.seed)
            wanted = SeaStatistics(*(float(sites.columns[HIDDEN + name][row]) for name in SeaStatistics._fields))
            winter = -cycle if sites.latitude[row] < 0 else cycle
            hs, te, reached = synthetic_sea(wanted, self.law, noise, winter, season)
            notes = [f"their seasonal index is {reached:.2f}, and can come no nearer to {wanted.seasonal_index:g}."]
            return Record(
                f"synthetic sea states at {sites.names[row]}",
                clock.middles,
                clock.step,
                {"hs": Series(as_hourly(hs.clip(max=25))), "te": Series(as_hourly(te.clip(max=40)))},
                typical=True,
                notes=tuple(notes * (abs(reached - wanted.seasonal_index) > _INDEX_TOLERANCE)),
                clock=clock,
            )

        return read


def _statistic(sites: Sites, needed: Flags, names: tuple[str, ...], low: float, high: float) -> Floats:
    column = next((column for name in names for column in sites.columns if plain_word(column) == name), None)
    if column is None:
        raise InputError(f"source sea_statistics needs a site column called {' or '.join(names)}. Add it.")
    values = sites.columns[column]
    if is_text(values):
        raise InputError(sites.flaws.get(column) or f"column {quoted(column)} holds text. Give numbers.")
    if (wrong := needed & ~((values >= low) & (values <= high))).any():
        raise InputError(
            f"{column} is empty, or outside {low:g} to {high:g}, at {listed(sites.names[wrong])}. Mend it."
        )
    return values


SOURCES = [SeaStatisticsSource]
