"""A wind farm's power, step by step, from tables that are built once for its turbine and layout."""

from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Array, Floats, Hourly, Integers, as_hourly
from enersweep_kernels.compiled import compiled
from enersweep_kernels.wind.wakes import DIRECTIONS, waked_power

# Points for each m/s: of the turbine's curve, and of the wakes, which change more slowly.
_FINE, _COARSE = 32, 2
_FASTEST = 64
NO_DIRECTION = DIRECTIONS


class FarmTables(NamedTuple):
    """Power per unit of capacity. The last axis holds a value and its rise to the next speed."""

    curve: Hourly
    """(speed, 2) for a turbine that stands alone."""
    wakes: Hourly
    """(direction, speed, 2) lost to wakes. The last direction is the mean of all."""


def farm_tables(
    speed: Floats, power: Floats, thrust: Floats, places: Floats, wakes: str, decay: float, smoothing: float
) -> FarmTables:
    """`smoothing` is the standard deviation, in m/s, of the wind over the farm and the step."""
    fine, coarse = (np.arange(_FASTEST * points + 2) / points for points in (_FINE, _COARSE))
    curve, lost = np.interp(fine, speed, power, left=0, right=0), np.zeros((DIRECTIONS + 1, coarse.size))
    if wakes != "none" and len(places) > 1:
        alone = np.interp(coarse, speed, power, left=0, right=0)
        lost[:-1, alone > 0] = alone[alone > 0] - waked_power(
            places, coarse[alone > 0], speed, power, thrust, wakes, decay
        )
        lost[-1] = lost[:-1].mean(axis=0)
    if smoothing > 0:
        from scipy.ndimage import gaussian_filter1d

        curve, lost = gaussian_filter1d(curve, smoothing * _FINE), gaussian_filter1d(lost, smoothing * _COARSE)
    tables = FarmTables(*(as_hourly(np.stack([each[..., :-1], np.diff(each)], axis=-1)) for each in (curve, lost)))
    if smoothing == 0:  # a turbine starts and stops at once
        tables.curve[(fine[1:] <= speed[0]) | (fine[:-1] >= speed[-1]), 1] = 0
    return tables


@compiled
def direction_rows(direction: Hourly) -> Array:
    """Each step's row of the wakes' table, from (sites, steps) degrees. NaN counts as every direction alike."""
    rows = np.empty(direction.shape, np.uint16)
    for site in range(len(rows)):
        degrees, out = direction[site], rows[site]
        for step in range(out.size):
            known = (degrees[step] >= 0) & (degrees[step] <= 360)
            whole = np.int32(degrees[step] + np.float32(0.5) if known else np.float32(NO_DIRECTION))
            out[step] = 0 if known & (whole == DIRECTIONS) else whole
    return rows


@compiled
def farm_power(
    speeds: Hourly,
    gains: Hourly,
    weights: Hourly,
    factors: Floats,
    kept: Floats,
    directions: Array,
    tables: FarmTables,
    chosen: Integers,
    power: Hourly,
    means: Floats,
    in_standard_air: bool,
) -> None:
    """Fill the `chosen` (site, design) pairs of `power`, and of `means`: hub speed, and power `in_standard_air`
    if that is asked for and in the site's, both without wakes.

    `speeds` and `gains` are (sites, designs or 1, steps). `factors` scale the speed, `kept` the power, and `weights`
    add up to 1.
    """
    curve, wakes, row = tables.curve.ravel(), tables.wakes.ravel(), np.uint32(2 * tables.wakes.shape[1])
    zero, fastest, one = np.float32(0), np.float32(_FASTEST), np.uint32(1)
    for site, design in chosen:
        speed, gain = speeds[site, min(design, speeds.shape[1] - 1)], gains[site, min(design, gains.shape[1] - 1)]
        direction, out = directions[site], power[site, design]
        factor, share = np.float32(factors[site, design]), np.float32(kept[site, design])
        means[site, design] = 0
        for start in range(0, speed.size, 1024):  # float32 sums stay exact enough over this many
            wind = standard = unwaked = zero
            for step in range(np.uint64(start), np.uint64(min(start + 1024, speed.size))):
                free = speed[step] * factor
                if in_standard_air:
                    place = np.minimum(free, fastest) * np.float32(_FINE)
                    point = np.uint32(place)
                    rise = curve[(point << one) + one] * (place - np.float32(point))
                    standard += weights[step] * (curve[point << one] + rise)
                felt = np.minimum(free * gain[step], fastest)
                place = felt * np.float32(_FINE)
                point = np.uint32(place)
                alone = curve[point << one] + curve[(point << one) + one] * (place - np.float32(point))
                place = felt * np.float32(_COARSE)
                point = np.uint32(place)
                cell = np.uint32(direction[step]) * row + (point << one)
                out[step] = share * np.maximum(
                    alone - wakes[cell] - wakes[cell + one] * (place - np.float32(point)), zero
                )
                wind, unwaked = wind + weights[step] * free, unwaked + weights[step] * alone
            means[site, design, 0] += wind
            means[site, design, 1] += standard
            means[site, design, 2] += unwaked
