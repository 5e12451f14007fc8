"""Finds a market's prices and their unit in a user's table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from enersweep_catalog.errors import InputError, listed, quoted
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.loads.hours import whole_hours
from enersweep_catalog.loads.load import Load, parse_zone
from enersweep_catalog.loads.reader import series_in
from enersweep_catalog.series.power import in_order, spans
from enersweep_catalog.series.reader import usual_step
from enersweep_catalog.tables import Table, plain_word
from enersweep_catalog.tables.header import Header
from enersweep_catalog.vocabulary import COUNTERS, UNIT_COLUMNS
from enersweep_catalog.weather.clock import HOUR
from enersweep_kernels.arrays import Floats, as_hourly

PRICE_UNITS = {"per_mwh": 1e-3, "per_kwh": 1.0, "cents_per_kwh": 0.01}
_WORDS = (
    "price",
    "prices",
    "prix",
    "preis",
    "precio",
    "prezzo",
    "preco",
    "prijs",
    "pris",
    "lmp",
    "lbmp",
    "rrp",
    "spot",
    "tariff",
)
_UNIT = re.compile(r"(?i)([^\s/(\[]*)\s*(?:/|[ _]per[ _]|_)\s*([km])wh")
_CENTS = re.compile(r"(?i)cent|¢|ct|^c(eur|usd|€|\$)?$|^(p|gbp?x|pence|rp\.?|rappen|snt|gr|[öø]re)$|_(c|p)$")
_CURRENCY = re.compile(r"€|£|\b(?:EUR|USD|GBP|MAD|CHF|AUD|CAD|DKK|NOK|SEK|PLN|ZAR|INR|JPY|BRL)\b")


@dataclass(frozen=True, eq=False)
class Prices(Load):
    """Its `kw` holds money for each kWh."""

    currency: str | None = None


def read_prices(written: str, choices: Mapping[str, str], inputs: InputFiles) -> Prices:
    """`file.csv#name` picks a column, as `column` does."""
    series, named = series_in(written, choices.get("column", ""), _WORDS, inputs, zoned="time_zone" in choices)
    table, (local, offset) = series.table, series.standard
    column = _chosen(table, named) if named else _price_column(table, series.stamps.columns)
    values, heading = table.numbers(column), table.headings[column]
    if np.isnan(values).all() or np.unique(local).size < 2:
        raise InputError(
            f"{table.name}: column {quoted(heading)} has no series. Give a whole year, or whole days to repeat."
        )
    unit = PRICE_UNITS[choices.get("unit") or _unit(table, column, values)]
    if offset is None and not isinstance(parse_zone(choices.get("time_zone", "0")), str):
        local = _without_summer_time(local, table)
    stamps, values = in_order(table, (*series.stamps.columns, column)[0], local - (offset or 0), values)
    marks = choices.get("stamps") or series.marks or "start"
    # A market may change its step within a year, as Europe's did from hours to quarters.
    step = max(series.step, HOUR if np.mean(np.diff(stamps) == HOUR) > 0.01 else 0)
    starts, ends = spans(stamps - series.step / 2 * (marks == "middle"), step, ending=marks == "end")
    prices, clock = whole_hours(table.name, starts, ends, values * unit, table.notes, "price")
    money = _CURRENCY.search(heading)
    currency = {"€": "EUR", "£": "GBP"}.get(money[0], money[0]) if money else None
    return Prices(table.name, as_hourly(prices), clock, offset is not None, tuple(table.notes), currency)


def _without_summer_time(local: Floats, table: Table) -> Floats:
    """A wall clock skips an hour and later repeats one. Between the two, it is an hour ahead."""
    jumps = np.diff(local) - usual_step(local)
    skips, repeats = np.flatnonzero(jumps == HOUR), np.flatnonzero(jumps == -HOUR)
    changes = np.zeros(local.size)
    changes[skips + 1], changes[repeats + 1] = 1, -1
    ahead = changes.cumsum()
    if not (skips.size and repeats.size) or np.ptp(ahead) > 1:
        return local
    table.note("its clock skips an hour and repeats one, so it was taken to follow summer time.")
    return np.asarray(local - HOUR * (ahead - ahead.min()))


def _chosen(table: Table, name: str) -> str:
    """The start of a long heading will do."""
    found = [column for column, heading in table.headings.items() if heading.casefold().startswith(name.casefold())]
    return found[0] if len(found) == 1 else table.column(name)


def _price_column(table: Table, times: tuple[str, ...]) -> str:
    numeric = [each for each in table.columns if each not in times and table.is_numeric(each, 0.5)]
    numeric = [each for each in numeric if plain_word(table.headings[each]) not in COUNTERS]
    named = [each for each in numeric if set(plain_word(table.headings[each]).split("_")) & set(_WORDS)]
    found = named or [each for each in numeric if _UNIT.search(table.headings[each])] or numeric
    if not found:
        raise InputError(f"{table.name}: has no column of prices, only {listed(table.headings.values())}. Add one.")
    if len(found) > 1:
        shown = listed((quoted(re.sub(r"\s*[(\[].*", "", table.headings[each])) for each in found), 8)
        raise InputError(f"{table.name}: the price may be in any of {shown}. Name one in market.column.")
    return found[0]


def _unit(table: Table, column: str, values: Floats) -> str:
    beside = table.cells[units][:1] if (units := table.find(*UNIT_COLUMNS)) else []
    for text in (table.headings[column], *beside, Header(table).legend(column)):
        if stated := _UNIT.search(text):
            unit = "per_mwh" if stated[2].lower() == "m" else "cents_per_kwh" if _CENTS.search(stated[1]) else "per_kwh"
            if unit == "per_kwh" and (usual := np.nanmedian(np.abs(values))) > 2:
                table.note(
                    f"its prices, some {usual:.3g} for a kWh, were read as whole money. If they are cents, "
                    "set market.unit."
                )
            return unit
    likely = "per_mwh" if np.nanmedian(np.abs(values)) > 2 else "per_kwh"
    heading, each = quoted(table.headings[column]), "MWh" if likely == "per_mwh" else "kWh"
    table.note(f"column {heading} names no unit, and was read as money for each {each}. Set market.unit if not.")
    return likely
