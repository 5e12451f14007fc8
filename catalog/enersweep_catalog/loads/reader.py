"""Finds the load and its unit in a user's table."""

import re
from collections.abc import Mapping

import numpy as np

from enersweep_catalog.errors import InputError, listed, quoted
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.loads.hours import spans, usual_step, whole_hours
from enersweep_catalog.loads.load import VILLAGE, Load, village
from enersweep_catalog.loads.stamps import COUNTERS, TIME_WORDS, even_stamps, in_order, stamps_in
from enersweep_catalog.tables import Table, plain_word
from enersweep_catalog.weather.clock import HOUR, stamp_text
from enersweep_kernels.arrays import Floats, as_hourly

UNITS = {"kw": 1.0, "w": 1e-3, "mw": 1e3, "kwh": 1.0, "wh": 1e-3, "mwh": 1e3}
_LOAD_WORDS = ("load", "demand", "consumption", "charge", "consommation", "demande", "power", "puissance")
_UNIT = re.compile(r"\b(?:(kilo|mega|k|m) ?)?(watts?|w)(?: ?(hours?|heures?|h))?\b")
# A peak this many times the level that 99 % of hours stay under is more likely a fault than a load.
_SPIKE = 5


def read_load(written: str, choices: Mapping[str, str], inputs: InputFiles) -> Load:
    """The built-in village, or a table. `file.csv#name` picks a column, as `load_column` does."""
    if written.lower() == VILLAGE:
        return village()
    path, _, named = written.rpartition("#") if re.search(r"\.\w+#", written) else (written, "", "")
    named = named or choices.get("load_column", "")
    table = inputs.table(path, expect=(*TIME_WORDS, *_LOAD_WORDS, *[named] * bool(named)))
    notes: list[str] = []
    stamps = stamps_in(table)
    column = table.column(named) if named else _load_column(table, stamps.columns if stamps else ())
    values = _values(table, column)
    if stamps is None:
        seconds, ending = even_stamps(table, notes), False
    else:
        seconds, values = in_order(table, stamps, values, notes)
        ending = choices.get("load_stamps") == "end" and not stamps.are_starts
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


def _load_column(table: Table, times: tuple[str, ...]) -> str:
    words = {column: plain_word(heading).split("_") for column, heading in table.headings.items()}
    numeric = [column for column in table.columns if column not in times and table.is_numeric(column, 0.5)]
    numeric = [column for column in numeric if "_".join(words[column]) not in COUNTERS]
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
    if units := _UNIT.findall(plain_word(stated or heading).replace("_", " ")):
        return "".join(part[:1] for part in units[-1])
    if stated:
        raise InputError(
            f"{table.name}: column {quoted(heading)} is in {quoted(stated)}, which is none of kW, W, MW, kWh, Wh "
            "and MWh. Set load_unit; to use only the shape, set load_peak_kw or load_kwh_per_year too."
        )
    notes.append(f"{table.name}: column {quoted(heading)} names no unit, and was read as kW. Set load_unit if not.")
    return "kw"
