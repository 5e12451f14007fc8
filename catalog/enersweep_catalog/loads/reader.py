"""Finds the load and its unit in a user's table."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from enersweep_catalog.errors import InputError, listed, quoted
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.loads.hours import whole_hours
from enersweep_catalog.loads.load import VILLAGE, Load, village
from enersweep_catalog.series import EXPECTED, TimeSeries, time_series
from enersweep_catalog.series.power import KILOWATTS, as_power, is_register, power_columns, power_unit
from enersweep_catalog.tables import Table, read_table
from enersweep_catalog.vocabulary import LOADS
from enersweep_catalog.weather.clock import HOUR, stamp_text
from enersweep_kernels.arrays import Floats, as_hourly

UNITS = KILOWATTS
# A peak this many times the level that 99 % of hours stay under is more likely a fault than a load.
_SPIKE = 5


def read_load(written: str, choices: Mapping[str, str], inputs: InputFiles) -> Load:
    """The built-in village, or a table. `file.csv#name` picks a column, as `load_column` does."""
    if written.lower() == VILLAGE:
        return village()
    series, named = series_in(written, choices.get("load_column", ""), LOADS, inputs, zoned="load_time_zone" in choices)
    table, notes = series.table, series.table.notes
    column = table.column(named) if named else _load_column(table, series.stamps.columns)
    values = _values(table, column)
    if np.unique(series.standard[0]).size < 2:
        raise InputError(f"{table.name}: has one reading. Give a whole year, or up to 28 whole days to repeat.")
    if series.step > 1.5 * HOUR:
        table.note(f"each value holds for {series.step / HOUR:g} hours, which hides the peaks between.")
    marks = series.marks or (choices.get("load_stamps", "start") if series.stamps.columns else "start")
    power = as_power(series, column, values, choices.get("load_unit") or _unit(table, column, values), marks)
    kw, clock = whole_hours(table.name, *power, notes)
    if not kw.any():
        raise InputError(f"{table.name}: column {quoted(table.headings[column])} is 0 throughout. Choose another.")
    if kw.max() > _SPIKE * np.quantile(kw, 0.99) > 0:
        when = stamp_text(clock.middles[kw.argmax()] - HOUR / 2)
        notes.append(
            f"{table.name}: a spike of {kw.max():,.4g} kW at {when} sets the peak, and so the inverter's size."
        )
    return Load(table.name, as_hourly(kw), clock, series.standard[1] is not None, tuple(notes))


def series_in(
    written: str, column: str, usual: Collection[str], inputs: InputFiles, *, zoned: bool
) -> tuple[TimeSeries, str]:
    """A table as a series, and the name of any column that was chosen. `zoned` says that the user gave its zone."""
    path, _, named = written.rpartition("#") if re.search(r"\.\w+#", written) else (written, "", "")
    named = named or column
    series = time_series(
        read_table(inputs.track(path), inputs.tables, expect=(*EXPECTED, *usual, *[named] * bool(named)))
    )
    # A heading's CET may mean the wall clock, so the user's zone overrules it. That one is applied at each site.
    if zoned and series.zone != 0 and not isinstance(series.zone, str):
        series = replace(series, zone=None)
    return series, named


def _load_column(table: Table, times: tuple[str, ...]) -> str:
    found = power_columns(table, times)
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


def _unit(table: Table, column: str, values: Floats) -> str | None:
    heading, stated = table.headings[column], table.unit(column)
    if unit := power_unit(table, column):
        return unit
    if stated:
        raise InputError(
            f"{table.name}: column {quoted(heading)} is in {quoted(stated)}, which is none of kW, W, MW, kWh, Wh "
            "and MWh. Set load_unit; to use only the shape, set load_peak_kw or load_kwh_per_year too."
        )
    if not is_register(values):
        table.note(f"column {quoted(heading)} names no unit, and was read as kW. Set load_unit if not.")
    return None
