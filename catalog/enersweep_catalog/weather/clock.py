"""The time axis of a series that is ready to use."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_kernels.arrays import Array, Floats, Hourly, Integers, as_hourly, rows_of
from enersweep_kernels.periods import period_sums, row_means
from enersweep_kernels.solar.position import Ephemeris, ephemeris

HOUR, DAY = 3600.0, 86400.0
# Typical and synthetic years have no date of their own, and are laid on this one.
TYPICAL_YEAR = 2023


def as_dates(seconds: Floats | float, unit: str = "s") -> Array:
    return np.floor(seconds).astype(np.int64).astype("datetime64[s]").astype(f"datetime64[{unit}]")


def as_seconds(dates: Array) -> Floats:
    return dates.astype("datetime64[s]").astype(np.int64).astype(np.float64)


def year_start(year: int) -> float:
    return float(as_seconds(np.array(year - 1970, "datetime64[Y]")))


def stamp_text(seconds: float) -> str:
    return str(as_dates(np.float64(seconds), "m")).replace("T", " ")


def moved_to_year(seconds: Floats, year: Integers | int) -> Floats:
    """The same month, day and time in another year. 29 February runs on into March where there is none."""
    month = as_dates(seconds, "M")
    moved = (month.astype(np.int64) % 12 + 12 * (year - 1970)).astype("datetime64[M]")
    return seconds - as_seconds(month) + as_seconds(moved)


@dataclass(frozen=True, eq=False)
class Clock:
    middles: Floats
    """The instant that each value stands for, in seconds since 1970 UTC."""
    step: float
    """Seconds."""
    utc_offset: float = 0
    """Seconds from UTC to the calendar in which months and years are counted."""
    typical: bool = False
    """The dates are nominal, so other series are matched by time of year."""
    weights: Hourly | None = None
    """The seconds that each value stands for, where steps are irregular."""
    year_starts: tuple[float, ...] | None = None
    """Where each year starts in that calendar, if the years are not calendar years."""
    dated: bool = True
    """False for a table of frequencies, whose steps are in no order of time."""

    def __len__(self) -> int:
        return len(self.middles)

    def require_dates(self, name: str) -> "Clock":
        if not self.dated:
            raise InputError(f"{name}: a table of frequencies has no hours. Give the site a series in time.")
        return self

    @cached_property
    def sky(self) -> Ephemeris:
        return ephemeris(self.middles)

    @cached_property
    def _calendar(self) -> tuple[Integers, Integers, Integers]:
        """The years' labels, the edges of each run of steps in one month, and each run's year x 12 + month."""
        local = self.middles + self.utc_offset
        months = as_dates(local, "M").astype(np.int64)
        if self.year_starts is None:
            labels, year = np.unique(months // 12 + 1970, return_inverse=True)
        else:
            labels = as_dates(np.array(self.year_starts) + DAY, "Y").astype(np.int64) + 1970
            year = np.searchsorted(self.year_starts[1:], local, "right")
        bins = year * 12 + months % 12
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        return labels, np.append(starts, len(self)), bins[starts]

    @property
    def years(self) -> Integers:
        return self._calendar[0]

    @cached_property
    def year_edges(self) -> Integers:
        """The first step of each year, and the end of the last."""
        _, edges, bins = self._calendar
        return edges[np.searchsorted(bins // 12, np.arange(len(self.years) + 1))]

    @cached_property
    def month_seconds(self) -> Floats:
        """(year, month) seconds that the values stand for."""
        return np.asarray(self._month_sums(np.ones((1, len(self)), np.float32))[0])

    def _month_sums(self, series: Hourly) -> Floats:
        _, edges, bins = self._calendar
        weighted = rows_of(series if self.weights is None else series * self.weights)
        sums = np.zeros((len(self.years) * 12, len(weighted)))
        np.add.at(sums, bins, period_sums(weighted, edges).T)
        return sums.T.reshape(*series.shape[:-1], -1, 12) * (self.step if self.weights is None else 1)

    def monthly_means(self, series: Hourly) -> Floats:
        """(..., year, month) means of (..., steps); NaN for a month without values."""
        return self._month_sums(series) / np.where(self.month_seconds > 0, self.month_seconds, np.nan)

    def means(self, series: Hourly) -> Floats:
        """The mean over time of each of (..., steps) series."""
        if self.weights is None:
            return row_means(rows_of(series)).reshape(series.shape[:-1])
        return np.asarray(self._month_sums(series).sum(axis=(-2, -1)) / self.month_seconds.sum())


@lru_cache(maxsize=4)
def hourly_clock(first_year: int, years: int, *, typical: bool) -> Clock:
    """Whole UTC years of hours, without 29 February."""
    hours = year_start(TYPICAL_YEAR) + (np.arange(8760) + 0.5) * HOUR
    middles = np.concatenate([moved_to_year(hours, first_year + year) for year in range(years)])
    return Clock(middles, HOUR, typical=typical)


def overlap(source: Clock, target: Clock) -> float:
    """The share of `target`'s steps that lie within `source`'s span."""
    first, last = source.middles[0] - source.step, source.middles[-1] + source.step
    return float(np.mean((target.middles >= first) & (target.middles <= last)))


def align(values: Hourly, source: Clock, target: Clock) -> Hourly:
    """(..., steps) values on another clock: averaged if its step is longer, else the nearest.

    Times outside the source's span take the same time of year in one of its years, in turn.
    """
    if source is target:
        return values
    nearest = _nearest_steps(source, target)
    return as_hourly(values[..., nearest[:, 0]] if nearest.shape[1] == 1 else values[..., nearest].mean(axis=-1))


@lru_cache(maxsize=4)
def _nearest_steps(source: Clock, target: Clock) -> Integers:
    """The source's steps that make up each of the target's. They are kept, as a grid's sites share their clocks."""
    wanted = target.middles
    first, last = source.middles[0] - source.step / 2, source.middles[-1] + source.step / 2
    outside = (wanted < first - source.step) | (wanted > last + source.step)
    if outside.any():
        own_year = as_dates(wanted, "Y").astype(np.int64) + 1970
        year = source.years[(own_year - source.years[0]) % len(source.years)]
        moved = moved_to_year(wanted, year)
        moved = np.where(moved < first, moved_to_year(wanted, year + 1), moved)
        moved = np.where(moved > last, moved_to_year(wanted, year - 1), moved)
        wanted = np.where(outside, moved, wanted)
    parts = max(1, round(target.step / source.step))
    instants = wanted[:, None] + ((np.arange(parts) + 0.5) / parts - 0.5) * target.step
    borders = (source.middles[1:] + source.middles[:-1]) / 2
    distance = np.abs(source.middles[np.searchsorted(borders, instants)] - instants)
    # One whole day that the source skips, as it may 29 February, repeats the day before.
    gaps = np.diff(source.middles, prepend=source.middles[0], append=source.middles[-1])
    in_day_gap = np.abs(gaps[np.searchsorted(source.middles, instants)] - DAY - source.step) < 1
    skipped = in_day_gap & (distance > source.step) & (instants > first + DAY)
    return np.asarray(np.searchsorted(borders, instants - DAY * skipped))


def in_hours(clock: Clock) -> Clock:
    """The hours that a regular clock spans, less any days that it skips."""
    if clock.step == HOUR:
        return clock
    start, end = clock.middles[0] - clock.step / 2, clock.middles[-1] + clock.step / 2
    middles = start + (np.arange(max(1, round((end - start) / HOUR))) + 0.5) * HOUR
    nearest = clock.middles[np.searchsorted((clock.middles[1:] + clock.middles[:-1]) / 2, middles)]
    return replace(clock, middles=middles[np.abs(nearest - middles) <= clock.step / 2 + 1], step=HOUR)
