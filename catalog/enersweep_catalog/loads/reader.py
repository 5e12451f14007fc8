"""Finds the load, its unit and its times in a user's table."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError, listed, quoted
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.loads.hours import spans, usual_step, whole_hours
from enersweep_catalog.loads.load import VILLAGE, Load, village
from enersweep_catalog.tables import Table, plain_word
from enersweep_catalog.tables.dates import looks_like_time
from enersweep_catalog.weather.clock import DAY, HOUR, TYPICAL_YEAR, stamp_text, year_start
from enersweep_kernels.arrays import Floats, as_hourly

UNITS = {"kw": 1.0, "w": 1e-3, "mw": 1e3, "kwh": 1.0, "wh": 1e-3, "mwh": 1e3}
_LOAD_WORDS = ("load", "demand", "consumption", "charge", "consommation", "demande", "power", "puissance")
_TIME_WORDS = ("time", "datetime", "date_time", "timestamp", "date", "horodatage", "date_heure")
_CLOCK_WORDS = ("time", "hour", "heure")
_DATE_PARTS = (("year", "annee"), ("month", "mois"), ("day", "jour"), ("hour", "heure"), ("minute",))
_COUNTERS = {*_CLOCK_WORDS, *(word for part in _DATE_PARTS for word in part), "index", "step", "t", "h", "id", "n"}
_CLOCK = re.compile(r"\d\d?\s?[:h]\s?(\d\d)?(:\d\d)?(\s?[ap]\.?m\.?)?", re.IGNORECASE)
# Days that a table without stamps may span, by its number of rows.
_DAYS_BY_ROWS = {24 * days * per_hour: days for days in (1, 7, 365, 366) for per_hour in (1, 2, 4, 6, 12, 60)}
_MOST_REPEATED = 0.02
# A peak this many times the level that 99 % of hours stay under is more likely a fault than a load.
_SPIKE = 5


class Stamps(NamedTuple):
    seconds: Floats
    utc: bool
    columns: tuple[str, ...]


def read_load(written: str, choices: Mapping[str, str], inputs: InputFiles) -> Load:
    """The built-in village, or a table. `file.csv#name` picks a column, as `load_column` does."""
    if written.lower() == VILLAGE:
        return village()
    path, _, named = written.rpartition("#") if re.search(r"\.\w+#", written) else (written, "", "")
    named = named or choices.get("load_column", "")
    table = inputs.table(path, expect=(*_TIME_WORDS, *_LOAD_WORDS, *[named] * bool(named)))
    notes: list[str] = []
    stamps = _stamps(table)
    column = table.column(named) if named else _load_column(table, stamps.columns if stamps else ())
    values = _values(table, column)
    if stamps is None:
        seconds, ending = _even_stamps(table, notes), False
    else:
        seconds, values = _in_order(table, stamps, values, notes)
        ending = choices.get("load_stamps") == "end"
    step = usual_step(seconds)
    if step > 1.5 * HOUR:
        notes.append(f"{table.name}: each value holds for {step / HOUR:g} hours, which hides the peaks between.")
    starts, ends = spans(seconds, step, ending=ending)
    unit = choices.get("load_unit") or _unit(table, column, notes)
    power = values * UNITS[unit] * (HOUR / (ends - starts) if unit.endswith("h") else 1)
    kw, clock = whole_hours(table.name, starts, ends, power, notes)
    if not kw.any():
        raise InputError(f"{table.name}: column {quoted(table.headings[column])} is 0 throughout. Choose another.")
    if kw.max() > _SPIKE * np.quantile(kw, 0.99) > 0:
        when = stamp_text(clock.middles[kw.argmax()] - HOUR / 2)
        notes.append(
            f"{table.name}: a spike of {kw.max():,.4g} kW at {when} sets the peak, and so the inverter's size."
        )
    return Load(table.name, as_hourly(kw), clock, bool(stamps and stamps.utc), tuple(notes))


def _stamps(table: Table) -> Stamps | None:
    """From one column, from dates beside times of day, or from the parts of a date. None if there are no dates."""
    dated = [column for column in table.columns if _holds_dates(table, column)]
    if dated:
        column = table.find(*_TIME_WORDS)
        column = column if column in dated else dated[0]
        sample = table.cells[column][:50]
        clocks = [other for other in table.columns if other != column and _holds_clock(table, other)]
        clock = clocks[0] if clocks and len(set(sample)) < len(sample) else None
        times = table.times(column, clock)
        return Stamps(times.seconds, times.zoned, (*dated, *clocks))
    year, month, day, hour, minute = (table.find(*words) for words in _DATE_PARTS)
    if not (month and day and hour):
        return None
    years, months, days, hours, minutes = (
        table.numbers(part, allow_missing=False) if part else np.full(len(table), absent)
        for part, absent in ((year, TYPICAL_YEAR), (month, 1), (day, 1), (hour, 0), (minute, 0))
    )
    for part, numbers, most in ((year, years, 2300), (month, months, 12), (day, days, 31), (hour, hours, 24)):
        if part and (wrong := (numbers < (part != hour)) | (numbers > most)).any():
            raise table.error(part, int(wrong.argmax()), "no such date. Correct it")
    if not year and np.any((months == 2) & (days == 29)):
        years = np.full(len(table), TYPICAL_YEAR + 1)
    first_days = ((years - 1970) * 12 + months - 1).astype(np.int64).astype("datetime64[M]").astype("datetime64[D]")
    hours = hours - (hours.min() == 1 and hours.max() == 24)
    seconds = (first_days.astype(np.int64) + days - 1) * DAY + hours * HOUR + minutes * 60
    return Stamps(seconds, False, tuple(part for part in (year, month, day, hour, minute) if part))


def _holds_dates(table: Table, column: str) -> bool:
    """A bare number counts as a date only under a heading that says so."""
    sample = table.cells[column][:50]
    headed = bool(set(plain_word(table.headings[column]).split("_")) & set(_TIME_WORDS))
    return (headed or not table.is_numeric(column, 0.5)) and sum(map(looks_like_time, sample)) > len(sample) / 2


def _holds_clock(table: Table, column: str) -> bool:
    return plain_word(table.headings[column]) in _CLOCK_WORDS or bool(_CLOCK.fullmatch(table.cells[column][0]))


def _load_column(table: Table, times: tuple[str, ...]) -> str:
    words = {column: plain_word(heading).split("_") for column, heading in table.headings.items()}
    numeric = [column for column in table.columns if column not in times and table.is_numeric(column, 0.5)]
    numeric = [column for column in numeric if "_".join(words[column]) not in _COUNTERS]
    if len(numeric) > 1:
        numeric = [column for column in numeric if not _counts_rows(table, column)]
    exact = [column for column in numeric if set(words[column]) - UNITS.keys() in ({word} for word in _LOAD_WORDS)]
    likely = [column for column in numeric if set(words[column]) & {*_LOAD_WORDS, *UNITS}]
    found = exact or likely or numeric
    if not found:
        raise InputError(
            f"{table.name}: has no column of loads, only {listed(table.headings.values())}. Add one in kW."
        )
    if len(found) > 1:
        raise InputError(
            f"{table.name}: the load may be in any of {listed(map(quoted, found), 8)}. Name one in load_column, "
            f"or, to vary it by site or sweep, write the load as {table.name}#{found[0]}."
        )
    return found[0]


def _counts_rows(table: Table, column: str) -> bool:
    first = [cell.strip() for cell in table.cells[column][:24]]
    return first in ([str(row + start) for row in range(len(first))] for start in (0, 1))


def _values(table: Table, column: str) -> Floats:
    values = table.numbers(column)
    if (values < 0).any():
        reason = "a load cannot be negative. Leave a missing value empty, and give demand without generation"
        raise table.error(column, int((values < 0).argmax()), reason)
    if (values > 1e15).any():
        raise table.error(column, int((values > 1e15).argmax()), "too large for a load. Leave a missing value empty")
    if np.isnan(values).all():
        raise InputError(f"{table.name}: column {quoted(table.headings[column])} is empty. Choose another.")
    return values


def _unit(table: Table, column: str, notes: list[str]) -> str:
    heading, stated = table.headings[column], table.unit(column)
    units = [word for word in plain_word(stated or heading).split("_") if word in UNITS]
    if units:
        return units[-1]
    if stated:
        raise InputError(
            f"{table.name}: column {quoted(heading)} is in {quoted(stated)}, which is none of kW, W, MW, kWh, Wh "
            "and MWh. Set load_unit; to use only the shape, set load_peak_kw or load_kwh_per_year too."
        )
    notes.append(f"{table.name}: column {quoted(heading)} names no unit, and was read as kW. Set load_unit if not.")
    return "kw"


def _even_stamps(table: Table, notes: list[str]) -> Floats:
    days = _DAYS_BY_ROWS.get(len(table))
    if days is None:
        raise InputError(
            f"{table.name}: has no dates, and its {len(table):,} rows make no day, week or year at a step of "
            "1, 5, 10, 15, 30 or 60 minutes. Add a column of times such as 2024-01-31 13:00."
        )
    step = days * DAY / len(table)
    notes.append(f"{table.name}: has no dates, so its rows were read as {step / 60:g}-minute steps from 1 January.")
    return year_start(TYPICAL_YEAR + (days == 366)) + np.arange(len(table), dtype=np.float64) * step


def _in_order(table: Table, stamps: Stamps, values: Floats, notes: list[str]) -> tuple[Floats, Floats]:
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
