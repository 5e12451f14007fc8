"""How far a series of irradiance runs ahead of, or behind, the sun."""

from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, Integers, rows_of
from enersweep_kernels.compiled import compiled
from enersweep_kernels.solar.position import ephemeris

_DAY = 86400.0
_STRETCH_DAYS = 15
_MIN_DAYS = 5
_BRIGHTEST_POSSIBLE = 1800


class Offset(NamedTuple):
    seconds: float
    """To add to the stamps."""
    scatter: float
    """Half the range of the middle two thirds of the fortnights' own offsets."""


def offset_from_noon(times: Floats, step: float, ghi: Floats, longitude: float) -> Offset | None:
    """`offsets_from_noon` for one site, or None."""
    seconds, scatter = offsets_from_noon(times, step, rows_of(ghi), np.array([longitude]))
    return None if np.isnan(seconds[0]) else Offset(float(seconds[0]), float(scatter[0]))


def offsets_from_noon(times: Floats, step: float, ghi: Hourly, longitude: Floats) -> tuple[Floats, Floats]:
    """Each site's `Offset`, from the centre of each fortnight's clearest daily curve against solar noon.

    The brightest value at each time of day stands for a clear sky, so morning fog and afternoon storms
    do not pass for a clock error. NaN where there is too little daylight to tell.
    """
    per_day = round(_DAY / step)
    slots = np.rint((times - times[0]) / step).astype(np.int64)
    runs = np.flatnonzero((np.diff(slots, prepend=-2) != 1) | (slots == slots // per_day * per_day))
    brightest, counts = _brightest(ghi, np.append(runs, slots.size), slots[runs], per_day)
    usable = (counts >= _MIN_DAYS * per_day) & (brightest.min(axis=2) > -np.inf) & (brightest.max(axis=2) > 100)
    sky = ephemeris(times[0] + (np.arange(counts.shape[1]) * _STRETCH_DAYS + _STRETCH_DAYS // 2) * _DAY)
    angles = 2 * np.pi * np.arange(per_day) / per_day
    curves = np.where(usable[..., None], brightest, 0).astype(np.float64)
    first_angle = np.arctan2(-sky.y, sky.x) + np.radians(longitude)[:, None]
    phases = (curves @ np.cos(angles) + 1j * (curves @ np.sin(angles))) * np.exp(1j * first_angle)
    overall = np.angle(phases.sum(axis=1, keepdims=True))
    ordered = np.sort(np.where(usable, np.angle(phases * np.exp(-1j * overall)), np.nan), axis=1)
    places = np.maximum(usable.sum(axis=1, keepdims=True) - 1, 0) * np.array([1, 3, 5]) / 6
    below, above = (np.take_along_axis(ordered, rounded(places).astype(int), 1) for rounded in (np.floor, np.ceil))
    low, middle, high = (below + places % 1 * (above - below)).T
    return -(overall[:, 0] + middle) * _DAY / (2 * np.pi), (high - low) * _DAY / (4 * np.pi)


@compiled
def _brightest(ghi: Hourly, edges: Integers, first_slots: Integers, per_day: int) -> tuple[Hourly, Integers]:
    """The highest value by (site, stretch, time of day), and how many values each stretch has.

    `edges` cut the steps into runs that have no gap and lie within one day.
    """
    stretches = first_slots[-1] // (per_day * _STRETCH_DAYS) + 1
    brightest = np.full((len(ghi), stretches, per_day), -np.inf, np.float32)
    counts = np.zeros((len(ghi), stretches), np.int64)
    for run in range(first_slots.size):
        stretch, slot = first_slots[run] // (per_day * _STRETCH_DAYS), first_slots[run] % per_day
        for site in range(len(ghi)):
            values, highest, count = ghi[site, edges[run] : edges[run + 1]], brightest[site, stretch, slot:], 0
            for step in range(values.size):
                possible = values[step] <= _BRIGHTEST_POSSIBLE
                highest[step] = values[step] if possible & (values[step] > highest[step]) else highest[step]
                count += possible
            counts[site, stretch] += count
    return brightest, counts
