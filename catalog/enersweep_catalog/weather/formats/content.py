"""What every format's reader starts from, and the steps that they share."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.series.stamps import calendar_times
from enersweep_catalog.tables import Table, TableSettings, decode
from enersweep_catalog.tables.numbers import parse_number
from enersweep_catalog.tables.reader import table_at
from enersweep_catalog.tables.rows import Rows, is_binary_table, split_rows
from enersweep_catalog.weather.clock import HOUR
from enersweep_catalog.weather.quantities import in_fixed_unit
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_kernels.arrays import Floats

__all__ = ["NETCDF_MARKS", "Content", "Format", "calendar_times", "column_values", "number_in"]

NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


@dataclass
class Content:
    name: str
    data: bytes
    settings: WeatherSettings
    tables: TableSettings
    near: tuple[float, float] | None = None

    @property
    def is_netcdf(self) -> bool:
        return self.data[:4] in NETCDF_MARKS

    @cached_property
    def text(self) -> str:
        """Decoded, with plain line ends; empty for a binary file."""
        binary = self.is_netcdf or is_binary_table(self.data)
        return "" if binary else decode(self.data, self.name, self.tables.encoding)

    @cached_property
    def head(self) -> str:
        """The start of the file in lower case and without quotation marks, to recognise it by."""
        if is_binary_table(self.data):
            return "\n".join(",".join(row) for row in self.rows.cells[:100]).lower()
        return self.text[:20_000].lstrip().lower().replace('"', "")

    @cached_property
    def json(self) -> Any:
        """The parsed content, or None if the file is not JSON."""
        if self.text.lstrip()[:1] not in ("{", "["):
            return None
        try:
            return json.loads(self.text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{self.name}: the JSON is damaged or cut short ({error}). Download it again.") from None

    @cached_property
    def rows(self) -> Rows:
        return split_rows(self.text or self.data, self.name, self.tables)

    def row_starting(self, *starts: str) -> int | None:
        """The first row whose first cell starts so, in lower case."""
        rows = enumerate(self.rows.cells[:400])
        return next((index for index, row in rows if row[0].lower().startswith(starts)), None)

    def table(self, top: int | None, *, headed: bool = True, end: int | None = None) -> Table:
        """The table from row `top` up to row `end`."""
        if top is None or top >= len(self.rows.cells):
            raise InputError(f"{self.name}: the header is there, but no data. Copy or download it again.")
        rows = Rows(self.rows.cells[:end], self.rows.lines[:end], self.rows.delimiter)
        return table_at(rows, top, self.name, self.tables, headed=headed)

    def header_number(self, row: int, cell: int, what: str) -> float:
        cells = self.rows.cells[row]
        value = number_in(cells[cell]) if cell < len(cells) else None
        if value is None:
            found = quoted(cells[cell]) if cell < len(cells) else "nothing"
            raise InputError(f"{self.name}, line {self.rows.lines[row]}: {found} is no {what}. Mend the header.")
        return value


class Format(NamedTuple):
    name: str
    recognises: Callable[[Content], bool]
    read: Callable[[Content], Record]
    order: int = 0
    """Formats with a higher number are tried later."""


def number_in(cell: str) -> float | None:
    """A header's number, with either decimal mark."""
    return parse_number(cell, "," if "," in cell else ".")


def column_values(
    table: Table, column: str, key: str, unit: str | None = None, *, missing: Sequence[float] = (), step: float = HOUR
) -> Floats:
    """A column as the quantity `key` in its fixed unit, with NaN for the `missing` markers."""
    values = table.numbers(column)
    if key == "relative_humidity" and any(cell.endswith("%") for cell in table.cells[column][:50]):
        values = values * 100
    try:
        return in_fixed_unit(key, np.where(np.isin(values, missing), np.nan, values), unit, step)
    except InputError as error:
        raise InputError(f"{table.name}, column {quoted(table.headings[column])}: {error}") from None
