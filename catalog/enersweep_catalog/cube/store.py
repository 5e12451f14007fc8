"""Writes a cube so that plain xarray reads it, and so that a crash at any point leaves it resumable."""

import asyncio
import json
import re
import warnings
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr
from zarr.buffer import default_buffer_prototype
from zarr.buffer.cpu import Buffer
from zarr.codecs import ZstdCodec
from zarr.core.group import GroupMetadata
from zarr.core.metadata import ArrayV3Metadata
from zarr.core.sync import sync
from zarr.storage import StorePath

from enersweep_catalog import files
from enersweep_catalog.cube import members
from enersweep_catalog.cube.failures import until_it_passes
from enersweep_catalog.cube.location import read_root, store_of
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.sites import is_text
from enersweep_kernels.arrays import Array

if TYPE_CHECKING:
    import xarray

_COMPRESSOR = ZstdCodec(level=1, checksum=True)
_VALUES_PER_CHUNK = 250_000
_EVERY_CHUNK: Any = {"write_empty_chunks": True}


@dataclass(frozen=True)
class Stored:
    """An array with its values in hand, such as a coordinate."""

    dims: tuple[str, ...]
    values: Array
    attrs: Mapping[str, Any] = field(default_factory=dict)


@contextmanager
def _quiet() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        warnings.filterwarnings("ignore", "Object at .* is not recognized")
        yield


def _storable(values: Array) -> Array:
    return values.astype(np.dtypes.StringDType()) if is_text(values) else values


def checksum(arrays: Iterable[Array]) -> int:
    total = 0
    for values in arrays:
        if values.dtype.kind == "f":
            # Where a cube leaves out a chunk that equals the fill value, the signs of NaN and 0 are lost.
            values = np.where(np.isnan(values), np.nan, values + 0)
        content = "\0".join(values.ravel().tolist()).encode() if is_text(values) else np.ascontiguousarray(values).data
        total = zlib.crc32(content, total)
    return total


class CubeStore:
    def __init__(self, location: str, *, read_only: bool = False) -> None:
        self.location, self.read_only = location, read_only
        self._arrays: dict[str, Any] = {}
        self.checksums: dict[str, int] = {}
        """Of the arrays that this object has `put`, by path."""

    @cached_property
    def _store(self) -> Any:
        return store_of(self.location, read_only=self.read_only)

    def array(self, path: str) -> Any:
        if path not in self._arrays:
            self._arrays[path] = self._open(path)
        return self._arrays[path]

    def _open(self, path: str) -> Any:
        opened = zarr.open_array(self._store, path=path, mode="r" if self.read_only else "r+", zarr_format=3)
        return zarr.Array(zarr.AsyncArray(opened.metadata, opened.store_path, _EVERY_CHUNK))

    def has_metadata(self, path: str) -> bool:
        """Whether an array's or a group's own metadata file is there and whole."""
        content = sync(StorePath(self._store, f"{path}/zarr.json").get())
        try:
            return content is not None and "node_type" in json.loads(content.to_bytes())
        except (ValueError, TypeError):
            return False

    def restore_metadata(self, path: str, node: Mapping[str, Any]) -> None:
        """From its consolidated copy."""
        own: Any = ArrayV3Metadata.from_dict(dict(node)) if "shape" in node else GroupMetadata(node["attributes"])
        content = own.to_buffer_dict(default_buffer_prototype())["zarr.json"]
        sync(StorePath(self._store, f"{path}/zarr.json").set(content))

    def write(self, parts: Mapping[str, tuple[tuple[slice, ...], Array]]) -> None:
        """Write a region of each array, all at once so that a remote store's delays overlap."""
        arrays = {path: self.array(path).async_array for path in parts}

        async def write_all() -> None:
            writes = (arrays[path].setitem(span, _storable(values)) for path, (span, values) in parts.items())
            # No write may still be under way when a failed one is tried again.
            for outcome in await asyncio.gather(*writes, return_exceptions=True):
                if isinstance(outcome, BaseException):
                    raise outcome

        sync(write_all())

    def read(self, parts: Mapping[str, tuple[Any, ...]]) -> dict[str, Array]:
        """A selection of each array, all at once. Each axis takes a slice or its own list of places."""
        arrays = {path: self.array(path).async_array for path in parts}

        async def read_all() -> list[Any]:
            return await asyncio.gather(*(arrays[path].oindex.getitem(span) for path, span in parts.items()))

        return dict(zip(parts, sync(read_all()), strict=True))

    def start(self, attrs: Mapping[str, Any]) -> None:
        """Begin anew. A user's own files in the folder stay."""
        names = members.own_names(self.location)
        root = {"attributes": {**attrs, "stores_every_chunk": True}, "zarr_format": 3, "node_type": "group"}
        if old := members.own_files(self.location, names):
            # First, so that a cube that is half deleted never reads as complete.
            self.put_root(root | {"attributes": {**attrs, "leftovers": json.dumps(sorted(names))}})
            members.delete(self.location, old)
        self.put_root(root)
        self._arrays.clear()

    def remove_partial_writes(self) -> None:
        """A process that is killed mid-write leaves a temporary file beside the chunk."""
        if not files.is_url(self.location):
            for path in Path(self.location).rglob("*.partial"):
                if re.search(r"\.[0-9a-f]{32}\.partial$", path.name):
                    path.unlink(missing_ok=True)

    def remove(self, group: str) -> None:
        members.delete(self.location, members.zarr_files(self.location, group))

    def put_root(self, metadata: Mapping[str, Any]) -> None:
        sync(self._store.set("zarr.json", Buffer.from_bytes(json.dumps(metadata).encode())))

    def set_attrs(self, **attrs: Any) -> None:
        """Change root attributes in one write."""
        metadata = read_root(self.location) or {}
        self.put_root({**metadata, "attributes": {**metadata["attributes"], **attrs}})

    def note_checksums(self) -> None:
        """Add `checksums` to those in the root."""
        known = json.loads((read_root(self.location) or {})["attributes"].get("checksums", "{}"))
        self.set_attrs(checksums=json.dumps(known | self.checksums, sort_keys=True))

    def add_group(self, group: str, coordinates: Mapping[str, Stored], attrs: Mapping[str, Any] | None = None) -> None:
        if group:
            until_it_passes(lambda: self.remove(group))
            zarr.create_group(self._store, path=group, attributes=dict(attrs or {}))
        for name, coordinate in coordinates.items():
            self.put(f"{group}/{name}", coordinate)

    def add_array(
        self,
        path: str,
        dims: tuple[str, ...],
        shape: tuple[int, ...],
        chunks: tuple[int, ...],
        dtype: Any,
        attrs: Mapping[str, Any],
    ) -> Any:
        path, kind = path.lstrip("/"), np.dtype(dtype).kind
        self._arrays[path] = zarr.create_array(
            self._store,
            name=path,
            shape=shape,
            chunks=tuple(max(1, size) for size in chunks),
            dtype=str if kind in "OUT" else dtype,
            fill_value=np.nan if kind == "f" else "" if kind in "OUT" else 0,
            compressors=_COMPRESSOR,
            dimension_names=dims,
            attributes=dict(attrs),
            overwrite=True,
            config=_EVERY_CHUNK,
        )
        return self._arrays[path]

    def put(self, path: str, stored: Stored) -> None:
        values, attrs = stored.values, dict(stored.attrs)
        if values.dtype.kind == "M":
            values = values.astype("datetime64[s]").astype(np.int64)
            attrs |= {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
        rows = _VALUES_PER_CHUNK // max(1, int(np.prod(values.shape[1:])))
        chunks = (min(rows, len(values)), *values.shape[1:]) if values.ndim else ()
        array = self.add_array(path, stored.dims, values.shape, chunks, values.dtype, attrs)
        array[...] = values = _storable(values)
        self.checksums[path.lstrip("/")] = checksum([values])

    def put_dataset(self, group: str, dataset: "xarray.Dataset") -> None:
        """Store a small dataset as a group, in place of any of that name."""
        stored = {str(n): Stored(tuple(map(str, v.dims)), v.to_numpy(), v.attrs) for n, v in dataset.variables.items()}
        coordinates = {str(name): stored[str(name)] for name in dataset.coords}
        self.add_group(group, coordinates, dataset.attrs)
        for name in map(str, dataset.data_vars):
            item = stored[name]
            self.put(
                f"{group}/{name}", Stored(item.dims, item.values, {**item.attrs, **linked(item.dims, coordinates)})
            )

    def consolidate(self) -> None:
        """Gather all metadata into the root, so that opening takes one read. It also marks the layout whole."""
        with _quiet():
            zarr.consolidate_metadata(self._store, zarr_format=3)

    def __str__(self) -> str:
        return files.without_secrets(self.location)


class CheckedStore(CubeStore):
    """Reads a cube that may be damaged: by its consolidated metadata, and failing on a lost chunk."""

    def __init__(self, cube: StoredCube) -> None:
        super().__init__(cube.location, read_only=True)
        self._nodes = cube.nodes
        self._store = store_of(cube.location, read_only=True, strict=cube.stores_every_chunk)

    def _open(self, path: str) -> Any:
        return zarr.Array.from_dict(StorePath(self._store, path), self._nodes[path])


def linked(dims: tuple[str, ...], coordinates: Mapping[str, Stored]) -> dict[str, str]:
    """The attribute by which xarray knows a variable's coordinates that are not dimensions."""
    names = [name for name, item in coordinates.items() if item.dims != (name,) and set(item.dims) <= set(dims)]
    return {"coordinates": " ".join(names)} if names else {}
