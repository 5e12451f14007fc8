"""A Zarr store as a `Dataset`."""

import itertools
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.weather.gridded.containers import Dataset, Variable
from enersweep_kernels.arrays import Array

MARKERS = ("zarr.json", ".zgroup", ".zmetadata")


def store_options(location: str) -> dict[str, Any]:
    return {"token": "anon"} if location.startswith("gs://gcp-public-data") else {}


class Zarr(Dataset):
    def __init__(self, location: str) -> None:
        import zarr

        self.location, self._arrays = location, dict[str, Any]()
        self.group = zarr.open_group(location, mode="r", storage_options=store_options(location) or None)

    @cached_property
    def names(self) -> list[str]:  # type: ignore[override]
        self._arrays.update(self.group.arrays())
        return sorted(self._arrays)

    def _array(self, name: str) -> Any:
        if name not in self._arrays:
            self._arrays[name] = self.group[name]
        return self._arrays[name]

    def variable(self, name: str) -> Variable:
        array = self._array(name)
        dims = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS", ())
        return Variable(tuple(dims), array.shape, array.chunks, False)

    def _attributes(self, name: str) -> Mapping[str, Any]:
        if not name:
            return dict(self.group.attrs)
        array = self._array(name)
        found = dict(array.attrs)
        if array.metadata.zarr_format == 2 and array.metadata.fill_value is not None:
            found["_FillValue"] = array.metadata.fill_value
        elif isinstance(found.get("_FillValue"), str):  # as xarray writes a float in format 3
            import base64

            found["_FillValue"] = np.frombuffer(base64.b64decode(found["_FillValue"]), "<f8")[0]
        return found

    def read(self, name: str, index: tuple[slice, ...] = ()) -> Array:
        array = self._array(name)
        decode = None if files.is_url(self.location) or not index else _decoder(array.metadata)
        if decode is None:
            return np.asarray(array[index])
        # Zarr's own reader spends ten times as long on a small local chunk as its codec does.
        out = np.empty([span.stop - span.start for span in index], array.dtype)
        folder, shape, kind, key = (
            f"{self.location}/{name}/",
            array.chunks,
            array.dtype,
            array.metadata.encode_chunk_key,
        )
        for parts in itertools.product(*map(_overlaps, index, shape)):
            numbers, source, target = zip(*parts, strict=True)
            try:
                with open(folder + key(numbers), "rb", buffering=0) as stream:  # noqa: PTH123 (a Path costs a tenth more)
                    out[target] = np.frombuffer(decode(stream.read()), kind).reshape(shape)[source]
            except FileNotFoundError:
                out[target] = array.fill_value or 0
        return out


def _overlaps(span: slice, size: int) -> list[tuple[int, slice, slice]]:
    """Each chunk along one axis: its number, and the common part as counted in the chunk and in `span`."""
    found = []
    for number in range(span.start // size, -(-span.stop // size)):
        start, stop = max(span.start, number * size), min(span.stop, (number + 1) * size)
        found.append(
            (number, slice(start - number * size, stop - number * size), slice(start - span.start, stop - span.start))
        )
    return found


def _decoder(metadata: Any) -> Callable[[bytes], Any] | None:
    """For chunks that are plain bytes behind at most one compressor."""
    import numcodecs

    if metadata.zarr_format == 2:
        plain = metadata.order == "C" and not metadata.filters
        return None if not plain else metadata.compressor.decode if metadata.compressor else bytes
    first, *others = (codec.to_dict() for codec in metadata.codecs)
    if first != {"name": "bytes", "configuration": {"endian": "little"}} or len(others) > 1:
        return None
    known = {"zstd": numcodecs.Zstd, "blosc": numcodecs.Blosc, "gzip": numcodecs.GZip}
    return bytes if not others else known[others[0]["name"]]().decode if others[0]["name"] in known else None
