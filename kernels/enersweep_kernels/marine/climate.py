"""Statistics of a series whose steps stand for unequal `shares` of the time, which sum to 1."""

from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Array, Floats, Integers, as_floats, ratio
from enersweep_kernels.marine.power_matrix import EDGE_SLACK

SEASONS = ("DJF", "MAM", "JJA", "SON")
SECTORS = 16


class Spread(NamedTuple):
    """A series' distribution over time."""

    values: Floats
    """Rising."""
    reached: Floats
    """The share of the time at or below each value."""

    def quantile(self, level: float) -> float:
        return float(self.values[min(int(np.searchsorted(self.reached, level - 1e-12)), self.values.size - 1)])

    def share_above(self, limits: Floats) -> Floats:
        at_or_below = np.searchsorted(self.values, limits * (1 + EDGE_SLACK), "right")
        return as_floats(1 - np.where(at_or_below > 0, self.reached[at_or_below - 1], 0)).clip(min=0)


def spread_of(values: Array, shares: Floats) -> Spread:
    order = np.argsort(values)
    return Spread(values[order].astype(np.float64), np.cumsum(shares[order]))


def deviation(values: Array, shares: Floats) -> float:
    return float(np.sqrt(shares @ (values - shares @ values) ** 2))


def group_means(values: Array, shares: Floats, groups: Integers, count: int) -> Floats:
    """The mean in each group; NaN for one without steps."""
    return ratio(as_floats(np.bincount(groups, shares * values, count)), as_floats(np.bincount(groups, shares, count)))


def season_of(month: Integers) -> Integers:
    """The index in `SEASONS` of months counted from 0."""
    return (month + 1) % 12 // 3


def variability_index(means: Floats, yearly_mean: float) -> float:
    """The best season's or month's mean less the worst's, over the year's. Sierra et al. (2016), Eq. 5 and 6."""
    return float(np.ptp(means) / yearly_mean) if yearly_mean > 0 else np.nan


def classes_of(values: Array, width: float, count: int) -> Integers:
    """Classes of one width from 0. Each holds its lower edge, and the last is open above."""
    return np.minimum(values.astype(np.float64) * ((1 + EDGE_SLACK) / width), count - 1).astype(np.int64)


def sectors_of(direction: Array, count: int = SECTORS) -> Integers:
    """Compass sectors, the first centred on north."""
    return classes_of((direction + 180 / count) % 360, 360 / count, count)


def cross_sums(rows: Integers, columns: Integers, amounts: Floats, shape: tuple[int, int]) -> Floats:
    """A table of the sum of `amounts` in each pair of classes."""
    return np.bincount(rows * shape[1] + columns, amounts, shape[0] * shape[1]).reshape(shape).astype(np.float64)
