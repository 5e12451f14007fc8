"""Tells whether a grid's file or store has changed."""

import hashlib
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from enersweep_catalog import files
from enersweep_catalog.cube.failures import until_it_passes
from enersweep_catalog.weather.gridded.vocabulary import may_be_used
from enersweep_catalog.weather.gridded.zarr_stores import MARKERS, store_options

_REMOTE_SIGNS = (
    *("size", "ETag", "etag", "md5Hash", "Content-MD5"),
    *("LastModified", "Last-Modified", "last_modified", "updated", "mtime"),
)


def short_hash(*parts: object) -> str:
    return hashlib.sha256("\0".join(map(str, parts)).encode()).hexdigest()[:16]


def content_digest(location: str) -> str:
    """A CRC, as SHA-256 would take a tenth as long as the whole run."""
    import deflate

    checksum = size = 0
    with files.opened(location) as stream:
        while piece := stream.read(1 << 18):
            checksum, size = deflate.crc32(piece, checksum), size + len(piece)
    return f"{size:x}-{checksum:08x}"


def local_stamp(path: str) -> str:
    """Its size and its date. A file also has the date of its last change of any kind, after a `/`."""
    if Path(path).is_dir():
        return short_hash(*sorted(_members(path, top=True)))
    found = Path(path).stat()
    return f"{found.st_size} {found.st_mtime_ns}/{found.st_ctime_ns}"


def _members(folder: str, *, top: bool = False) -> Iterator[str]:
    for entry in os.scandir(folder):
        if not entry.is_dir():
            found = entry.stat()
            yield f"{entry.name} {found.st_size} {found.st_mtime_ns}"
        elif not top or may_be_used(entry.name) or "time" in entry.name:
            yield from _members(entry.path)


def remote_stamp(url: str, *, store: bool) -> str:
    """What the server says of a file, or of a store's metadata. Empty if it says nothing that shows a change."""
    import fsspec

    system, path = fsspec.core.url_to_fs(url, use_listings_cache=False, **store_options(url))
    signs = []
    for each in [f"{path.rstrip('/')}/{name}" for name in MARKERS] if store else [path]:
        try:
            said = until_it_passes(partial(system.info, each), files.read_may_pass)
        except FileNotFoundError:
            continue
        signs += [f"{key} {said[key]}" for key in _REMOTE_SIGNS if said.get(key)]
    return short_hash(*signs) if signs else ""
