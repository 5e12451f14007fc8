"""From the stamps that a table shows to a clock that never jumps."""

import numpy as np

from enersweep_catalog.tables.dates import Times
from enersweep_catalog.weather.clock import HOUR, as_dates, as_seconds
from enersweep_kernels.arrays import Floats


def standard_time(times: Times, zone: float | str | None) -> tuple[Floats, float | None]:
    """Stamps in a fixed zone, and that zone's seconds ahead of UTC (None if nothing says what it is)."""
    if times.zoned:
        return times.seconds + times.offset, times.offset
    if not isinstance(zone, str):
        return times.seconds, None if zone is None else zone * HOUR
    import pandas as pd

    wall = pd.DatetimeIndex(as_dates(times.seconds))
    # When clocks go back an hour comes twice, and the first is summer time.
    zoned = wall.tz_localize(zone, ambiguous=~wall.duplicated(), nonexistent=pd.Timedelta(hours=1))
    utc = as_seconds(zoned.tz_convert(None).to_numpy())
    offset = float(np.min(times.seconds - utc))
    return utc + offset, offset
