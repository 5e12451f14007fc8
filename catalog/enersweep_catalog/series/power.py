"""A load or a demand in a series: which column holds it, in what unit, and whether it is a meter's register."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.series.reader import TimeSeries
from enersweep_catalog.tables import Table, plain_word
from enersweep_catalog.tables.header import Header
from enersweep_catalog.vocabulary import (
    CLOCKS,
    COUNTERS,
    DATE_PARTS,
    DOUBTFUL_LOADS,
    LOADS,
    NO_LOADS,
    NOT_MEASURED,
    UNIT_COLUMNS,
)
from enersweep_catalog.weather.clock import HOUR
from enersweep_kernels.arrays import Floats

KILOWATTS = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "gw": 1e6}
KILOWATTS |= {f"{unit}h": size for unit, size in KILOWATTS.items()}
"""A unit that ends in h is the energy of each step."""
_UNIT = re.compile(r"\b(?:(kilo|mega|giga|k|m|g) ?)?(watts?|w)(?: ?(hours?|heures?|h))?\b")
_TIME_WORDS = {*CLOCKS, *COUNTERS, *(word for words in DATE_PARTS.values() for word in words)}
_MOST_REPEATED = 0.02
# No load is this many times the level that a register's steps seldom pass.
_WILDEST = 100
# A reading holds until the next, unless that is further off than this many usual steps.
_LONGEST_HOLD = 1.5


def power_columns(table: Table, others: Collection[str]) -> list[str]:
    """The likeliest columns of load, beside `others`."""
    words = {column: plain_word(heading).split("_") for column, heading in table.headings.items()}
    numeric = [column for column in table.columns if column not in others and table.is_numeric(column, 0.5)]
    numeric = [column for column in numeric if "_".join(words[column]) not in _TIME_WORDS or _own_unit(table, column)]
    if len(numeric) > 1:
        numeric = [column for column in numeric if not _counts_rows(table, column)]
    numeric = [column for column in numeric if not set(words[column]) & set(NOT_MEASURED)] or numeric
    whole = {column: _words(table.headings[column]).split() for column in numeric}
    numeric = [column for column in numeric if not set(whole[column]) & set(NO_LOADS)] or numeric
    exact = [column for column in numeric if set(words[column]) - KILOWATTS.keys() in ({word} for word in LOADS)]
    named = [column for column in numeric if set(words[column]) & set(LOADS)]
    with_unit = [column for column in numeric if power_unit(table, column)]
    found = exact or named
    if with_unit and all(set(words[column]) & set(DOUBTFUL_LOADS) and column not in with_unit for column in found):
        return [*found, *with_unit]
    return found or numeric


def _counts_rows(table: Table, column: str) -> bool:
    first = [cell.strip() for cell in table.cells[column][:24]]
    return first in ([str(row + start) for row in range(len(first))] for start in (0, 1))


def _words(text: str) -> str:
    return plain_word(re.sub(r"[()\[\]]", " ", text)).replace("_", " ")


def _unit_in(*texts: str) -> str | None:
    for text in texts:
        if units := _UNIT.findall(_words(text)):
            return "".join(part[:1] for part in units[-1])
    return None


def _own_unit(table: Table, column: str) -> str | None:
    heading = table.headings[column]
    return _unit_in(*re.findall(r"[(\[](.*?)[)\]]", heading)[::-1], heading)


def power_unit(table: Table, column: str) -> str | None:
    """One of `KILOWATTS`, if the column's heading, a column of units or the header names it."""
    if unit := _own_unit(table, column):
        return unit
    if beside := table.find(*UNIT_COLUMNS):
        units = {_unit_in(cell) for cell in set(table.cells[beside]) if cell}
        if len(units) > 1:
            raise InputError(f"{table.name}: column {quoted(table.headings[beside])} mixes units. Keep one of them.")
        if unit := next(iter(units), None):
            return unit
    header = Header(table)
    about_units = [line for line in header.lines if re.match(r"(?i)(units?|unit[ée]s?|einheit)\b", line)]
    return _unit_in(header.legend(column), *about_units)


def in_order(table: Table, column: str, seconds: Floats, values: Floats, advice: str = "") -> tuple[Floats, Floats]:
    """Rising stamps. The readings of a repeated one, as when summer time ends, are averaged."""
    distinct, firsts, place = np.unique(seconds, return_index=True, return_inverse=True)
    if repeats := seconds.size - distinct.size:
        row = int(np.setdiff1d(np.arange(seconds.size), firsts)[0])
        if repeats > _MOST_REPEATED * distinct.size + (distinct.size > 22):
            reason = (
                f"{repeats:,} stamps repeat. Keep one meter or region in a column, with the time of day in each stamp"
            )
            raise table.error(column, row, reason)
        table.note(f"{repeats:,} repeated stamps were averaged, the first on line {table.lines[row]}.{advice}")
    known = ~np.isnan(values)
    counts = np.bincount(place, known)
    return distinct, np.bincount(place, np.where(known, values, 0)) / np.where(counts > 0, counts, np.nan)


def spans(stamps: Floats, step: float, *, ending: bool) -> tuple[Floats, Floats]:
    """When each reading starts and ends. `stamps` rise, and mark the ends if `ending`."""
    gaps = np.diff(stamps)
    gaps = np.where(gaps <= _LONGEST_HOLD * step, gaps, step)
    if ending:
        return stamps - np.append(step, gaps), stamps
    return stamps, stamps + np.append(gaps, step)


class Power(NamedTuple):
    starts: Floats
    ends: Floats
    kw: Floats
    """The mean from each start to its end; NaN where it is missing."""


def is_register(values: Floats) -> bool:
    """Whether values count up as a meter's do: for good, but for a new meter, or from 0 each day or month."""
    known = values[~np.isnan(values)]
    changes = np.diff(known)
    if changes.size < 23:
        return False
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    high = known[-1] > known[0] > 99 * np.median(changes) > 0
    if falls <= (0.01 if high else 0.002) * changes.size:
        # A load may well rise all through one day, but not from so high a level.
        return bool(rises >= 0.3 * changes.size and (changes.size > 160 or known[0] > 3 * (known[-1] - known[0])))
    from_zero = np.all(known[1:][changes < 0] <= changes.max())
    return bool(from_zero and falls <= changes.size / 23 and rises >= 0.7 * changes.size)


def _nearest_above_zero(values: Floats) -> Floats:
    """The last value above 0 up to each place."""
    return values[np.maximum.accumulate(np.where(values > 0, np.arange(values.size), 0))]


def _counted(stamps: Floats, values: Floats) -> tuple[Floats, Floats]:
    """A register's stamps, and the energy between each two. It is NaN across a change of meter."""
    stamps, values = stamps[~np.isnan(values)], values[~np.isnan(values)]
    rates = np.diff(values) / np.diff(stamps)
    most = _WILDEST * np.quantile(rates[rates > 0], 0.98)
    # A reading that failed is 0, and the register then goes on from where it was.
    before, after = (_nearest_above_zero(each) for each in (values, values[::-1]))
    failed = (values == 0) & (after[::-1] >= before) & (before > most * np.median(np.diff(stamps)))
    stamps, values = stamps[~failed], values[~failed]
    energy, longest = np.diff(values), most * np.diff(stamps)
    energy = np.where(energy < 0, values[1:], energy)
    return stamps, np.where(energy > longest, np.nan, energy)


def as_power(series: TimeSeries, column: str, values: Floats, unit: str | None, marks: str, advice: str = "") -> Power:
    """A column's values as kW. With no `unit` they are kW, or a register's kWh. `advice` is on repeated stamps."""
    table, (local, offset) = series.table, series.standard
    stamps, values = in_order(table, (*series.stamps.columns, column)[0], local - (offset or 0), values, advice)
    if (unit or "h").endswith("h") and is_register(values):
        stamps, energy = _counted(stamps, values)
        read_as = "a meter's register" + ("" if unit else " in kWh")
        table.note(f'column "{table.headings[column]}" counts up, so it was read as {read_as}.')
        return Power(stamps[:-1], stamps[1:], energy * KILOWATTS[unit or "kwh"] * HOUR / np.diff(stamps))
    starts, ends = spans(stamps - series.step / 2 * (marks == "middle"), series.step, ending=marks == "end")
    return Power(
        starts, ends, values * KILOWATTS[unit or "kw"] * (HOUR / (ends - starts) if unit and unit[-1] == "h" else 1)
    )
