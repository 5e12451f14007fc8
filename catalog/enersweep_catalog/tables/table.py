"""A table of text cells that knows each cell's line, and turns columns into values on request."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.settings import Settings
from enersweep_catalog.tables.dates import DateError, Times, parse_times
from enersweep_catalog.tables.numbers import decimal_marks, is_missing, is_number, parse_angle, parse_number
from enersweep_catalog.tables.text import column_key, plain_word, unit_in
from enersweep_kernels.arrays import Floats

_EVIDENCE_ROWS = 2000


class TableSettings(Settings):
    """How to read what a table leaves ambiguous."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark, for numbers such as 1,234."""
    dates: Literal["day_first", "month_first"] | None = None
    """The order in dates such as 01/02/2024."""
    encoding: str | None = None
    """The code page of text that is not Unicode; Windows-1252 by default."""
    sheet: str | None = None
    """The sheet to read in a workbook that has several."""


@dataclass(frozen=True)
class Table:
    name: str
    headings: dict[str, str]
    """Each column's heading as written, by its name."""
    cells: dict[str, Sequence[str]]
    lines: Sequence[int]
    settings: TableSettings
    delimiter: str = ","
    preamble: Sequence[Sequence[str]] = ()
    """The rows above the headings."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def columns(self) -> list[str]:
        return list(self.headings)

    def find(self, *usual_names: str) -> str | None:
        """The column with the first of these names, whatever its case, accents and unit."""
        plain = {plain_word(heading): column for column, heading in reversed(self.headings.items())}
        return next((plain[word] for word in map(plain_word, usual_names) if word in plain), None)

    def column(self, name: str) -> str:
        """The column that a user means by `name`."""
        found = column_key(name) if column_key(name) in self.cells else self.find(name)
        if found is None:
            raise InputError(f"{self.name}: no column {quoted(name)}. {suggest(name, self.columns)}")
        return found

    def unit(self, column: str) -> str | None:
        return unit_in(self.headings[column])

    def error(self, column: str, row: int, reason: str) -> InputError:
        place = f"{self.name}, line {self.lines[row]}, column {quoted(self.headings[column])}"
        return InputError(f"{place}: {quoted(self.cells[column][row])}: {reason}.")

    def is_numeric(self, column: str, share: float = 1.0) -> bool:
        """Whether at least this share of the filled cells are numbers."""
        filled = [cell for cell in self.cells[column][:_EVIDENCE_ROWS] if not is_missing(cell)]
        return bool(filled) and sum(map(is_number, filled)) >= share * len(filled)

    def numbers(self, column: str, *, allow_missing: bool = True) -> Floats:
        """A column's values, NaN where a cell is empty. `7%` is 0.07."""
        cells = self.cells[column]
        values = self._plain_numbers(cells)
        if values is None:
            distinct = {cell for cell in cells if not is_missing(cell)}
            mark = self._decimal_mark(column, distinct)
            known = {cell: parse_number(cell, mark) for cell in distinct}
            for row, cell in enumerate(cells):
                if known.get(cell, 0) is None:
                    raise self.error(column, row, "not a number. Correct it, or leave the cell empty")
            values = np.array([known.get(cell, np.nan) for cell in cells], float)
        if not allow_missing and np.isnan(values).any():
            raise self.error(column, int(np.isnan(values).argmax()), "a number is needed here")
        return values

    def degrees(self, column: str) -> Floats:
        """Latitudes or longitudes, decimal or in degrees and minutes."""
        angles = [np.nan if is_missing(cell) else parse_angle(cell) for cell in self.cells[column]]
        if None in angles:
            raise self.error(column, angles.index(None), "not an angle. Write it as -9.5 or 9°30'W")
        # A heading such as "Longitude (°W)" counts westward, unless the values carry signs of their own.
        values, turned = (
            np.array(angles, float),
            re.search(r"(?i)[(\[°\s_](s|w|o|south|west|sud|ouest)\W*$", self.headings[column]),
        )
        return -values if turned and not np.any(values < 0) else values

    def times(self, column: str, clock_column: str | None = None) -> Times:
        """Stamps from one column, or from a column of dates and one of times of day."""
        cells = self.cells[column]
        if clock_column:
            clocks = (cell if ":" in cell or "h" in cell else f"{cell}:00" for cell in self.cells[clock_column])
            cells = [f"{day.removesuffix(' 00:00:00')} {clock}" for day, clock in zip(cells, clocks, strict=True)]
        try:
            return parse_times(cells, self.settings.dates)
        except DateError as error:
            raise self.error(column, error.row, error.reason) from None

    @property
    def _points_are_decimal(self) -> bool:
        """Semicolons are the sign of a locale in which a point may group thousands."""
        if self.settings.decimal:
            return self.settings.decimal == "."
        return self.delimiter == "" or ("," not in self._marks and (self.delimiter != ";" or "." in self._marks))

    @cached_property
    def _marks(self) -> dict[str, str]:
        return decimal_marks({cell for cells in self.cells.values() for cell in cells[:_EVIDENCE_ROWS]})

    def _plain_numbers(self, cells: Sequence[str]) -> Floats | None:
        try:
            values = np.array(cells, float)
        except ValueError:
            return None
        plain = not np.isinf(values).any() and not any("_" in cell for cell in cells)
        return values if plain and self._points_are_decimal else None

    def _decimal_mark(self, column: str, distinct: set[str]) -> str:
        own = decimal_marks(sorted(distinct))
        if len(own) == 2:
            reason = f"mixes decimal marks with {quoted(own['.'])}. Write them all alike"
            raise self.error(column, list(self.cells[column]).index(own[","]), reason)
        if own or self.settings.decimal:
            return next(iter(own), self.settings.decimal or ".")
        for row, cell in enumerate(self.cells[column]):
            if not is_number(cell):
                continue
            if "," in cell and len(self._marks) == 1 and self.delimiter:
                return next(iter(self._marks))
            if "," in cell or ("." in cell and not self._points_are_decimal):
                reason = 'the mark may be decimal or may group thousands. Set tables.decimal to "." or ","'
                raise self.error(column, row, reason)
        return "."
