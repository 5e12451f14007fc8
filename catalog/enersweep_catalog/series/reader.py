"""A table as a series in time, with all that it states of its stamps, its zone and its columns."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.series.stamps import Mark, Stamps, find_stamps, marks_in
from enersweep_catalog.series.zones import Zone, never_shown, standard_time, with_summer_time, zone_named
from enersweep_catalog.tables import Table
from enersweep_catalog.tables.dates import Times
from enersweep_catalog.tables.header import Header
from enersweep_catalog.tables.numbers import is_missing
from enersweep_catalog.vocabulary import CLOCKS, DATES, STAMPS
from enersweep_catalog.weather.clock import DAY, HOUR, TYPICAL_YEAR, year_start
from enersweep_kernels.arrays import Floats

EXPECTED = (*STAMPS, *DATES, *CLOCKS, "year")
"""Headings by which the table of a series is found."""
# Days that a table without stamps may span, by its number of rows.
_DAYS_BY_ROWS = {24 * days * per_hour: days for days in (1, 7, 365, 366) for per_hour in (1, 2, 4, 6, 12, 60)}


@dataclass(frozen=True)
class TimeSeries:
    table: Table
    stamps: Stamps
    marks: Mark | None
    """What the table or its header says that a stamp marks."""
    zone: Zone | None
    """The zone that the user gave or, failing that, the one that the heading or the header names."""

    @cached_property
    def standard(self) -> tuple[Floats, float | None]:
        """The stamps on a clock that never jumps, and its seconds ahead of UTC; None if nothing says."""
        return standard_time(self.stamps.times, self.zone)

    @cached_property
    def step(self) -> float:
        return usual_step(self.standard[0])


def usual_step(stamps: Floats) -> float:
    """Seconds between most of the distinct stamps; an hour if there is one."""
    gaps = np.sort(np.diff(np.unique(stamps)))
    return float(gaps[(gaps.size - 1) // 2]) if gaps.size else HOUR


def time_series(
    table: Table, date: str | None = None, clock: str | None = None, zone: Zone | None = None, *, remedy: str = ""
) -> TimeSeries:
    """`date`, `clock` and `zone` are what the user said. `remedy` tells how to name the column of stamps."""
    stamps = find_stamps(table, date and table.column(date), clock and table.column(clock))
    if stamps is None:
        stamps = Stamps(Times(even_stamps(table, remedy), zoned=False), (), dated=False)
    header, times = Header(table), stamps.times
    # Of several columns of whole stamps, only the one that is read says anything.
    headings = [table.headings[column] for column in stamps.columns if column not in stamps.unread]
    if not times.zoned:
        stated = with_summer_time(_stated_zone(headings, header), " ".join(headings), times.seconds)
        in_utc = stated == 0 and any(re.search(r"(?i)(?<![a-z])(utc|gmt)(?! ?[+-])", each) for each in headings)
        zone = stated if zone is None or in_utc else zone  # time_zone is for the files that state none
    if isinstance(zone, str) and not stamps.times.zoned and (skipped := never_shown(times.seconds, zone)).any():
        values = [cells for column, cells in table.cells.items() if column not in stamps.columns]
        empty = {row for row in np.flatnonzero(skipped).tolist() if any(is_missing(cells[row]) for cells in values)}
        kept = [row for row in range(len(table)) if row not in empty]
        table, stamps = table.only(kept), stamps._replace(times=times._replace(seconds=times.seconds[kept]))
    return TimeSeries(table, stamps, stamps.marks or marks_in(header.text), zone)


def _stated_zone(headings: list[str], header: Header) -> Zone | None:
    about_time = r"(?i)time ?(zone|ref|stamp|s? (are|is) |standard)|utc offset|fuseau"
    lines, hours = [line for line in header.lines if re.search(about_time, line)], header.figure("zone")
    found = [*map(zone_named, headings), hours if hours is None or -12 <= hours <= 14 else None]
    return next((zone for zone in (*found, *map(zone_named, lines)) if zone is not None), None)


def even_stamps(table: Table, remedy: str = "") -> Floats:
    """For a table with no time in it."""
    days = _DAYS_BY_ROWS.get(len(table))
    if days is None:
        raise InputError(
            f"{table.name}: has no dates, and its {len(table):,} rows make no day, week or year at a step of 1, 5, 10, "
            f"15, 30 or 60 minutes. Add a column of times such as 2024-01-31 13:00{f', or {remedy}' * bool(remedy)}."
        )
    step = days * DAY / len(table)
    table.note(f"has no dates, so its rows were read as {step / 60:g}-minute steps from 1 January.")
    return year_start(TYPICAL_YEAR + (days == 366)) + np.arange(len(table), dtype=np.float64) * step
