"""Finds a grid's files and reads their headers. These are cached, as an archive can have thousands of files."""

import io
import json
import os
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.cube.failures import is_store_failure, until_it_passes
from enersweep_catalog.errors import InputError, RunError
from enersweep_catalog.weather.gridded.cache import CacheFolder
from enersweep_catalog.weather.gridded.cf import cf_header
from enersweep_catalog.weather.gridded.changes import content_digest, local_stamp, remote_stamp, short_hash
from enersweep_catalog.weather.gridded.containers import files_in, opened
from enersweep_catalog.weather.gridded.grib import grib_header
from enersweep_catalog.weather.gridded.layers import GridFile, Header, Layer, Timing
from enersweep_catalog.weather.gridded.mesh import Mesh
from enersweep_catalog.weather.gridded.nrel import is_nrel, nrel_header
from enersweep_catalog.weather.gridded.zarr_stores import MARKERS

# Files count by their content, so that a new copy is no change, until this much has been read for it.
_HASHED_BYTES, _LARGEST_HASHED = 2e9, 500e6
_INDEX = "headers.npz"
_FILE_ENDINGS = r"\.(nc4?|cdf|gz|h5|hdf5?|zip|gri?b2?)(\?|$)"
_NO_GRID = "is not NetCDF, Zarr, GRIB, HDF5 or a zip of them. Name the grid's files alone."


def is_store(location: str) -> bool:
    target = files.reachable(location)
    if files.is_url(target):
        return not re.search(_FILE_ENDINGS, target)
    return any(Path(target, name).is_file() for name in MARKERS)


def _grids_under(folder: Path) -> Iterator[str]:
    for path in sorted(each for each in folder.iterdir() if not each.name.startswith(".")):
        if path.is_dir() and not is_store(str(path)):
            yield from _grids_under(path)
        elif grid_files(str(path)):
            yield str(path)


def expanded(location: str) -> list[str]:
    """The files that a pattern matches, or that a folder holds."""
    import fsspec

    if files.is_local(location) and os.path.isdir(location) and not is_store(location):  # noqa: PTH112 (never raises)
        found = list(_grids_under(Path(location)))
    elif not re.search(r"[*\[]", location.partition("?")[0]) or Path(location).exists():
        return [location]
    else:
        system, pattern = fsspec.core.url_to_fs(location)
        paths = (path for path in sorted(system.glob(pattern)) if not path.endswith(".idx"))  # cfgrib's own
        found = [system.unstrip_protocol(path) if files.is_url(location) else path for path in paths]
    if not found:
        raise InputError(f"no grid file matches {files.without_secrets(location)}. Check the path.")
    return found


@files.patiently
def grid_files(location: str) -> list[GridFile]:
    """The grids at a location: none, itself, or a zip's members."""
    if is_store(location):
        return [GridFile(location, "zarr")]
    with files.opened(location) as stream:
        return files_in(stream, location)


@contextmanager
def naming_faults(name: str, *, remote: bool) -> Iterator[None]:
    """Words whatever goes wrong in reading a file, of which each library raises its own kinds."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if name in str(error) else f"{name}: {error}") from None
    except Exception as error:
        damage = ValueError | RuntimeError | LookupError | TypeError | EOFError | zipfile.BadZipFile | zlib.error
        if not isinstance(error, damage) and not is_store_failure(error):
            raise
        remedy = "Check its server, and run again." if remote and is_store_failure(error) else "Download it again."
        raise InputError(files.without_secrets(f"{name}: cannot be read ({str(error)[:200]}). {remedy}")) from None


def _header(held: Sequence[GridFile], name: str) -> Header:
    if not held:
        raise InputError(f"{name}: {_NO_GRID}")
    header = Header()
    for file in held:
        remote = files.is_url(file.location)
        with naming_faults(file.name, remote=remote):
            header.add(until_it_passes(partial(_read, file), files.read_may_pass) if remote else _read(file))
    return header


def _read(file: GridFile) -> Header:
    if file.container == "grib":
        return grib_header(file)
    with opened(file) as dataset:
        return (nrel_header if is_nrel(dataset) else cf_header)(dataset, file)


def header_of_content(content: bytes, name: str) -> Header:
    return _header([file._replace(content=content) for file in files_in(io.BytesIO(content), name)], name)


def read_headers(locations: Sequence[str], folder: CacheFolder | None = None) -> Header:
    """All the files' layers. With a `folder`, only the headers of new and changed files are read."""
    known, meshes = _stored(folder) if folder else ({}, {})
    whole, hashed, changed = Header(), 0.0, False
    for location in locations:
        files.require(location)
        target, key = files.reachable(location), files.without_secrets(location)
        remote = files.is_url(target)
        with naming_faults(files.shown(location), remote=remote):
            stamp = remote_stamp(target, store=is_store(location)) if remote else local_stamp(target)
        size = int(stamp.split()[0]) if " " in stamp else np.inf
        hashed += size if size < _LARGEST_HASHED else 0
        # A server may give no more than a file's size, so remote stores are opened each time.
        if stamp and known.get(key, {}).get("stamp") == stamp and not (remote and is_store(location)):
            whole.add(_restored(known[key], location, meshes))
            continue
        by_content = size < _LARGEST_HASHED and hashed < _HASHED_BYTES
        digest = content_digest(location) if by_content else short_hash(stamp.partition("/")[0])
        held = [file._replace(digest=digest, stamp=stamp) for file in grid_files(location)]
        header = _header(held, files.shown(location))
        whole.add(header)
        if not (remote and is_store(location)):
            known[key], changed = _plain(header, stamp), True
    if folder and changed:
        with suppress(InputError, RunError):  # they are then read again next time
            _store(folder, known, meshes | whole.meshes)
    return whole


def _plain(header: Header, stamp: str) -> dict[str, Any]:
    """A file's header as JSON. Its location is left out, as it may hold a secret."""
    layers = []
    for layer in header.layers:
        times, steps = layer.times, np.diff(layer.times)
        even = steps.size and (steps == steps[0]).all()
        stamps = {"start": times[0], "step": steps[0], "count": times.size} if even else times.tolist()
        messages = None if layer.messages is None else layer.messages.tolist()
        layers.append({**vars(layer), "file": layer.file[1:-1], "times": stamps, "messages": messages})
    return {"stamp": stamp, "layers": layers, "meshes": list(header.meshes), "variables": header.variables}


def _restored(plain: dict[str, Any], location: str, meshes: dict[str, Mesh]) -> Header:
    layers = []
    for each in plain["layers"]:
        stamps, messages = each["times"], each["messages"]
        even = isinstance(stamps, dict)
        layers.append(
            replace(
                Layer(**each),
                file=GridFile(location, *each["file"]),
                times=stamps["start"] + stamps["step"] * np.arange(stamps["count"])
                if even
                else np.array(stamps, float),
                chunk=tuple(each["chunk"]),
                fills=tuple(each["fills"]),
                timing=Timing(*each["timing"]),
                messages=messages and np.array(messages),
            )
        )
    return Header(layers, {name: meshes[name] for name in plain["meshes"]}, plain["variables"])


def _store(folder: CacheFolder, known: dict[str, Any], meshes: dict[str, Mesh]) -> None:
    arrays, listed = dict[str, Any](), {}
    for name in {name for plain in known.values() for name in plain["meshes"]}:
        mesh = meshes[name]
        listed[name] = [mesh.usual_step, list(mesh.facts)]
        parts = {"latitude": mesh.latitude, "longitude": mesh.longitude, **mesh.facts}
        arrays |= {f"{name}_{part}": values for part, values in parts.items()}
    buffer = io.BytesIO()
    np.savez(buffer, text=np.frombuffer(json.dumps([known, listed]).encode(), np.uint8), **arrays)
    folder.label()
    folder.write(_INDEX, buffer.getvalue())


def _stored(folder: CacheFolder) -> tuple[dict[str, Any], dict[str, Mesh]]:
    try:
        arrays = np.load(io.BytesIO(folder.read(_INDEX)), allow_pickle=False)
        known, listed = json.loads(arrays["text"].tobytes())
        return known, {
            name: Mesh(
                arrays[f"{name}_latitude"],
                arrays[f"{name}_longitude"],
                tuple(step),
                {fact: arrays[f"{name}_{fact}"] for fact in facts},
            )
            for name, (step, facts) in listed.items()
        }
    except Exception:  # absent, damaged or out of reach: the files themselves are then read
        return {}, {}
