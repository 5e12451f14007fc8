"""Builds an analysis's group on the cube's own coordinates."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from enersweep_catalog.cube.reader import StoredCube
from enersweep_kernels.arrays import Array

if TYPE_CHECKING:
    import xarray

_VALUES_PER_READ = 4_000_000


def dataset_of(
    cube: StoredCube, variables: Mapping[str, tuple[Sequence[str], Array, str, str]], **axes: Any
) -> "xarray.Dataset":
    """Each variable is (dimensions, values, unit, long name). `axes` labels the dimensions that are new."""
    import xarray

    used = {dim for dims, *_ in variables.values() for dim in dims}
    coordinates: dict[Any, Any] = {
        name: item.variable for name, item in cube.root.coords.items() if set(item.dims) <= used
    }
    coordinates |= {dim: (dim, values, {"units": "1", "long_name": dim}) for dim, values in axes.items()}
    described = {
        name: (dims, values, {"units": unit, "long_name": text})
        for name, (dims, values, unit, text) in variables.items()
    }
    return xarray.Dataset(described, coordinates)


def slabs(variable: Any) -> Iterator[Array]:
    """A stored variable in pieces along its first dimension, so that memory does not grow with the cube."""
    step = max(1, _VALUES_PER_READ * variable.shape[0] // variable.size)
    for start in range(0, variable.shape[0], step):
        yield variable.variable[start : start + step].to_numpy()
