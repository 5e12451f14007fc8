"""Tables of wave height against period, as power matrices and scatter diagrams are written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.tables import Table, TableSettings, plain_word
from enersweep_catalog.tables.numbers import is_number
from enersweep_catalog.tables.reader import table_at
from enersweep_catalog.tables.rows import Rows
from enersweep_kernels.arrays import Floats

_HEIGHT = re.compile(r"(?<![a-z])(hs|hm0|hmo|h_s|swh|height|hauteur)(?![a-z])")
_PERIODS = {
    "te": re.compile(r"(?<![a-z])(te|t_e|tpow|tm_?10|energy_period|periode_(d_)?energ\w+?)(?![a-z])"),
    "tp": re.compile(r"(?<![a-z])(tp|t_p|peak_period|periode_(de_)?pic)(?![a-z])"),
    "tz": re.compile(r"(?<![a-z])(tz|t_z|tm?02|zero_(up_)?crossing)(?![a-z])"),
}
_ANY_PERIOD = re.compile(
    "|".join([*(pattern.pattern for pattern in _PERIODS.values()), r"period|(?<![a-z])t(?![a-z])"])
)
_OCCURRENCE = re.compile(r"hours|heures|count|occurrence|frequen|probabilit|percent|share")
_VALUE = re.compile(rf"{_OCCURRENCE.pattern}|power|puissance|kw")
_TIME = re.compile(r"time|date|year|annee|month|mois|horodatage|hour$|heure$")
_TOTAL = re.compile(r"(grand_)?(tot(al|als|aux)?|sum|somme|all)|σ|المجموع")
_UNIT = re.compile(r"\s*[(\[]?(m|s|sec)[)\]]?$", re.IGNORECASE)
_SPAN = re.compile(r"[(\[]?\s*([^\s;–—-]+)\s*(?:[-–—;]|to|à|,\s)\s*([^\s)\[\]]+)\s*[)\[\]]?")
_OPEN_ENDED = re.compile(r"[<>≤≥]=?\s*\S+|\S+\s*\+")
_HEADING_ROWS = 40
# Over a whole table, heights in m lie well below periods in s. Past this ratio its axes are swapped.
_STEEPEST = 1.25
_LIMITS = {"height": 30, "period": 40}


@dataclass(frozen=True)
class SeaTable:
    heights: Floats
    """Bin centres in m, rising."""
    periods: Floats
    """Bin centres in s, rising."""
    values: Floats
    """(height, period); 0 where a cell is empty."""
    period: str | None
    """`te`, `tp` or `tz`, if the table says."""
    captions: Sequence[Sequence[str]]
    """The rows above the headings, and then the headings that are words."""


def is_sea_table(rows: Rows) -> bool:
    """Whether the rows name a height, and are laid out as a grid or as a list of bins without a time."""
    if (top := _list_top(rows)) is not None:
        return any(_OCCURRENCE.match(plain_word(cell)) for cell in rows.cells[top])
    if (top := _grid_top(rows)) is None:
        return False
    words = _words(" ".join(cell for row in rows.cells[: top + 3] for cell in row))
    return _headings_above(rows, top) is None and bool(_HEIGHT.search(words))


def read_sea_table(rows: Rows, name: str, settings: TableSettings) -> SeaTable:
    """A grid with heights down and periods across, or the reverse, or three columns with a row for each bin."""
    if (top := _list_top(rows)) is not None:
        return _from_list(table_at(rows, top, name, settings))
    top = _grid_top(rows)
    worded = None if top is None else _headings_above(rows, top)
    if top is None or worded is not None:
        place = name if worded is None else f"{name}, line {rows.lines[worded]}"
        raise InputError(
            f"{place}: not a table of wave height against period. Write Hs/Te in the first cell, "
            "two periods or more to its right as plain numbers, and two heights or more below it."
        )
    return _from_grid(rows, top, name, settings)


def _words(text: str) -> str:
    """Lower case without accents, and with what stands in brackets kept."""
    return plain_word(re.sub(r"[()\[\]]", " ", text))


def _ends(label: str) -> tuple[str, str] | None:
    """The two ends of a bin's label such as `1-1.5 m`; a centre is both of its ends."""
    label = _UNIT.sub("", label)
    if is_number(label):
        return label, label
    span = _SPAN.fullmatch(label)
    return (span[1], span[2]) if span and is_number(span[1]) and is_number(span[2]) else None


def _is_label(cell: str) -> bool:
    return bool(_ends(cell) or _OPEN_ENDED.fullmatch(_UNIT.sub("", cell)))


def _is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(plain_word(cell)))


def _grid_top(rows: Rows) -> int | None:
    """The first row that ends in two bins' labels or more, with at most two other cells before them."""
    for index, row in enumerate(rows.cells[:_HEADING_ROWS]):
        cells = [cell for cell in row if cell and not _is_total(cell)]
        labels = [_is_label(cell) for cell in cells]
        if sum(labels) >= max(2, len(cells) - 2) and labels[-1] and index + 2 < len(rows.cells):
            return index
    return None


def _headings_above(rows: Rows, top: int) -> int | None:
    """A row of data is all numbers too, but it has a full row of headings above it."""
    if _HEIGHT.search(_words(" ".join(rows.cells[top]))):
        return None
    width = sum(map(bool, rows.cells[top]))
    return next((n for n in range(max(top - 2, 0), top) if sum(map(bool, rows.cells[n])) >= width), None)


def _list_top(rows: Rows) -> int | None:
    for index, row in enumerate(rows.cells[:_HEADING_ROWS]):
        cells = [_words(cell) for cell in row if cell]
        heights, periods = ([bool(pattern.search(cell)) for cell in cells] for pattern in (_HEIGHT, _ANY_PERIOD))
        valued = len(cells) == 3 or any(_VALUE.match(cell) for cell in cells)
        if valued and sum(heights) == sum(periods) == 1 and heights != periods and not any(map(_TIME.match, cells)):
            return None if any(map(_is_label, row)) else index
    return None


def _period_named(texts: Sequence[str]) -> str | None:
    """The kind of period in the first of these texts that names any, unless it names several."""
    for text in texts:
        if named := [kind for kind, pattern in _PERIODS.items() if pattern.search(_words(text))]:
            return named[0] if len(named) == 1 else None
    return None


def _from_grid(rows: Rows, top: int, name: str, settings: TableSettings) -> SeaTable:
    heading = rows.cells[top]
    body = [index for index in range(top + 1, len(rows.cells)) if not _is_aside(rows.cells[index], heading)]
    side = min((next(n for n, cell in enumerate([*rows.cells[i], "0"]) if _is_label(cell)) for i in body), default=0)
    if side == 0 and _is_label(heading[0]) and any(len(rows.cells[index]) > len(heading) for index in body):
        heading = ["", *heading]  # R leaves out the corner cell
    elif side < len(heading) and _is_label(heading[side]) and heading[side] != "0":
        raise InputError(f"{name}, line {rows.lines[top]}: the row of periods is missing. Add it, after a cell Hs/Te.")
    across = [n for n in range(side + 1, len(heading)) if not _is_total(heading[n])]
    for index in body:
        if len(rows.cells[index]) > len(heading):
            raise InputError(
                f"{name}, line {rows.lines[index]}: more cells than line {rows.lines[top]} has headings. "
                "Add the heading, or put quotation marks around numbers that hold a comma."
            )
    grid = [heading, *(rows.cells[index] for index in body)]
    lines = [rows.lines[index] for index in (top, *body)]
    cells = [(n, row[column] if column < len(row) else "") for column in across for n, row in enumerate(grid[1:], 1)]
    labels = [(0, heading[n]) for n in across] + [(n, [*row, ""][side]) for n, row in enumerate(grid[1:], 1)]
    numbers = _Numbers(name, settings, rows.delimiter, [text for _, text in cells], [text for _, text in labels])
    centres = numbers.centres([lines[n] for n, _ in labels])
    values = numbers.values([lines[n] for n, _ in cells]).reshape(len(across), len(body)).T
    down, along = centres[len(across) :], centres[: len(across)]

    corner, above = " ".join(heading[: side + 1]), [" ".join(row) for row in rows.cells[:top]][::-1]
    beside = " ".join(cell for row in rows.cells[top + 1 : top + 4] for cell in row[: side + 1] if not _is_label(cell))
    period = _period_named([corner, beside, *above])
    if _periods_run_down(_words(corner), _words(beside)):
        down, along, values = along, down, values.T
    table = _ordered(name, down, along, values, period, [*rows.cells[:top], [corner]])
    weights = table.values.clip(min=0)
    if weights.sum(axis=1) @ table.heights > _STEEPEST * weights.sum(axis=0) @ table.periods:
        raise InputError(
            f"{name}, line {lines[0]}: {quoted(corner)}: the heights look like periods. "
            "Write Hs/Te in this cell if heights run down the side, and Te/Hs if periods do."
        )
    return table


def _is_aside(row: list[str], heading: list[str]) -> bool:
    """A total, a note, a row of units, or the headings again."""
    first = next(cell for cell in row if cell)
    return row == heading or _is_total(first) or first.startswith("#") or not any(map(_is_label, row))


def _periods_run_down(corner: str, beside: str) -> bool:
    height, period = _HEIGHT.search(corner), _ANY_PERIOD.search(corner)
    if height and period:
        return period.start() < height.start()
    return bool(_ANY_PERIOD.search(beside))


def _from_list(table: Table) -> SeaTable:
    height, period = (
        next(column for column in table.columns if pattern.search(_words(table.headings[column])))
        for pattern in (_HEIGHT, _ANY_PERIOD)
    )
    others = [column for column in table.columns if column not in (height, period)]
    value = next((column for column in others if _VALUE.match(_words(table.headings[column]))), others[0])
    labels = [*table.cells[height], *table.cells[period]]
    numbers = _Numbers(table.name, table.settings, table.delimiter, table.cells[value], labels)
    centres = numbers.centres([*table.lines, *table.lines]).reshape(2, -1)
    (heights, row), (periods, column) = (np.unique(axis, return_inverse=True) for axis in centres)
    cell = row * periods.size + column
    for repeated in np.setdiff1d(np.arange(cell.size), np.unique(cell, return_index=True)[1])[:1]:
        raise table.error(height, int(repeated), "this height and period are listed twice. Keep one")
    values = np.zeros((heights.size, periods.size))
    values[row, column] = numbers.values(table.lines)
    captions = [*table.preamble, [table.headings[value]]]
    return _ordered(table.name, heights, periods, values, _period_named([table.headings[period]]), captions)


@dataclass
class _Numbers:
    """Reads labels and cells through `Table`, so that each lends the other its decimal mark."""

    name: str
    settings: TableSettings
    delimiter: str
    cells: Sequence[str]
    labels: Sequence[str]

    def _column(self, column: str, lines: Sequence[int]) -> Floats:
        ends = [_ends(label) or (label, label) for label in self.labels]
        cells = {"cell": self.cells, "from": [low for low, _ in ends], "to": [high for _, high in ends]}
        table = Table(self.name, {key: key for key in cells}, cells, lines, self.settings, self.delimiter)
        try:
            return table.numbers(column)
        except InputError as error:
            raise InputError(str(error).replace(f', column "{column}"', "")) from None

    def centres(self, lines: Sequence[int]) -> Floats:
        for line, label in zip(lines, self.labels, strict=True):
            if not _ends(label):
                raise InputError(
                    f"{self.name}, line {line}: {quoted(label)} is no height or period. "
                    "Write a bin's centre, such as 1.25, or both of its ends, such as 1-1.5."
                )
        return (self._column("from", lines) + self._column("to", lines)) / 2

    def values(self, lines: Sequence[int]) -> Floats:
        return np.nan_to_num(self._column("cell", lines))


def _ordered(
    name: str, heights: Floats, periods: Floats, values: Floats, period: str | None, captions: Sequence[Sequence[str]]
) -> SeaTable:
    for noun, axis in (("height", heights), ("period", periods)):
        distinct, counts = np.unique(axis, return_counts=True)
        if axis.size < 2:
            raise InputError(f"{name}: the table needs two {noun}s or more. Add the others.")
        if counts.max() > 1:
            raise InputError(f"{name}: the {noun} {distinct[counts.argmax()]:g} is there twice. Keep one.")
        if distinct[0] < 0 or distinct[-1] > _LIMITS[noun]:
            raise InputError(
                f"{name}: {noun}s run from {distinct[0]:g} to {distinct[-1]:g}, not within 0 to {_LIMITS[noun]}. "
                "Give heights in metres and periods in seconds."
            )
    if values.max() <= 0:
        raise InputError(f"{name}: no cell of the table is above 0. Fill it in.")
    down, along = np.argsort(heights), np.argsort(periods)
    return SeaTable(heights[down], periods[along], values[down][:, along], period, captions)
