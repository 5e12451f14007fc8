"""How far a series of irradiance runs ahead of, or behind, the sun."""

from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats
from enersweep_kernels.solar.position import ephemeris

_DAY = 86400.0
_STRETCH_DAYS = 15
_MIN_DAYS = 5


class Offset(NamedTuple):
    seconds: float
    """To add to the stamps."""
    scatter: float
    """Half the range of the middle two thirds of the fortnights' own offsets."""


def offset_from_noon(times: Floats, step: float, ghi: Floats, longitude: float) -> Offset | None:
    """Compare the centre of the clearest daily curve of each fortnight with solar noon.

    The brightest value at each time of day stands for a clear sky, so morning fog and afternoon storms
    do not pass for a clock error. None if there is too little daylight to tell.
    """
    per_day = round(_DAY / step)
    slots = np.rint((times - times[0]) / step).astype(np.int64)
    stretch = slots // (per_day * _STRETCH_DAYS)
    counts = np.bincount(stretch, ~np.isnan(ghi))
    brightest = np.full((counts.size, per_day), np.nan)
    np.fmax.at(brightest, (stretch, slots % per_day), ghi)
    usable = (counts >= _MIN_DAYS * per_day) & (brightest.max(axis=1) > 100)
    if not usable.any():
        return None
    centres = times[0] + (np.flatnonzero(usable) * _STRETCH_DAYS + _STRETCH_DAYS // 2) * _DAY
    sky = ephemeris(centres)
    first_angle = np.arctan2(-sky.y, sky.x) + np.radians(longitude)
    hour_angles = first_angle[:, None] + 2 * np.pi * np.arange(per_day) / per_day
    phases = (brightest[usable] * np.exp(1j * hour_angles)).sum(axis=1)
    overall = np.angle(phases.sum())
    low, middle, high = np.quantile(np.angle(phases * np.exp(-1j * overall)), [1 / 6, 0.5, 5 / 6])
    return Offset(float(-(overall + middle) * _DAY / (2 * np.pi)), float((high - low) * _DAY / (4 * np.pi)))
