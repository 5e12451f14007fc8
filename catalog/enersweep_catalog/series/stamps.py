"""Finds when each row of a table holds: from stamps, intervals, or columns of their parts."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.tables import Table, plain_word
from enersweep_catalog.tables.dates import MONTHS, DateError, Times, looks_like_time, parse_times
from enersweep_catalog.tables.numbers import is_number
from enersweep_catalog.tables.text import spaced
from enersweep_catalog.vocabulary import CLOCKS, DATE_PARTS, DATES, DAYS_OF_YEAR, MARKS, STAMPS, ZONE_WORDS
from enersweep_catalog.weather.clock import DAY, HOUR, TYPICAL_YEAR, as_seconds, year_start
from enersweep_kernels.arrays import Floats

Mark = Literal["start", "middle", "end"]
_CLOCK = re.compile(r"\d\d?\s?[:h]\s?(\d\d)?(:\d\d)?(\s?[ap]\.?m\.?)?", re.IGNORECASE)
# The first of two times, as in 13:00/14:00 or 13:00 - 14:00.
_INTERVAL = re.compile(
    r"(.*?\d:\d\d[\d:.]*(?: ?[AP]M|Z| ?\(?[A-Z]{3,4}\)?|[+-]\d\d:\d\d(?=/))?)"
    r"(?:/| +(?:[-–]|to) +)\d.*|(\d\d?:\d\d)[-–]\d\d?:\d\d"
)
_YEARLESS = re.compile(r"(\d\d?[/.-]\d\d?\.?|[^\W\d_]{3,9}\.? \d\d?|\d\d?[ -][^\W\d_]{3,9}),? +(\d\d?:\d\d.*)")
_COMPACT_DATE, _SERIAL = re.compile(r"^(\d{4})(\d\d)(\d\d)$"), re.compile(r"^(\d{5})([.,]0+)?$")
_LIMITS = {"year": (0, 2300), "month": (1, 12), "day": (1, 31), "hour": (0, 24), "minute": (0, 60)}
_SAMPLE = 50


class Stamps(NamedTuple):
    times: Times
    columns: tuple[str, ...]
    marks: Mark | None = None
    """What a stamp marks, if the table shows it."""
    dated: bool = True
    """False where it has only times of day, which are laid from 1 January."""
    unread: tuple[str, ...] = ()
    """Those of `columns` that hold other stamps, as in another zone."""


def marks_in(text: str) -> Mark | None:
    found = [mark for mark, words in MARKS.items() if re.search(words, text.lower())]
    return found[0] if len(found) == 1 else None  # type: ignore[return-value]


def _word(heading: str) -> str:
    """A heading as the vocabulary has it, without the name of a zone."""
    words = plain_word(spaced(heading)).split("_")
    return "_".join(word for word in words if word not in ZONE_WORDS and not word.isdigit())


def _named(table: Table, words: Sequence[str]) -> list[str]:
    """The columns with these names, in the names' order."""
    found = {column: _word(heading) for column, heading in table.headings.items()}
    return [column for word in words for column in found if found[column] == plain_word(word)]


def find_stamps(table: Table, date: str | None = None, clock: str | None = None) -> Stamps | None:
    """None for a table that only has its rows in order. `date` and `clock` are columns that the user named."""
    if clock and not date and _holds_dates(table, clock, named=True) and not _holds_hours(table, clock):
        date, clock = clock, None
    named = _named(table, (*STAMPS, *DATES, *CLOCKS))
    dated = [
        c for c in dict.fromkeys([*named, *table.columns]) if c != clock and _holds_dates(table, c, named=c in named)
    ]
    if date or dated:
        return _from_dates(table, date or dated[0], clock, dated)
    stamps = _from_parts(table, clock) or _from_times_of_day(table, clock)
    if stamps is None:
        _refuse_unread_dates(table, clock)
    return stamps


def _starts(cells: Sequence[str]) -> tuple[Sequence[str], bool]:
    """Stamps that `parse_times` takes, and whether they are the starts of intervals."""
    intervals = bool(_INTERVAL.fullmatch(cells[0]))
    if intervals:
        cells = [found[1] or found[2] if (found := _INTERVAL.fullmatch(cell)) else cell for cell in cells]
    if not cells[0].endswith(")"):  # some publishers name the zone only in the hour that comes twice
        cells = [cell.rpartition("(")[0].strip() if cell.endswith("T)") else cell for cell in cells]
    if _YEARLESS.fullmatch(cells[0]):
        year = TYPICAL_YEAR + any(re.match(r"(?i)(0?2\D29|29\D0?2|feb\w*\W+29|29\W*fe)\b", cell) for cell in cells)
        cells = [_YEARLESS.sub(rf"\1 {year} \2", cell) for cell in cells]
    return cells, intervals


def _holds_dates(table: Table, column: str, *, named: bool) -> bool:
    """A bare number counts as a date only under a heading that says so."""
    sample = table.cells[column][:_SAMPLE]
    if not named and table.is_numeric(column, 0.5):
        return False
    return sum(map(looks_like_time, _starts(sample)[0])) > len(sample) / 2


def _holds_clock(table: Table, column: str) -> bool:
    return bool(_CLOCK.fullmatch(_starts(table.cells[column][:1])[0][0]))


def _holds_hours(table: Table, column: str) -> bool:
    return _holds_clock(table, column) or bool(table.is_numeric(column) and np.nanmax(table.numbers(column)) <= 2400)


def _parsed(table: Table, column: str, cells: Sequence[str], reason: str | None = None) -> Times:
    table.require_unique(column)
    try:
        return parse_times(cells, table.settings.dates)
    except DateError as error:
        raise table.error(column, error.row, reason or error.reason) from None


def _time_of_day(table: Table, named: str | None, taken: Sequence[str]) -> tuple[Floats, list[str], Mark | None] | None:
    """Seconds since midnight from a column of clock times, of hours or of HHMM, and one of minutes."""
    candidates = [*_named(table, (*DATE_PARTS["hour"], *CLOCKS)), *(c for c in table.columns if _holds_clock(table, c))]
    column = named or next((c for c in candidates if c not in taken and _holds_hours(table, c)), None)
    if column is None:
        return None
    marks, minute = marks_in(spaced(table.headings[column])), None
    if _holds_clock(table, column):
        cells, intervals = _starts(table.cells[column])
        clocks = [f"1970-01-01 {cell}" for cell in cells]
        seconds = _parsed(table, column, clocks, "not a time of day. Write it as 13:00").seconds
        marks = "start" if intervals else marks
    else:
        numbers = table.numbers(column, allow_missing=False)
        packed = numbers.max() > 100 and (numbers % 100 < 60).all() and numbers.max() <= 2400
        seconds = np.rint(numbers // 100 * 60 + numbers % 100 if packed else _part(table, column, "hour") * 60) * 60
        minute = None if packed else next(iter(_named(table, DATE_PARTS["minute"])), None)
    ends = bool(seconds.min() > 0 and seconds.max() == DAY)
    if minute:
        minutes = _part(table, minute, "minute")
        if ends and minutes[seconds == DAY].any():  # its hours are numbered from 1, and the minutes lie within them
            seconds, ends = seconds - HOUR, False
        seconds = seconds + 60 * minutes
    return seconds, [column, *filter(None, [minute])], marks or ("end" if ends else None)


def _from_dates(table: Table, column: str, clock: str | None, dated: list[str]) -> Stamps:
    cells, intervals = _starts(table.cells[column])
    marks, columns = "start" if intervals else marks_in(spaced(table.headings[column])), [column, *dated]
    sample = [cell.removesuffix(" 00:00:00") for cell in cells[:_SAMPLE]]
    timed = any(":" in cell for cell in sample)
    if clock or not timed:
        within = _time_of_day(table, clock, columns) if clock or len(set(sample)) < len(sample) else None
        if within:  # joined as text, since whether the day comes first shows only in whole stamps
            seconds, more, own = within
            days, left = np.divmod(seconds.astype(np.int64), 86400)
            clocks = (f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for s in left.tolist())
            dates = (_COMPACT_DATE.sub(r"\1-\2-\3", cell.removesuffix(" 00:00:00")) for cell in cells)
            whole = [
                f"{_SERIAL.sub(_serial_date, day)} {'24:00' if late else at}"
                for day, late, at in zip(dates, days, clocks, strict=True)
            ]
            cells, columns, marks = whole, [*columns, *more], own or marks
    return Stamps(
        _parsed(table, column, cells), tuple(dict.fromkeys(columns)), marks, unread=tuple(set(dated) - {column})
    )


def _serial_date(serial: re.Match[str]) -> str:
    return str(np.datetime64("1899-12-30") + int(serial[1]))


def _part(table: Table, column: str, part: str, most: float | None = None) -> Floats:
    if part == "month" and not is_number(table.cells[column][0]):
        values = np.array([MONTHS.get(plain_word(cell), 0) for cell in table.cells[column]], float)
    else:
        values = table.numbers(column, allow_missing=False)
    for row in np.flatnonzero((values < _LIMITS[part][0]) | (values > (most or _LIMITS[part][1])))[:1]:
        raise table.error(column, int(row), f"no such {part}. Correct it")
    return values


def _full_years(years: Floats) -> Floats:
    return np.asarray(years + np.select([years < 50, years < 100], [2000, 1900], 0))


def calendar_times(table: Table, columns: Mapping[str, str | None], default_year: int = TYPICAL_YEAR) -> Floats:
    """Seconds since 1970 from the columns of `year`, `month`, `day`, `hour` and `minute`."""
    parts = {"hour": np.zeros(1), "minute": np.zeros(1)}
    parts |= {part: _part(table, column, part) for part, column in columns.items() if column}
    leap = np.any((parts["month"] == 2) & (parts["day"] == 29)) and default_year % 4
    years = _full_years(parts.get("year", np.array([default_year + bool(leap) * (4 - default_year % 4)])))
    month = ((years - 1970) * 12 + parts["month"] - 1).astype(np.int64).astype("datetime64[M]")
    lengths = np.maximum((as_seconds(month + 1) - as_seconds(month)) / DAY, 29)  # typical years mix their Februaries
    for row in np.flatnonzero(parts["day"] > lengths)[:1]:
        raise table.error(str(columns["day"]), int(row), "no such date. Correct it")
    hours: Floats = (parts["day"] - 1) * 24 + parts["hour"] + parts["minute"] / 60
    return as_seconds(month) + np.rint(hours * HOUR)


def _from_parts(table: Table, clock: str | None) -> Stamps | None:
    """Year, month and day, or a day of the year, each with a time of day. The year may be left out."""
    found = {part: next(iter(_named(table, DATE_PARTS[part])), None) for part in ("year", "month", "day")}
    numbered = next((column for column in _named(table, DAYS_OF_YEAR) if table.is_numeric(column)), None)
    if found["month"] and found["day"] and table.is_numeric(found["day"]) and table.numbers(found["day"]).max() < 60:
        days, used = calendar_times(table, found), [*filter(None, found.values())]
    elif numbered:
        numbers = _part(table, numbered, "day", 366.9999)
        years = (
            _full_years(_part(table, found["year"], "year")) if found["year"] else TYPICAL_YEAR + (numbers.max() >= 366)
        )
        starts = as_seconds((np.asarray(years) - 1970).astype(np.int64).astype("datetime64[Y]"))
        days, used = starts + np.rint((numbers - 1) * 1440) * 60, [numbered, *filter(None, [found["year"]])]
    else:
        return None
    seconds, more, marks = _time_of_day(table, clock, used) or (np.zeros(1), [], None)
    return Stamps(Times(days + seconds, zoned=False), (*used, *more), marks)


def _from_times_of_day(table: Table, clock: str | None) -> Stamps | None:
    """From 1 January, with a new day each time the clock passes midnight."""
    column = next((column for column in ([clock] if clock else table.columns) if _holds_clock(table, column)), None)
    within = _time_of_day(table, column, ()) if column else None
    if within is None:
        return None
    _refuse_unread_dates(table, column)
    seconds, used, marks = within
    days = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -DAY / 2)
    return Stamps(Times(year_start(TYPICAL_YEAR) + days * DAY + seconds, zoned=False), tuple(used), marks, dated=False)


def _refuse_unread_dates(table: Table, clock: str | None) -> None:
    """Rows are laid from 1 January only if nothing in the table says otherwise."""
    named = _named(table, (*STAMPS, *DATES))
    for column in (column for column in table.columns if column != clock):
        cells = table.cells[column]
        shaped = not is_number(cells[0]) and re.search(r"\d+\D+\d+\D+\d|(19|20)\d\d\D|\d{6}", cells[0])
        counted = is_number(cells[0]) and len(cells[0]) < 6
        if len(set(cells)) > 1 and (shaped or (column in named and not counted)):
            raise table.error(column, 0, "looks like a date, but cannot be read. Write it as 2024-01-31 13:00")
    for column in _named(table, DATE_PARTS["month"]):
        if MONTHS.get(plain_word(first := table.cells[column][0])) != 1 and not re.fullmatch(r"0?1([.,]0*)?", first):
            raise InputError(
                f"{table.name}: starts in month {quoted(first)}, and has no days. Add a column of times such as "
                "2024-01-31 13:00."
            )
