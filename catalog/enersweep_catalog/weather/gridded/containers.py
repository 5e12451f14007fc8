"""Opens HDF5, classic NetCDF and Zarr as plain arrays with attributes, also out of zip and gzip files.

xarray takes some tens of milliseconds over each file, which for MERRA-2's daily files is more than reading them.
"""

import gzip
import io
import itertools
import math
import operator
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.gridded.layers import Container, GridFile
from enersweep_catalog.weather.gridded.remote_hdf5 import stream_for_h5py
from enersweep_kernels.arrays import Array
from enersweep_kernels.site_major import unshuffled

_MARKS: dict[bytes, Container] = {
    b"CDF\x01": "classic",
    b"CDF\x02": "classic",
    b"CDF\x05": "classic",
    b"\x89HDF": "hdf5",
    b"GRIB": "grib",
}
_DEFLATE, _SHUFFLE = 1, 2  # HDF5's numbers for its filters
_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"


def files_in(stream: IO[bytes], location: str) -> list[GridFile]:
    """The grids that a file is or holds, known by their first bytes."""
    mark = stream.read(4)
    if mark == b"CDF\x05":
        raise InputError(f"{files.shown(location)}: is CDF-5, which is not read. Convert it: nccopy -k nc4 OLD NEW")
    if mark in _MARKS:
        return [GridFile(location, _MARKS[mark])]
    stream.seek(0)
    if mark[:2] == _GZIP:
        inner = gzip.GzipFile(fileobj=stream).read(4)
        return [GridFile(location, _MARKS[inner], "gzip")] if inner in _MARKS else []
    if mark != _ZIP:
        return []
    with zipfile.ZipFile(stream) as archive:
        marks = {name: archive.open(name).read(4) for name in sorted(archive.namelist())}
    return [GridFile(location, _MARKS[mark], "zip", name) for name, mark in marks.items() if mark in _MARKS]


def holds_grids(content: bytes) -> bool:
    try:
        return bool(files_in(io.BytesIO(content), ""))
    except (zipfile.BadZipFile, OSError, EOFError, RuntimeError):
        return False


@lru_cache(maxsize=2)
def _unpacked(file: GridFile) -> Any:
    """A temporary copy, for what cannot be read in parts. The last ones are kept for the next piece."""

    @files.patiently
    def copied() -> Any:
        copy = tempfile.NamedTemporaryFile(prefix="enersweep-")  # noqa: SIM115 (deleted when it leaves the cache)
        with ExitStack() as stack:
            stream: Any = io.BytesIO(file.content) if file.content else stack.enter_context(files.opened(file.location))
            if file.packing == "zip":
                stream = stack.enter_context(zipfile.ZipFile(stream)).open(file.member)
            shutil.copyfileobj(gzip.GzipFile(fileobj=stream) if file.packing == "gzip" else stream, copy, 1 << 22)
        copy.flush()
        return copy

    return copied()


@contextmanager
def local_path(file: GridFile) -> Iterator[str]:
    target = files.reachable(file.location)
    if file.packing or file.content or files.is_url(target):
        copy = _unpacked(file)
        yield copy.name
    else:
        yield target


class Variable(NamedTuple):
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...] | None
    deflated: bool


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


class Dataset:
    """A file's arrays by name. Values are as stored: neither scaled nor masked."""

    names: Collection[str]

    def variable(self, name: str) -> Variable:
        raise NotImplementedError

    def _attributes(self, name: str) -> Mapping[str, Any]:
        raise NotImplementedError

    def attributes(self, name: str, wanted: Collection[str]) -> dict[str, Any]:
        """Some attributes of a variable or, for no name, of the file."""
        held = self._attributes(name)
        return {key: _plain(held[key]) for key in wanted if key in held}

    def read(self, name: str, index: tuple[slice, ...] = ()) -> Array:
        raise NotImplementedError


def _overlaps(span: slice, size: int) -> list[tuple[int, slice, slice]]:
    """Each chunk along one axis: its number, and the common part as counted in the chunk and in `span`."""
    found = []
    for number in range(span.start // size, -(-span.stop // size)):
        start, stop = max(span.start, number * size), min(span.stop, (number + 1) * size)
        found.append(
            (number, slice(start - number * size, stop - number * size), slice(start - span.start, stop - span.start))
        )
    return found


def from_chunks(array: Any, index: tuple[slice, ...], chunk: Callable[[tuple[int, ...]], Any]) -> Array:
    """`array[index]`, from a quicker way to the bytes of each chunk. Where that gives None, `array` is asked."""
    shape, kind = array.chunks, array.dtype
    parts = list(itertools.product(*map(_overlaps, index, shape)))
    out = np.empty([span.stop - span.start for span in index], kind)
    for part in parts:
        numbers, source, target = zip(*part, strict=True)
        if (content := chunk(numbers)) is None:
            out[target] = array[
                tuple(slice(at.start + own.start, at.start + own.stop) for at, own in zip(index, target, strict=True))
            ]
        elif len(parts) == 1:
            return np.frombuffer(content, kind).reshape(shape)[source]
        else:
            out[target] = np.frombuffer(content, kind).reshape(shape)[source]
    return out


class Hdf5(Dataset):
    def __init__(self, file: Any) -> None:
        self.file, self._arrays = file, dict[str, Any]()
        self._scale_names: dict[Any, str] = {}

    @cached_property
    def names(self) -> list[str]:  # type: ignore[override]
        return list(self.file)

    def _array(self, name: str) -> Any:
        if name not in self._arrays:
            self._arrays[name] = self.file[name]
        return self._arrays[name]

    def _dimension(self, reference: Any) -> str:
        from h5py import h5i, h5r

        scale = h5r.dereference(reference, self.file.id)
        if scale not in self._scale_names:  # finding a name searches the file
            self._scale_names[scale] = h5i.get_name(scale).decode().lstrip("/")
        return self._scale_names[scale]

    def variable(self, name: str) -> Variable:
        array = self._array(name)
        if "DIMENSION_LIST" in array.attrs:
            dims = tuple(self._dimension(scales[0]) if len(scales) else "" for scales in array.attrs["DIMENSION_LIST"])
        else:
            dims = (name,) * len(array.shape)
        return Variable(dims, array.shape, array.chunks, array.compression is not None)

    def _attributes(self, name: str) -> Mapping[str, Any]:
        return (self._array(name) if name else self.file).attrs  # type: ignore[no-any-return]

    def read(self, name: str, index: tuple[slice, ...] = ()) -> Array:
        import deflate

        array = self._array(name)
        storage = array.id.get_create_plist() if index else None
        filters = tuple(storage.get_filter(n)[0] for n in range(storage.get_nfilters())) if storage else ()
        if filters not in ((_DEFLATE,), (_SHUFFLE, _DEFLATE)):
            return np.asarray(array[index])
        # libdeflate is over twice as fast as HDF5's own zlib, and inflating is most of a cold run.
        shape, width, read_chunk = array.chunks, array.dtype.itemsize, array.id.read_direct_chunk
        size = math.prod(shape) * width

        def chunk(numbers: tuple[int, ...]) -> Any:
            with suppress(RuntimeError, OSError, deflate.DeflateError):  # HDF5 then fills it, or says what is wrong
                skipped_filters, stored = read_chunk(tuple(map(operator.mul, numbers, shape)))
                if not skipped_filters and len(stored := deflate.zlib_decompress(stored, size)) == size:
                    return unshuffled(np.frombuffer(stored, np.uint8), width) if _SHUFFLE in filters else stored
            return None

        return from_chunks(array, index, chunk)


class Classic(Dataset):
    def __init__(self, file: Any) -> None:
        self.file, self.names = file, list(file.variables)

    def variable(self, name: str) -> Variable:
        return Variable(self.file.variables[name].dimensions, self.file.variables[name].shape, None, False)

    def _attributes(self, name: str) -> Mapping[str, Any]:
        return (self.file.variables[name] if name else self.file)._attributes  # type: ignore[no-any-return]

    def read(self, name: str, index: tuple[slice, ...] = ()) -> Array:
        return np.array(self.file.variables[name].data[index])  # a copy, as the file's memory goes when it closes


@contextmanager
def opened(file: GridFile) -> Iterator[Dataset]:
    """Any container but GRIB."""
    target = files.reachable(file.location)
    with ExitStack() as stack:
        if file.container == "zarr":
            from enersweep_catalog.weather.gridded.zarr_stores import Zarr

            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("ignore")  # about metadata that is not consolidated, and stray files
            yield Zarr(target)
        elif file.container == "classic":
            from scipy.io import netcdf_file

            yield Classic(stack.enter_context(netcdf_file(stack.enter_context(local_path(file)), mmap=True)))
        else:
            import h5py

            if file.packing or not (file.content or files.is_url(target)):
                source: Any = Path(stack.enter_context(local_path(file)))
            else:
                source = io.BytesIO(file.content) if file.content else stack.enter_context(stream_for_h5py(target))
            # Each chunk is read once, so HDF5 need not keep any.
            yield Hdf5(stack.enter_context(h5py.File(source, "r", locking=False, rdcc_nbytes=0)))
