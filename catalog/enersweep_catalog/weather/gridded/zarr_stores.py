"""A Zarr store as a `Dataset`."""

import io
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.weather.gridded.containers import Dataset, Variable, from_chunks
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
        folder, key = f"{self.location}/{name}/", array.metadata.encode_chunk_key

        def chunk(numbers: tuple[int, ...]) -> Any:
            with suppress(FileNotFoundError), io.FileIO(folder + key(numbers)) as stream:
                return decode(stream.read())

        return from_chunks(array, index, chunk)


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
