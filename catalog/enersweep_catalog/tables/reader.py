"""Finds the headings and the data among a file's title rows, notes and units."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import zip_longest

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.tables.numbers import is_number
from enersweep_catalog.tables.rows import SAMPLE_ROWS, Rows, split_rows
from enersweep_catalog.tables.table import Table, TableSettings
from enersweep_catalog.tables.text import column_key, plain_word

_UNIT = re.compile(r"[(\[].*[)\]]|[kmM]?W(h)?(/m\^?[2²])?|m(/s)?|km/h|°\w?|deg\w*|%|[hk]?Pa|mbar|[CKs]|-|UTC")
_TOTALS = re.compile(
    r"(grand_|sub_?)?totals?|totaux|total_general|sum|somme|average|mean|moyenne|mediane?|annual|min(imum)?|max(imum)?"
    r"|std?_?dev|std|sd|standard_deviation|ecart_type|count|nombre|المجموع"
)


def read_table(location: str, settings: TableSettings | None = None, *, expect: Collection[str] = ()) -> Table:
    """Read a table. `expect` holds usual column names, which help to find the headings."""
    return parse_table(files.read_bytes(location), files.shown(location), settings, expect=expect)


def parse_table(
    content: bytes | str, name: str, settings: TableSettings | None = None, *, expect: Collection[str] = ()
) -> Table:
    """`read_table` for content in hand. Columns without a heading are `column_1`, `column_2`, ..."""
    settings = settings or TableSettings()
    rows = split_rows(content, name, settings)
    if not rows.cells:
        raise InputError(f"{name}: the file is empty. It needs a row of headings and rows of data.")
    top, headed = _first_row(rows.cells[:SAMPLE_ROWS], {plain_word(word) for word in expect})
    return table_at(rows, top, name, settings, headed=headed)


def table_at(rows: Rows, top: int, name: str, settings: TableSettings, *, headed: bool = True) -> Table:
    """The table whose headings are row `top`, or whose data starts there if it is not `headed`."""
    written = rows.cells[top] if headed else []
    start, labels = top + headed, [written[0].lstrip("# "), *written[1:]] if headed else []
    if headed and start + 1 < len(rows.cells) and _is_units(rows.cells[start]):
        units = zip_longest(labels, rows.cells[start], fillvalue="")
        labels = [f"{label} ({unit.strip('()[]')})" if unit.strip("()[]-") else label for label, unit in units]
        start += 1
    kept = _data_rows(rows, start, written)
    if not kept:
        raise InputError(f"{name}: there are headings but no rows of data. Add the rows.")
    _refuse_split_cells(rows, kept, len(labels), name)
    columns = list(zip_longest(*(rows.cells[row] for row in kept), fillvalue=""))
    table = Table(name, {}, {}, [rows.lines[row] for row in kept], settings, rows.delimiter, rows.cells[:top])
    for number, (label, cells) in enumerate(zip_longest(labels, columns), 1):
        if not label and not any(cells or ()):
            continue
        key = column_key(written[number - 1].lstrip("# ") if label and number <= len(written) else "")
        key = key or f"column_{number}"
        if key in table.cells:
            raise InputError(f"{name}, line {rows.lines[top]}: two columns are called {quoted(label)}. Rename one.")
        table.headings[key], table.cells[key] = label or key, cells or ("",) * len(kept)
    return table


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _first_row(sample: list[list[str]], expected: set[str]) -> tuple[int, bool]:
    """Where the table starts, and whether that row holds headings."""
    counts = Counter(map(_filled, sample))
    # Weighted by width, so that a few title lines do not outvote a short table.
    width = max(counts, key=lambda count: (counts[count] * min(count, 4), count))
    wide = [index for index, row in enumerate(sample) if _filled(row) + (not row[0]) >= width]
    for index in wide[:40]:
        words = {plain_word(cell) for cell in sample[index]}
        if words & expected and not any(map(is_number, sample[index])):
            return index, True
    uncommented = [index for index in wide if not sample[index][0].startswith("#")] or wide
    top = uncommented[0]
    if _is_data(sample[top]):
        # The headings may be commented out, or fewer than the cells below them.
        above = top > 0 and _filled(sample[top - 1]) >= min(2, width) and not _is_data(sample[top - 1])
        return (top - 1, True) if above else (top, False)
    while width == 1 and top + 2 < len(sample) and not _is_data(sample[top + 1]) and _is_data(sample[-1]):
        top += 1
    return top, True


def _is_data(row: list[str]) -> bool:
    """A matrix's headings are numbers too, but its first cell is not."""
    starts_with_digit = [bool(re.match(r"[-+−]?[.,]?\d", cell)) for cell in row if cell]
    return bool(row[0]) and starts_with_digit[0] and sum(starts_with_digit) > len(starts_with_digit) / 2


def _is_units(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    return not any(map(is_number, cells)) and sum(bool(_UNIT.fullmatch(cell)) for cell in cells) >= len(cells) / 2


def _data_rows(rows: Rows, start: int, headings: list[str]) -> list[int]:
    """Leaves out comments, repeated headings, closing totals or statistics, and notes set apart below."""
    kept = [
        index
        for index, row in enumerate(rows.cells[start:], start)
        if row != headings and not (row[0].startswith("#") and (len(row) < len(headings) or row[0][1:2] == " "))
    ]
    end = len(kept)
    while end > 1 and len(headings) > 1 and len(note := rows.cells[kept[end - 1]]) == 1 and not _is_data(note):
        end -= 1
    set_apart = end < len(kept) and rows.lines[kept[end]] > rows.lines[kept[end - 1]] + 1
    kept = kept[:end] if set_apart else kept
    while len(kept) > 1 and _TOTALS.fullmatch(plain_word(rows.cells[kept[-1]][0])):
        kept.pop()
    return kept


def _refuse_split_cells(rows: Rows, kept: list[int], headings: int, name: str) -> None:
    for row in kept if headings and rows.delimiter in (",", " ") else ():
        if len(rows.cells[row]) > headings:
            raise InputError(
                f"{name}, line {rows.lines[row]}: {len(rows.cells[row])} cells under {headings} headings. "
                f"Put quotation marks around a value that holds {quoted(rows.delimiter)}, or add the heading."
            )
