"""Columns set apart by spaces under a heading of year, month, day and hour, as NDBC and Puertos del Estado write."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, zip_longest

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.tables import Table
from enersweep_catalog.weather.formats.content import Content, calendar_times
from enersweep_catalog.weather.record import Record, Series, record_from
from enersweep_kernels.arrays import Floats

_DATE_PARTS = ("year", "month", "day", "hour", "minute")


def heading_pattern(year: str) -> re.Pattern[str]:
    """Finds the heading in lower-case text, also once a spreadsheet has put other marks between the cells."""
    return re.compile(rf"(?m)^[^\w\n]*(?:{year})[^\w\n]+mm[^\w\n]+dd[^\w\n]+hh\b")


def _rows(content: Content, heading: re.Pattern[str]) -> tuple[list[list[str]], list[int], str]:
    found = heading.search(content.head)
    if not content.text or (found and re.search("[,;]", found[0])):
        return content.rows
    numbered = [(words, line) for line, text in enumerate(content.text.split("\n"), 1) if (words := text.split())]
    return [words for words, _ in numbered], [line for _, line in numbered], " "


def sections(content: Content, heading: re.Pattern[str], *, ragged: bool = False) -> Iterator[Table]:
    """A table under each heading, so that yearly files may be joined end to end.

    Date columns are called `year` to `minute`, and the others by their headings in lower case.
    `MM` counts as empty. Rows must be as long as their heading, unless the format is `ragged`.
    """
    rows, lines, delimiter = _rows(content, heading)
    worded = [index for index, row in enumerate(rows) if not row[0][:1].isdigit()]
    tops = [index for index in worded if heading.match(" ".join(rows[index]).lower())]
    for top, end in pairwise([*tops, len(rows)]):
        written = " ".join(rows[top]).lstrip("# ").split()
        dates = 4 + (written[4:5] in (["mm"], ["mn"]))
        names = [*_DATE_PARTS[:dates], *(word.lower() for word in written[dates:])]
        kept = [index for index in range(top + 1, end) if rows[index][0][:1].isdigit()]
        if not kept:
            raise InputError(f"{content.name}, line {lines[top]}: no data below the header. Download it again.")
        for index in () if ragged else kept:
            if len(rows[index]) > len(names) or (len(rows[index]) < len(names) and _cut_short(rows, index, kept)):
                raise InputError(
                    f"{content.name}, line {lines[index]}: {len(rows[index])} values under {len(names)} headings. "
                    "Mend or remove the line."
                )
        columns = list(zip_longest(*(rows[index] for index in kept), fillvalue=""))
        names += [f"column_{number + 1}" for number in range(len(names), len(columns))]
        names = [f"column_{n + 1}" if name in names[:n] else name for n, name in enumerate(names)]
        cells = {
            name: tuple("" if cell == "MM" else cell for cell in column) if "MM" in column else column
            for name, column in zip(names, columns, strict=False)
        }
        headings = {name: (written[n:] or [name])[0] for n, name in enumerate(cells)}
        yield Table(
            content.name, headings, dict(cells), [lines[i] for i in kept], content.tables, delimiter, rows[:top]
        )


def _cut_short(rows: list[list[str]], index: int, kept: list[int]) -> bool:
    """A column added in mid-year leaves the earlier rows short. One short row alone has lost a value."""
    neighbours = [other for other in (index - 1, index + 1) if kept[0] <= other <= kept[-1]]
    return all(len(rows[other]) != len(rows[index]) for other in neighbours)


def joined_record(tables: Sequence[Table], parts: Sequence[Mapping[str, Floats]]) -> Record:
    """One record in UTC from each section's series."""
    times = [calendar_times(table, {part: part for part in _DATE_PARTS if part in table.cells}) for table in tables]
    series = {
        key: Series(np.concatenate([part.get(key, own * np.nan) for part, own in zip(parts, times, strict=True)]))
        for key in dict.fromkeys(key for part in parts for key in part)
    }
    return record_from(tables[0].name, np.concatenate(times), series, 0)
