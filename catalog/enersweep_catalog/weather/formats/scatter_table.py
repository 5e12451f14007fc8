"""A scatter table: how often each pair of wave height and period occurs, in hours, counts or shares."""

import re

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.sea_table import is_sea_table, read_sea_table
from enersweep_catalog.tables.dates import looks_like_time
from enersweep_catalog.tables.numbers import is_number
from enersweep_catalog.tables.rows import SAMPLE_ROWS, split_rows
from enersweep_catalog.weather.formats.content import Content, Format
from enersweep_catalog.weather.record import Record, undated_record

# A bin's centre often lies on an edge of a power matrix. Four points just around it share its time evenly
# between the two sides, as the sea states in the bin would.
_AROUND = 1 + 2e-5 * np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]])


def _recognises(content: Content) -> bool:
    if content.is_netcdf or content.json is not None or not re.search("h[_ms]|swh|height|hauteur", content.head[:3000]):
        return False
    start = "\n".join(content.text.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS])
    rows = split_rows(start, content.name, content.tables) if start else content.rows
    stamped = sum(looks_like_time(row[0]) and not is_number(row[0]) for row in rows.cells[:SAMPLE_ROWS]) > 3
    return not stamped and "time" not in content.settings.columns and is_sea_table(rows)


def _read(content: Content) -> Record:
    table = read_sea_table(content.rows, content.name, content.tables)
    if table.period is None:
        raise InputError(f"{content.name}: does not say which period it uses. Call it Te, Tp or Tz, as in Hs/Te.")
    if table.values.min() < 0:
        raise InputError(f"{content.name}: a scatter table holds {table.values.min():g}. Leave unused cells empty.")
    row, column = np.nonzero(table.values)
    hs, period = (table.heights[row, None] * _AROUND[0]).ravel(), (table.periods[column, None] * _AROUND[1]).ravel()
    weights = np.repeat(table.values[row, column], _AROUND.shape[1])
    note = "a scatter table has no dates or directions, so it gives no monthly figures, sv, mv or roses."
    return undated_record(content.name, {"hs": hs, table.period: period}, weights, note)


FORMATS = [Format("Wave scatter table", _recognises, _read, order=90)]
