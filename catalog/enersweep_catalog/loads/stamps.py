"""Finds when each row of a load table holds."""

import re
from typing import NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.tables import Table, plain_word
from enersweep_catalog.tables.dates import DateError, looks_like_time, parse_times
from enersweep_catalog.weather.clock import DAY, HOUR, TYPICAL_YEAR, year_start
from enersweep_kernels.arrays import Floats

TIME_WORDS = ("time", "datetime", "date_time", "timestamp", "date", "horodatage", "date_heure")
_CLOCK_WORDS = ("time", "hour", "heure")
_DATE_PARTS = (("year", "annee"), ("month", "mois"), ("day", "jour"), ("hour", "heure"), ("minute",))
COUNTERS = {*_CLOCK_WORDS, *(word for part in _DATE_PARTS for word in part), "index", "step", "t", "h", "id", "n"}
_CLOCK = re.compile(r"\d\d?\s?[:h]\s?(\d\d)?(:\d\d)?(\s?[ap]\.?m\.?)?", re.IGNORECASE)
# Days that a table without stamps may span, by its number of rows.
_DAYS_BY_ROWS = {24 * days * per_hour: days for days in (1, 7, 365, 366) for per_hour in (1, 2, 4, 6, 12, 60)}
_MOST_REPEATED = 0.02


class Stamps(NamedTuple):
    seconds: Floats
    columns: tuple[str, ...]
    utc: bool = False
    are_starts: bool = False
    """The table numbered its hours 1 to 24, and they have been moved to their starts."""


def stamps_in(table: Table) -> Stamps | None:
    """None for a table that only has its rows in order."""
    return _from_dates(table) or _from_date_parts(table) or _from_times_of_day(table)


def _from_dates(table: Table) -> Stamps | None:
    dated = [column for column in table.columns if _holds_dates(table, column)]
    if not dated:
        return None
    column = next((named for named in map(table.find, TIME_WORDS) if named and named in dated), dated[0])
    sample = table.cells[column][:50]
    clocks = [
        other
        for other, heading in table.headings.items()
        if other not in dated and (plain_word(heading) in _CLOCK_WORDS or _holds_clock(table, other))
    ]
    clock = clocks[0] if clocks and len(set(sample)) < len(sample) else None
    times, cells = table.times(column, clock), table.cells[clock] if clock else ()
    from_one = "24" in cells and "0" not in cells
    return Stamps(times.seconds - HOUR * from_one, (*dated, *clocks), times.zoned, from_one)


def _from_date_parts(table: Table) -> Stamps | None:
    year, month, day, hour, minute = (table.find(*words) for words in _DATE_PARTS)
    if not (month and day and hour):
        return None
    years, months, days, hours, minutes = (
        table.numbers(part, allow_missing=False) if part else np.full(len(table), absent)
        for part, absent in ((year, TYPICAL_YEAR), (month, 1), (day, 1), (hour, 0), (minute, 0))
    )
    if not year and np.any((months == 2) & (days == 29)):
        years = years + 1
    first_days, next_firsts = (_first_day(years.clip(0, 9999), months.clip(1, 12) + later) for later in (0, 1))
    ranges = ((year, years, 1800, 2300), (month, months, 1, 12), (day, days, 1, next_firsts - first_days))
    for part, numbers, least, most in (*ranges, (hour, hours, 0, 24), (minute, minutes, 0, 60)):
        if part and (wrong := (numbers < least) | (numbers > most)).any():
            raise table.error(part, int(wrong.argmax()), "no such date or time. Correct it")
    from_one = bool(hours.min() == 1 and hours.max() == 24)
    seconds = (first_days + days - 1) * DAY + (hours - from_one) * HOUR + minutes * 60
    return Stamps(seconds, tuple(filter(None, (year, month, day, hour, minute))), are_starts=from_one)


def _first_day(years: Floats, months: Floats) -> Floats:
    """Days since 1970."""
    month = ((years - 1970) * 12 + months - 1).astype(np.int64).astype("datetime64[M]")
    return np.asarray(month.astype("datetime64[D]").astype(np.int64), np.float64)


def _from_times_of_day(table: Table) -> Stamps | None:
    """From 1 January, with a new day each time the clock passes midnight."""
    column = next((column for column in table.columns if _holds_clock(table, column)), None)
    if column is None:
        return None
    try:
        seconds = parse_times([f"1970-01-01 {cell}" for cell in table.cells[column]], None).seconds
    except DateError as error:
        raise table.error(column, error.row, "not a time of day. Write it as 13:00") from None
    from_one = bool(seconds.max() == DAY and seconds.min() > 0)
    days = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -DAY / 2)
    seconds = year_start(TYPICAL_YEAR) + days * DAY + seconds - seconds.min() * from_one
    return Stamps(seconds, (column,), are_starts=from_one)


def _holds_dates(table: Table, column: str) -> bool:
    """A bare number counts as a date only under a heading that says so."""
    sample = table.cells[column][:50]
    headed = bool(set(plain_word(table.headings[column]).split("_")) & set(TIME_WORDS))
    return (headed or not table.is_numeric(column, 0.5)) and sum(map(looks_like_time, sample)) > len(sample) / 2


def _holds_clock(table: Table, column: str) -> bool:
    return bool(_CLOCK.fullmatch(table.cells[column][0]))


def even_stamps(table: Table, notes: list[str]) -> Floats:
    days = _DAYS_BY_ROWS.get(len(table))
    if days is None:
        raise InputError(
            f"{table.name}: has no dates, and its {len(table):,} rows make no day, week or year at a step of "
            "1, 5, 10, 15, 30 or 60 minutes. Add a column of times such as 2024-01-31 13:00."
        )
    step = days * DAY / len(table)
    notes.append(f"{table.name}: has no dates, so its rows were read as {step / 60:g}-minute steps from 1 January.")
    return year_start(TYPICAL_YEAR + (days == 366)) + np.arange(len(table), dtype=np.float64) * step


def in_order(table: Table, stamps: Stamps, values: Floats, notes: list[str]) -> tuple[Floats, Floats]:
    """Rising stamps. The readings of a repeated one, as when summer time ends, are averaged."""
    seconds, firsts, place = np.unique(stamps.seconds, return_index=True, return_inverse=True)
    if repeats := len(table) - seconds.size:
        row = int(np.setdiff1d(np.arange(len(table)), firsts)[0])
        if repeats > _MOST_REPEATED * seconds.size + 1:
            reason = f"{repeats:,} stamps repeat. Keep one meter in a file, with the time of day in each stamp"
            raise table.error(stamps.columns[0], row, reason)
        notes.append(f"{table.name}: {repeats:,} repeated stamps were averaged, the first on line {table.lines[row]}.")
    if seconds.size < 2:
        raise InputError(f"{table.name}: has one reading. Give a whole year, or up to 28 whole days to repeat.")
    known = ~np.isnan(values)
    counts = np.bincount(place, known)
    return seconds, np.bincount(place, np.where(known, values, 0)) / np.where(counts > 0, counts, np.nan)
