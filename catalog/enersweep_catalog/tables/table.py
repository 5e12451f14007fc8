"""A table of text cells that knows each cell's line, and turns columns into values on request."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.settings import Settings
from enersweep_catalog.tables.angles import degrees_in
from enersweep_catalog.tables.dates import DateError, Times, parse_times
from enersweep_catalog.tables.numbers import (
    StoredNumber,
    decimal_marks,
    is_missing,
    is_number,
    may_be_grouped,
    parse_number,
)
from enersweep_catalog.tables.text import column_key, plain_word, spaced, unit_in
from enersweep_kernels.arrays import Floats

_EVIDENCE_ROWS = 2000
_EITHER_MARK = 'the mark may be decimal or may group thousands. Set tables.decimal to "." or ","'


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
    letter_o: Literal["east", "west"] | None = None
    """What O means in a longitude: Ost, or ouest."""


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
    notes: list[str] = field(default_factory=list)
    """Which rows were left out, and which numbers could have been read in another way."""
    twins: frozenset[str] = frozenset()
    """Columns that share their heading with another, and so cannot be used."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def columns(self) -> list[str]:
        return list(self.headings)

    def find(self, *usual_names: str) -> str | None:
        """The column with the first of these names, whatever its case, accents and unit."""
        return next((self._plain[word] for word in map(plain_word, usual_names) if word in self._plain), None)

    @cached_property
    def _plain(self) -> dict[str, str]:
        headings = list(reversed(self.headings.items()))
        return {plain_word(written(heading)): column for written in (spaced, str) for column, heading in headings}

    def note(self, text: str) -> None:
        if (note := f"{self.name}: {text}") not in self.notes:
            self.notes.append(note)

    def only(self, rows: Sequence[int]) -> "Table":
        cells = {column: [own[row] for row in rows] for column, own in self.cells.items()}
        return replace(self, cells=dict(cells), lines=[self.lines[row] for row in rows])

    def in_percent(self, column: str) -> bool:
        """Whether the heading says %, and the cells, which would then be read as fractions, do not."""
        stated = (self.unit(column) or "").startswith(("%", "percent")) or self.headings[column].endswith("%")
        return stated and not any(cell.endswith(("%", "٪")) for cell in self.cells[column][:_EVIDENCE_ROWS])

    def require_unique(self, column: str) -> None:
        if column in self.twins:
            raise InputError(f"{self.name}: two columns are called {quoted(self.headings[column])}. Rename one.")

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
        self.require_unique(column)
        cells = self.cells[column]
        self._refuse_thousands_points(column)
        values = self._plain_numbers(cells)
        if values is None:
            distinct = {cell for cell in cells if not is_missing(cell) and not isinstance(cell, StoredNumber)}
            mark = self._decimal_mark(column, distinct)
            known = {cell: parse_number(cell, mark) for cell in distinct}
            known |= {cell: float(cell) for cell in cells if isinstance(cell, StoredNumber)}
            for row, cell in enumerate(cells):
                if known.get(cell, 0) is None:
                    raise self.error(column, row, "not a number. Correct it, or leave the cell empty")
            values = np.array([known.get(cell, np.nan) for cell in cells], float)
        if not allow_missing and np.isnan(values).any():
            raise self.error(column, int(np.isnan(values).argmax()), "a number is needed here")
        return values

    def degrees(self, column: str, axis: str | None = None) -> Floats:
        """A column of `latitude` or `longitude`, decimal or in degrees and minutes."""
        self.require_unique(column)
        return degrees_in(self, column, axis)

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
        return "," not in self._marks and (self.delimiter != ";" or "." in self._marks)

    @cached_property
    def _marks(self) -> dict[str, str]:
        sample = (cell for cells in self.cells.values() for cell in cells[:_EVIDENCE_ROWS])
        return decimal_marks({cell for cell in sample if not isinstance(cell, StoredNumber)})

    def _refuse_thousands_points(self, column: str) -> None:
        """Whoever writes 886 with no decimals does not write 1.71 as 1.710."""
        cells = self.cells[column][:_EVIDENCE_ROWS]
        dotted = [cell for cell in cells if "." in cell]
        if self.settings.decimal or not dotted or not all(map(may_be_grouped, dotted)):
            return
        padded = next((cell for cell in dotted if cell.endswith("0")), None)
        if padded and any(cell.isdecimal() and int(cell) > 0 for cell in cells):
            raise self.error(column, list(cells).index(padded), _EITHER_MARK)
        if padded and self.delimiter != "," and not self._marks:
            self.note(
                f'the point in {quoted(padded)} was read as decimal. If it groups thousands, set tables.decimal to ",".'
            )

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
            if not is_number(cell) or isinstance(cell, StoredNumber):
                continue
            if "," in cell and len(self._marks) == 1 and self.delimiter:
                if "," in self._marks:
                    self.note(
                        f"{quoted(cell)} in column {quoted(self.headings[column])} was read as "
                        f"{parse_number(cell, ','):g}, as the comma in {quoted(self._marks[','])} is decimal. "
                        "If it groups thousands, remove it."
                    )
                return next(iter(self._marks))
            if "," in cell or ("." in cell and not self._points_are_decimal):
                raise self.error(column, row, _EITHER_MARK)
        return "."
