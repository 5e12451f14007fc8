"""Finds the headings and the data among a file's title rows, notes and units."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import zip_longest

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, listed, quoted
from enersweep_catalog.tables.asides import data_rows, is_data
from enersweep_catalog.tables.numbers import is_missing, is_number
from enersweep_catalog.tables.rows import SAMPLE_ROWS, Rows, split_rows
from enersweep_catalog.tables.table import Table, TableSettings
from enersweep_catalog.tables.text import column_key, plain_word, spaced
from enersweep_catalog.vocabulary import HEIGHT_ROWS, STATISTICS, UNITS

_UNIT, _HEIGHT = re.compile(UNITS), re.compile(r"\d+([.,]\d+)? ?m")
_MOST_HEADING_ROWS = 5
FROM_PYTHON = ".python.csv"
"""Ends the name of a DataFrame that enersweep saved, to which a study's `tables` do not apply."""


def read_table(location: str, settings: TableSettings | None = None, *, expect: Collection[str] = ()) -> Table:
    """Read a table. `expect` holds usual column names, which help to find the headings."""
    return parse_table(files.read_bytes(location), files.shown(location), settings, expect=expect)


def parse_table(
    content: bytes | str, name: str, settings: TableSettings | None = None, *, expect: Collection[str] = ()
) -> Table:
    """`read_table` for content in hand. Columns without a heading are `column_1`, `column_2`, ..."""
    settings = TableSettings(decimal=".") if name.endswith(FROM_PYTHON) else settings or TableSettings()
    rows = split_rows(content, name, settings)
    if not rows.cells:
        raise InputError(f"{name}: the file is empty. It needs a row of headings and rows of data.")
    top, headed = _first_row(rows.cells[:SAMPLE_ROWS], {plain_word(word) for word in expect})
    # Among scenarios, Minimum and Average are names like any other.
    return table_at(rows, top, name, settings, headed=headed, totals="scenario" not in expect)


def table_at(
    rows: Rows, top: int, name: str, settings: TableSettings, *, headed: bool = True, totals: bool = True
) -> Table:
    """The table whose headings are row `top`, or whose data starts there if it is not `headed`."""
    start = top + headed
    while headed and start < top + _MOST_HEADING_ROWS and _continues_headings(rows.cells, start):
        start += 1
    names, labels = _joined(rows.cells[top:start])
    kept, left_out = data_rows(rows, start, rows.cells[top:start], totals=totals)
    if not kept:
        raise InputError(f"{name}: there are headings but no rows of data. Add the rows.")
    _refuse_split_cells(rows, kept, len(labels), name)
    columns = list(zip_longest(*(rows.cells[row] for row in kept), fillvalue=""))
    headings, cells, twins = dict[str, str](), dict[str, Sequence[str]](), set[str]()
    repeated = Counter(map(column_key, names))
    for number, (short, label, own) in enumerate(zip_longest(names, labels, columns), 1):
        if not label and not any(own or ()):
            continue
        key = column_key(label if short and repeated[column_key(short)] > 1 else short or "") or f"column_{number}"
        own = own or ("",) * len(kept)
        if key not in cells:
            headings[key], cells[key] = label or key, own
        elif cells[key] != own:
            twins.add(key)
    lines = [rows.lines[row] for row in kept]
    table = Table(name, headings, cells, lines, settings, rows.delimiter, rows.cells[:top], twins=frozenset(twins))
    if left_out:
        named = [f"line {rows.lines[row]} ({quoted(next(filter(None, rows.cells[row]))[:40])})" for row in left_out]
        table.note(f"left out as totals, comments or notes: {listed(named, 8)}.")
    return table


def _continues_headings(cells: list[list[str]], index: int) -> bool:
    """A row of units, heights or statistics or, above a series, any row of words."""
    if index + 1 >= len(cells) or cells[index][0].startswith("#"):
        return False
    row, below = cells[index], cells[index + 1 : index + 1 + _MOST_HEADING_ROWS]
    filled = [cell for cell in row if cell]
    if plain_word(row[0]) in HEIGHT_ROWS and is_data(below[-1]):
        return True
    if any(map(is_number, filled)) or (row[0][:1].isdigit() and not _HEIGHT.fullmatch(row[0])):
        return False
    known = sum(bool(_UNIT.fullmatch(cell) or _HEIGHT.fullmatch(cell)) for cell in filled)
    named = row[0] and not _UNIT.fullmatch(row[0]) and all(map(is_missing, row[1:]))  # a site with no values yet
    return (known >= len(filled) / 2 and not named) or (len(cells[index - 1]) > 1 and is_data(below[-1]))


def _joined(heading_rows: list[list[str]]) -> tuple[list[str], list[str]]:
    """Each column's name, and its whole heading with its height and its unit."""
    if not heading_rows:
        return [], []
    first, *others = heading_rows
    width = max(map(len, heading_rows))
    names = [first[0].lstrip("# "), *first[1:], *[""] * (width - len(first))]
    for column in range(1, width):  # a merged cell is saved as its first, and empty ones
        if not names[column] and any(column < len(row) and row[column] for row in others):
            names[column] = names[column - 1] if column > 1 else ""
    words, units = [[name] for name in names], [""] * width
    for row in others:
        heights = plain_word(row[0]) in HEIGHT_ROWS
        for column, cell in enumerate(row):
            if heights:
                words[column] += [f"{cell.removesuffix('.0')}m" if is_number(cell) else cell] * bool(column)
            elif re.fullmatch(STATISTICS, cell):
                words[column].append(f"({cell})")
            elif _UNIT.fullmatch(cell) or (
                len(others) == 1 and sum(map(bool, map(_UNIT.fullmatch, row))) * 2 >= _filled(row)
            ):
                units[column] = cell.strip("()[]")
            elif cell:
                words[column].append(cell)
    labels = [
        " ".join([*filter(None, own), *[f"({unit})"] * bool(unit.strip("-"))])
        for own, unit in zip(words, units, strict=True)
    ]
    return [name or label for name, label in zip(names, labels, strict=True)], labels


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _first_row(sample: list[list[str]], expected: set[str]) -> tuple[int, bool]:
    """Where the table starts, and whether that row holds headings."""
    counts = Counter(map(_filled, sample))
    # Weighted by width, so that a few title lines do not outvote a short table.
    width = max(counts, key=lambda count: (counts[count] * min(count, 4), count))
    wide = [index for index, row in enumerate(sample) if _filled(row) + (not row[0]) >= width]
    for index in wide[:40]:
        words = {plain_word(written) for cell in sample[index] for written in (cell, spaced(cell))}
        if words & expected and not any(map(is_number, sample[index])):
            return index - _is_under_groups(sample, index), True
    uncommented = [index for index in wide if not sample[index][0].startswith("#")] or wide
    top = uncommented[0]
    if is_data(sample[top]):
        # The headings may be commented out, or fewer than the cells below them.
        while top > 1 and _filled(sample[top - 2]) >= width > 1 and _continues_headings(sample, top - 1):
            top -= 1
        above = top > 0 and _filled(sample[top - 1]) >= min(2, width) and not is_data(sample[top - 1])
        return (top - 1, True) if above else (top, False)
    while width == 1 and top + 2 < len(sample) and not is_data(sample[top + 1]) and is_data(sample[-1]):
        top += 1
    return top - _is_under_groups(sample, top), True


def _is_under_groups(sample: list[list[str]], index: int) -> bool:
    """Whether a row of headings is only heights or statistics, whose quantities stand in the row above."""
    own = sample[index][1:]
    parts = own and all(_HEIGHT.fullmatch(cell) or re.fullmatch(STATISTICS, cell) for cell in own)
    return bool(index and parts and any(sample[index - 1][1:]))


def _refuse_split_cells(rows: Rows, kept: list[int], headings: int, name: str) -> None:
    for row in kept if headings and rows.delimiter in (",", " ") else ():
        if len(rows.cells[row]) > headings:
            raise InputError(
                f"{name}, line {rows.lines[row]}: {len(rows.cells[row])} cells under {headings} headings. "
                f"Put quotation marks around a value that holds {quoted(rows.delimiter)}, or add the heading."
            )
