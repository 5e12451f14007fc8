"""Time zones: those that a file names, and the way between wall clocks and UTC."""

import re
import zoneinfo
from functools import cache

import numpy as np

from enersweep_catalog.tables.dates import Times
from enersweep_catalog.vocabulary import SUMMER_TIME_ZONES, ZONES
from enersweep_catalog.weather.clock import HOUR, as_dates, as_seconds
from enersweep_kernels.arrays import Flags, Floats

Zone = float | str
"""Hours ahead of UTC, or a name such as Africa/Casablanca."""
_zone_names = cache(zoneinfo.available_timezones)


def zone_named(text: str) -> Zone | None:
    """The zone in a heading or a line, such as `Time (CET/CEST)` or `time reference UTC+1`."""
    for pair, name in SUMMER_TIME_ZONES.items():
        if pair in text.upper().replace(" ", ""):
            return name
    for name in re.findall(r"[A-Z][a-z]+/[A-Z][\w/-]+", text):
        if name in _zone_names():
            return str(name)
    if found := re.search(r"(?i)(?<![a-z])(?:utc|gmt|ut) ?([+-]) ?(\d\d?(?:\.\d+)?)(?::?(\d\d))?", text):
        return (float(found[2]) + float(found[3] or 0) / 60) * (-1 if found[1] == "-" else 1)
    words = re.findall(r"[^\W\d_]+", text)
    known = [
        ZONES[word.upper()] for word in words if word in ZONES.keys() - {"Z"} or word.lower() in ("utc", "gmt", "ut")
    ]
    return known[0] if known else None


def with_summer_time(zone: Zone | None, text: str, wall: Floats) -> Zone | None:
    """A heading may say CET of a clock that shows CEST in summer. Its repeated hour gives it away."""
    repeats = wall.size - np.unique(wall).size
    names = [name for pair, name in SUMMER_TIME_ZONES.items() if re.search(rf"\b{pair.partition('/')[0]}\b", text)]
    return names[0] if names and isinstance(zone, float) and 0 < repeats < wall.size / 1000 else zone


def standard_time(times: Times, zone: Zone | None) -> tuple[Floats, float | None]:
    """Stamps in a fixed zone, and that zone's seconds ahead of UTC (None if nothing says what it is)."""
    if times.zoned:
        return times.seconds + times.offset, times.offset
    if not isinstance(zone, str):
        return times.seconds, None if zone is None else zone * HOUR
    import pandas as pd

    wall = pd.DatetimeIndex(as_dates(times.seconds))
    # When clocks go back an hour comes twice, and the earlier is summer time.
    earlier = ~wall.duplicated("first" if times.seconds[0] <= times.seconds[-1] else "last")
    zoned = wall.tz_localize(zone, ambiguous=earlier, nonexistent=pd.Timedelta(hours=1))
    utc = as_seconds(zoned.tz_convert(None).to_numpy())
    offset = float(np.min(times.seconds - utc))
    return utc + offset, offset


def never_shown(wall: Floats, zone: str) -> Flags:
    """The times that a zone's clocks skip when they go forward."""
    import pandas as pd

    zoned = pd.DatetimeIndex(as_dates(wall)).tz_localize(zone, ambiguous=np.ones(wall.size, bool), nonexistent="NaT")
    return np.asarray(zoned.isna())


def to_local(utc: Floats, zone: Zone) -> Floats:
    if not isinstance(zone, str):
        return utc + zone * HOUR
    import pandas as pd

    return as_seconds(pd.DatetimeIndex(as_dates(utc), tz="UTC").tz_convert(zone).tz_localize(None).to_numpy())
