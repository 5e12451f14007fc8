"""From readings at any step to whole years of hourly means."""

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.series.power import spans
from enersweep_catalog.series.reader import usual_step
from enersweep_catalog.weather.clock import (
    DAY,
    HOUR,
    TYPICAL_YEAR,
    Clock,
    as_dates,
    hourly_clock,
    moved_to_year,
    stamp_text,
)
from enersweep_kernels.arrays import Floats, ratio

__all__ = ["spans", "usual_step", "whole_hours"]

_WEEK_HOURS = 168
_LONGEST_PROFILE = 28 * DAY
_LONGEST_INTERPOLATION_HOURS, _LONGEST_GAP_HOURS, _MOST_FILLED = 3, 2 * _WEEK_HOURS, 0.1
# A year may lack this much at its end.
_YEAR_SLACK = 7 * DAY
_MOST_YEARS = 200


def whole_hours(
    name: str, starts: Floats, ends: Floats, kw: Floats, notes: list[str], what: str = "load"
) -> tuple[Floats, Clock]:
    """Hourly means over whole years. A profile of a few whole days is repeated, and short gaps are filled."""
    known, days = ~np.isnan(kw), (ends[-1] - starts[0]) / DAY
    readings = starts[known], ends[known], kw[known]
    if days * DAY <= _LONGEST_PROFILE and round(days) >= 1 and abs(days - round(days)) * DAY < HOUR / 2:
        first = np.floor(starts[0] / HOUR) * HOUR
        profile = _filled(name, _hourly_means(*readings, first, 24 * round(days)), first, notes, what)
        notes.append(f"{name}: its {profile.size} hours are repeated through the year, without seasons.")
        hours = np.resize(np.roll(profile, round(first % DAY / HOUR)), 8760)
        return hours, hourly_clock(TYPICAL_YEAR, 1, typical=True)
    # A few empty cells at the top are a gap. More of them mean that the meter started later.
    begun = readings[0][0]
    return _whole_years(name, *readings, starts[0] if begun - starts[0] < _YEAR_SLACK else begun, notes, what)


def _whole_years(
    name: str, starts: Floats, ends: Floats, kw: Floats, start: float, notes: list[str], what: str
) -> tuple[Floats, Clock]:
    first, days = np.floor(start / HOUR) * HOUR, (ends[-1] - start) / DAY
    if days > _MOST_YEARS * 366:
        raise InputError(f"{name}: runs from {stamp_text(first)} to {stamp_text(ends[-1])}. Correct the stray date.")
    year = int(as_dates(first, "Y").astype(np.int64)) + 1970
    anniversaries = moved_to_year(np.array([first]), year + np.arange(int(days / 365) + 2))
    edges = anniversaries[anniversaries <= ends[-1] + _YEAR_SLACK]
    if edges.size < 2:
        raise InputError(
            f"{name}: covers {days:.4g} days from {stamp_text(first)}. "
            "Give a whole year, or up to 28 whole days to repeat."
        )
    if (unused := (ends[-1] - edges[-1]) / DAY) > 1:
        notes.append(f"{name}: the {unused:.0f} days after its last whole year were left out.")
    hours = _filled(name, _hourly_means(starts, ends, kw, first, round((edges[-1] - first) / HOUR)), first, notes, what)
    return hours, Clock(first + (np.arange(hours.size) + 0.5) * HOUR, HOUR, year_starts=tuple(edges[:-1]))


def _hourly_means(starts: Floats, ends: Floats, kw: Floats, first: float, hours: int) -> Floats:
    """Each hour's mean over the part of it that readings cover; NaN where they cover none."""
    edges, knots = np.arange(hours + 1) * HOUR, np.column_stack([starts, ends]).ravel() - first

    def per_hour(amounts: Floats) -> Floats:
        running = np.repeat(np.append(0, np.cumsum(amounts)), 2)[1:-1]
        return np.asarray(np.diff(np.interp(edges, knots, running)))

    covered = per_hour(ends - starts)
    means = ratio(per_hour(kw * (ends - starts)), np.where(covered > 0.5, covered, 0))
    return np.asarray(np.maximum(means, kw.min(initial=0)))  # rounding must not take a load below 0


def _filled(name: str, kw: Floats, first: float, notes: list[str], what: str) -> Floats:
    """A few hours are interpolated. Longer gaps take the nearest week that has them, which keeps the weekday."""
    missing = np.isnan(kw)
    if not missing.any():
        return kw
    gaps = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    start, end = gaps[np.diff(gaps).argmax()]
    if end - start > _LONGEST_GAP_HOURS or missing.mean() > _MOST_FILLED:
        raise InputError(
            f"{name}: {missing.sum():,} of {kw.size:,} hours have no {what}, the longest run being {end - start:,} "
            f"from {stamp_text(first + start * HOUR)}. Fill them in: gaps may last 14 days, and make up a tenth of "
            "the time."
        )
    hour = np.arange(kw.size)
    filled = np.interp(hour, hour[~missing], kw[~missing], period=kw.size)
    for start, end in gaps[np.diff(gaps)[:, 0] > _LONGEST_INTERPOLATION_HOURS]:
        for shift in (24, -24, *(weeks * _WEEK_HOURS for weeks in (2, -2, 1, -1))):  # the last that exists wins
            donors = hour[start:end] + shift
            usable = (donors >= 0) & (donors < kw.size) & ~missing[donors % kw.size]
            filled[start:end][usable] = kw[donors[usable]]
    notes.append(f"{name}: {missing.sum():,} hours without a {what} were filled from the times around them.")
    return np.asarray(filled)
