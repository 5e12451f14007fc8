"""Sums of hourly series over runs of steps, such as calendar months."""

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, Integers
from enersweep_kernels.compiled import compiled


@compiled
def period_sums(series: Hourly, edges: Integers) -> Floats:
    """Float64 sums of each row of `series` from `edges[i]` up to `edges[i + 1]`."""
    sums = np.empty((series.shape[0], edges.size - 1))
    for row in range(series.shape[0]):
        for period in range(edges.size - 1):
            values = series[row, edges[period] : edges[period + 1]]
            total = 0.0
            for step in range(values.size):
                total += values[step]
            sums[row, period] = total
    return sums


@compiled
def row_means(series: Hourly) -> Floats:
    """The float64 mean of each row."""
    means = np.empty(series.shape[0])
    for row in range(series.shape[0]):
        values, total = series[row], 0.0
        for step in range(values.size):
            total += values[step]
        means[row] = total / values.size
    return means
