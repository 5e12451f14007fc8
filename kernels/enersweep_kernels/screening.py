"""A quick look at many sites' series, so that only those with something amiss need a closer one."""

import numpy as np

from enersweep_kernels.arrays import Flags, Hourly
from enersweep_kernels.compiled import compiled


@compiled
def flawed_rows(series: Hourly, start: int, stop: int, low: float, high: float, zeros: int) -> Flags:
    """The rows with a value outside `low` to `high`, or with NaN from `start` to `stop`.

    Where `zeros` is not 0, also each row with that many zeros on end, and some with half as many.
    """
    flawed, stretch = np.zeros(len(series), np.bool_), max(zeros // 2, 1)
    least, most = np.float32(low), np.float32(high)
    for row in range(len(series)):
        values, used, found = series[row], series[row, start:stop], False
        for step in range(values.size):
            found |= (values[step] < least) | (values[step] > most)
        for step in range(used.size):
            found |= used[step] != used[step]
        for first in range(0, values.size - stretch + 1 if zeros else 0, stretch):
            step = first
            while step < first + stretch and values[step] <= 0:
                step += 1
            found |= step == first + stretch
        flawed[row] = found
    return flawed
