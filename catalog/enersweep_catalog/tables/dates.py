"""Dates and times in their usual spellings, as seconds since 1970."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from enersweep_catalog.tables.numbers import WESTERN_DIGITS
from enersweep_catalog.tables.text import plain_word
from enersweep_catalog.vocabulary import ZONES
from enersweep_kernels.arrays import Floats

_MONTH_NAMES = (
    "january janvier jan janv januar enero ene يناير",
    "february fevrier feb fev fevr februar febrero فبراير",
    "march mars mar marz mrz marzo مارس",
    "april avril apr avr abril abr ابريل",
    "may mai mayo ماي مايو",
    "june juin jun juni junio يونيو",
    "july juillet jul juil juli julio يوليوز يوليو",
    "august aout aug agosto ago غشت اغسطس",
    "september septembre sep sept septiembre شتنبر سبتمبر",
    "october octobre oct oktober okt octubre اكتوبر",
    "november novembre nov noviembre نونبر نوفمبر",
    "december decembre dec dezember dez diciembre dic دجنبر ديسمبر",
)
MONTHS = {plain_word(name): month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_CLOCK = re.compile(
    r"(?:[\sT,_]+|^)(?:à\s*|at\s+)?(?P<hour>\d{1,2})\s?[:h]\s?(?P<minute>\d\d)?(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>(?:Z|UTC|GMT)?(?:\s?(?P<sign>[+-])(?P<ahead>\d\d?):?(?P<part>\d\d)?)?)$",
    re.IGNORECASE,
)
_ZONE_NAME = re.compile(r"(?:(?<=:\d\d)|(?<=[AP]M))\s*\(?(?![AP]M\b)([A-Z]{3,4}|UT)\)?$")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[:T _]?(\d\d)(\d\d)?(\d\d)?)?(Z)?")
_DASHED_HOUR = re.compile(r"(\d{4}-\d\d-\d\d)[-T ](\d\d)")
_DOTTED_CLOCK = re.compile(r"(?<=\d{2} )(\d\d?)\.(\d\d)(?:\.(\d\d))?$")
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25569  # days from 1899-12-30 to 1970
_DAY = 86400


class Times(NamedTuple):
    seconds: Floats
    zoned: bool
    """The stamps named their zone, so `seconds` is UTC."""
    offset: float = 0
    """Seconds by which that zone, at its least, is ahead of UTC."""


class DateError(Exception):
    def __init__(self, row: int, reason: str) -> None:
        super().__init__(reason)
        self.row, self.reason = row, reason


def parse_times(cells: Sequence[str], order: str | None) -> Times:
    """Read stamps. Without an `order` (`day_first`, `month_first`), the stamps must show which it is."""
    cells = _with_numeric_zones(cells)
    days, clocks, zones = zip(*map(_split, cells), strict=True)
    if any(zones) and not all(zones):
        raise DateError(zones.index(not zones[0]), "only some stamps name their zone. Write them all alike")
    readings = {}
    for candidate in [order] if order else ["day_first", "month_first"]:
        known = {text: _day_start(text, candidate == "day_first") for text in set(days)}
        readings[candidate] = np.array([known[text] for text in days], float) + clocks
    valid = [seconds for seconds in readings.values() if not np.isnan(seconds).any()]
    if not valid:
        best = min(readings.values(), key=lambda seconds: int(np.isnan(seconds).sum()))
        raise DateError(int(np.isnan(best).argmax()), "not a date. Write it as 2024-01-31 13:00")
    if len(valid) == 2 and not np.array_equal(*valid):
        # Read the wrong way round, consecutive days lie a month apart.
        unbroken = [seconds for seconds in valid if np.diff(np.sort(seconds)).max(initial=0) < _DAY]
        if len(unbroken) != 1:
            raise DateError(
                int((valid[0] != valid[1]).argmax()),
                "the day or the month may come first. Set tables.dates to day_first or month_first",
            )
        valid = unbroken
    named = (_CLOCK.search(cell, 5) for cell in cells[:: len(cells) // 24 + 1] if zones[0])
    return Times(valid[0], zones[0], min((_ahead(*m.group("sign", "ahead", "part")) for m in named if m), default=0))


def _with_numeric_zones(cells: Sequence[str]) -> Sequence[str]:
    """`CET` as `+01:00`. A zone with several meanings, such as CST, is dropped unless its summer twin tells which."""
    if not _ZONE_NAME.search(cells[0]):
        return cells
    parts = [(cell[: found.start()], found[1]) if (found := _ZONE_NAME.search(cell)) else (cell, "") for cell in cells]
    names = {name for _, name in parts}
    zones = ZONES | ({"CST": -6.0} if "CDT" in names else {})
    written = {name: f"{int(zones[name]):+03}:{round(abs(zones[name]) % 1 * 60):02}" for name in names & zones.keys()}
    return [stamp + written.get(name, "") for stamp, name in parts]


def looks_like_time(cell: str) -> bool:
    day = _split(_with_numeric_zones([cell])[0])[0]
    return not all(np.isnan(_day_start(day, day_first)) for day_first in (True, False))


def _split(cell: str) -> tuple[str, float, bool]:
    """The date's text, the seconds to add to it, and whether a zone was named."""
    text = cell if cell.isascii() else cell.translate(WESTERN_DIGITS).replace("\u202f", " ")
    compact = _COMPACT.fullmatch(text)
    if compact:
        hour, minute, second = (int(part or 0) for part in compact.group(4, 5, 6))
        return "-".join(compact.group(1, 2, 3)), hour * 3600 + minute * 60 + second, bool(compact[7])
    clock = _CLOCK.search(text, 5) or _CLOCK.search(_DOTTED_CLOCK.sub(r"\1:\2", text), 5)
    if clock:
        return text[: clock.start()], _clock_seconds(*clock.groups()), bool(clock["zone"])
    if dashed := _DASHED_HOUR.fullmatch(text):
        return dashed[1], int(dashed[2]) * 3600, False
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return "1970-01-01", 60 * round((float(text.replace(",", ".")) - _SPREADSHEET_EPOCH) * 1440), False
    if re.fullmatch(r"\d{9,10}(\d{3})?(\.0+)?", text):
        return "1970-01-01", float(text) / (1000 if float(text) > 1e11 else 1), True
    return text, 0, False


@lru_cache(maxsize=4096)
def _clock_seconds(*parts: str | None) -> float:
    hour_text, minute, second, half, _, sign, ahead, part = parts
    hour = int(hour_text or 0)
    if hour > (12 if half else 24) or int(minute or 0) > 59:
        return np.nan
    if half:
        hour = hour % 12 + (12 if half[0] in "pP" else 0)
    offset = _ahead(sign, ahead, part)
    return hour * 3600 + int(minute or 0) * 60 + round(float((second or "0").replace(",", "."))) - offset


def _ahead(sign: str | None, hours: str | None, minutes: str | None) -> int:
    return (-1 if sign == "-" else 1) * (int(hours or 0) * 3600 + int(minutes or 0) * 60)


def _day_start(text: str, day_first: bool) -> float:
    words = re.findall(r"[0-9]{1,8}|[^\W\d_]+", plain_word(text))
    named = [MONTHS[word] for word in words if word in MONTHS]
    digits = [word for word in words if word.isascii() and word.isdigit()]
    if named and len(digits) == 2:
        day, year = digits[::-1] if len(digits[0]) == 4 else digits
        month = str(named[-1])
    elif len(digits) == 3 and len(words) <= 4:
        if len(digits[0]) == 4:
            year, month, day = digits
        else:
            day, month, year = digits if day_first else (digits[1], digits[0], digits[2])
    else:
        return np.nan
    if len(year) not in (2, 4):
        return np.nan
    century = 0 if len(year) == 4 else 1900 if int(year) >= 50 else 2000
    try:
        return (date(century + int(year), int(month), int(day)).toordinal() - _EPOCH) * _DAY
    except ValueError:
        return np.nan
