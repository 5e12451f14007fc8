"""Array types shared by every kernel. Hourly series are float32; sums and money are float64.

An hourly kernel takes (sites, steps) series and (sites, designs) parameters, and gives (sites, designs, steps).
For one site, the first axis may be left out of all three.
"""

from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Hourly = NDArray[np.float32]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Array = NDArray[Any]

HOURS_PER_YEAR = 8760.0


def as_floats(values: ArrayLike) -> Floats:
    """A contiguous, writable array, so that each kernel is compiled for one layout only."""
    array = np.asarray(values, np.float64, order="C")
    return array if array.flags.writeable else array.copy()


def as_hourly(values: ArrayLike) -> Hourly:
    """The float32 twin of `as_floats`."""
    array = np.asarray(values, np.float32, order="C")
    return array if array.flags.writeable else array.copy()


def rows_of(series: Array) -> Hourly:
    """Hourly series as (rows, steps), whatever their leading axes."""
    return as_hourly(series).reshape(-1, series.shape[-1])


def by_site(parameter: ArrayLike, sites: int) -> Floats:
    """A parameter of each design as (sites, designs), whether or not it differs between sites."""
    values = np.atleast_2d(as_floats(parameter))
    return values if len(values) == sites else values.repeat(sites, axis=0)


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """`numerator / denominator`, and NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def common_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    """`np.broadcast_shapes`, which stops at 32 dimensions, where each of a study's sweeps is one."""
    sizes = zip_longest(*(shape[::-1] for shape in shapes), fillvalue=1)
    return tuple(next((size for size in along if size != 1), 1) for along in sizes)[::-1]


def in_common_shape(*arrays: Array) -> list[Array]:
    """`np.broadcast_arrays`, likewise."""
    shape = common_shape(*map(np.shape, arrays))
    return [np.broadcast_to(array, shape) for array in arrays]
