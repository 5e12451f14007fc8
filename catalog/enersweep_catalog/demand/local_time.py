"""The clock and the calendar that people live by."""

import numpy as np

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.series.zones import to_local
from enersweep_kernels.arrays import Integers

__all__ = ["TimeZone", "country_code", "day_types", "to_local", "weeks"]

TimeZone = float | str
_SATURDAY, _SUNDAY = 5, 6
_WEEKDAY_OF_1970 = 3


def weeks(days: Integers) -> Integers:
    """The Monday-to-Sunday week of each day since 1970."""
    return (days + _WEEKDAY_OF_1970) // 7


def day_types(days: Integers, country: str | None) -> Integers:
    """For days since 1970: 0 for a working day, 1 for a Saturday, 2 for a Sunday or a public holiday."""
    weekday, dates = (days + _WEEKDAY_OF_1970) % 7, days.astype("datetime64[D]")
    off = weekday == _SUNDAY
    if country:
        import holidays

        years = np.unique(dates.astype("datetime64[Y]").astype(np.int64) + 1970).tolist()
        off |= np.isin(dates, np.array(list(holidays.country_holidays(country, years=years)), "datetime64[D]"))
    return np.where(off, 2, weekday == _SATURDAY).astype(np.int64)


def country_code(written: str) -> str:
    from holidays.registry import COUNTRIES

    for name, (_, code, long_code, *_) in COUNTRIES.items():
        if written.strip().upper().replace(" ", "_") in (code, long_code, name.upper()):
            return str(code)
    raise InputError(f"no holidays are known for {quoted(written)}. Give an ISO code. {suggest(written, COUNTRIES)}")
