"""The cache of gridded weather: a folder for each archive, on disk or on an object store.

A piece is a file of float32 rows, one for each cell: some steps of one series, and then a checksum. Its name says all
that its content depends on, and it is written whole or not at all. So runs share the cache without any lock.
"""

import errno
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.cube.failures import is_store_failure, until_it_passes
from enersweep_catalog.cube.location import cube_location, filesystem
from enersweep_catalog.errors import InputError, RunError
from enersweep_catalog.saving import save
from enersweep_catalog.weather.clock import stamp_text
from enersweep_catalog.weather.gridded.changes import short_hash
from enersweep_kernels.arrays import Hourly, Integers
from enersweep_kernels.site_major import copy_checked_rows

# Raise it when a piece or a header of the same files would come out differently.
_VERSION = 1
_FOLDER = re.compile(r"grid\d+-[\w.-]*-[0-9a-f]{16}")
PIECE = re.compile(
    r"(?P<key>.+)_(?P<tile>\w+-\d+)_(?P<span>-?\d+_-?\d+)_(?P<files>\w+)_(?P<content>\w+)_(?P<cells>\w+)\.f32"
)
ABOUT = "source.txt"
LAND_SUFFIX = ".land"
"""Of the files in which the same cache keeps what land layers gave."""
# So that a row of zeros, as a crash can leave, does not pass.
_CHECK_BASE = np.uint32(0x9E3779B9)
_GAP_WORTH_SKIPPING = 65_536


def cache_root() -> str:
    return cube_location(os.environ.get("ENERSWEEP_CACHE") or str(files.home() / "cache"))


@dataclass(frozen=True)
class CacheFolder:
    location: str
    source: str = ""
    """The folder of the archive's files."""

    def path(self, name: str) -> str:
        return f"{self.location}/{name}"

    @contextmanager
    def _worded(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not is_store_failure(error):
                raise
            full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            problem = "is on a full disk" if full else f"cannot be used ({getattr(error, 'strerror', None) or error})"
            remedy = "Make room, as with enersweep cache --clear, or set" if full else "Mend it, or set"
            message = f"the weather cache {self.location} {problem}. {remedy} ENERSWEEP_CACHE to another place"
            raise RunError(files.without_secrets(f"{message}, and run again; what was read is kept.")) from None

    def listing(self) -> dict[str, dict[str, Any]]:
        """What the store says of each file, by name."""
        system, folder = filesystem(self.location)
        with self._worded(), suppress(FileNotFoundError):
            found = until_it_passes(lambda: system.ls(folder, detail=True), files.read_may_pass)
            return {files.shown(each["name"]): each for each in found}
        return {}

    def read(self, name: str) -> bytes:
        system, folder = filesystem(self.location)
        return bytes(system.cat_file(f"{folder}/{name}"))

    def write(self, name: str, content: bytes | memoryview) -> None:
        with self._worded():
            until_it_passes(lambda: save(self.path(name), content))

    def label(self) -> None:
        if self.size_of(ABOUT) is None:
            self.write(ABOUT, self.source.encode())

    def size_of(self, name: str) -> int | None:
        system, folder = filesystem(self.location)
        with suppress(OSError):
            return int(system.size(f"{folder}/{name}"))
        return None

    def remove(self, names: Sequence[str]) -> None:
        system, folder = filesystem(self.location)
        for name in names:
            with self._worded(), suppress(FileNotFoundError):
                system.rm_file(f"{folder}/{name}")

    def clear(self) -> None:
        system, folder = filesystem(self.location)
        with self._worded(), suppress(FileNotFoundError):
            system.rm(folder, recursive=True)

    @staticmethod
    def contents(names: Iterable[str]) -> str:
        """The series and the days of the pieces with these names."""
        names = list(names)
        if columns := sorted({name.partition("-")[0] for name in names if name.endswith(LAND_SUFFIX)}):
            return f"land: {', '.join(columns)}"
        pieces = list(filter(None, map(PIECE.fullmatch, names)))
        if not pieces:
            return "headers only"
        times = [float(edge) for piece in pieces for edge in piece["span"].split("_")]
        keys = ", ".join(sorted({piece["key"].replace("-", "@") for piece in pieces}))
        return f"{keys}; {stamp_text(min(times))[:10]} to {stamp_text(max(times))[:10]}"

    def write_piece(self, name: str, values: Hourly) -> None:
        rows = np.empty((len(values), values.shape[1] + 1), "<u4")
        rows[:, :-1] = values.view(np.uint32)
        rows[:, -1] = rows[:, :-1].sum(axis=1, dtype=np.uint32) + _CHECK_BASE
        self.write(name, rows.data.cast("B"))

    def read_ranges(self, ranges: Sequence[tuple[str, int, int]]) -> Iterator[bytes]:
        """The bytes from a start to an end of each file. A file that has gone gives none."""
        places = [files.reachable(self.path(name)) for name, _, _ in ranges]
        with self._worded():
            if places and files.is_url(places[0]):
                system = filesystem(places[0])[0]

                def fetch() -> list[Any]:
                    starts, ends = ([each[edge] for each in ranges] for edge in (1, 2))
                    got = system.cat_ranges([system._strip_protocol(each) for each in places], starts, ends)
                    for error in got:
                        if isinstance(error, Exception) and not isinstance(error, FileNotFoundError):
                            raise error
                    return list(got)

                yield from (each if isinstance(each, bytes) else b"" for each in until_it_passes(fetch))
                return
            for place, (_, start, end) in zip(places, ranges, strict=True):
                try:
                    with Path(place).open("rb", buffering=0) as stream:
                        stream.seek(start)
                        yield stream.read(end - start)
                except FileNotFoundError:
                    yield b""


def folder_for(source: str) -> CacheFolder:
    word = re.sub(r"[^\w.-]", "_", files.shown(source), flags=re.ASCII)[:40]
    return CacheFolder(f"{cache_root()}/grid{_VERSION}-{word}-{short_hash(source)}", source)


def cache_folders() -> list[CacheFolder]:
    """Only folders that enersweep made, whatever else lies beside them."""
    root = CacheFolder(cache_root())
    folders = []
    for name in filter(_FOLDER.fullmatch, sorted(root.listing())):
        source = name
        with suppress(OSError):
            source = root.read(f"{name}/{ABOUT}").decode(errors="replace")
        folders.append(CacheFolder(root.path(name), source))
    return folders


class Piece(NamedTuple):
    name: str
    start: int
    """Its first step, counted from the first that the study uses. It may start earlier."""
    steps: int


@dataclass(frozen=True)
class CachedFields:
    """Where the cache holds what a study reads. It goes to the workers, in place of the files' headers."""

    folder: CacheFolder
    pieces: Mapping[str, Mapping[str, Sequence[Piece]]]
    """By key and by list of cells."""
    cell_lists: Mapping[str, Integers]
    """Each is sorted."""
    failures: Mapping[str, str]
    """By key: why its files could not be read."""

    def locations(self) -> list[str]:
        sound = (lists for key, lists in self.pieces.items() if key not in self.failures)
        return [self.folder.path(piece.name) for lists in sound for pieces in lists.values() for piece in pieces]

    def read(self, key: str, cells: Integers, steps: int) -> Hourly:
        """(cells, steps) values."""
        if key in self.failures:
            raise InputError(self.failures[key])
        out, ranges, targets = np.empty((cells.size, steps), np.float32), [], []
        for name, pieces in self.pieces[key].items():
            held = self.cell_lists[name]
            rows = np.searchsorted(held, cells).clip(max=held.size - 1)
            sites = np.flatnonzero(held[rows] == cells)
            sites = sites[np.argsort(rows[sites], kind="stable")]
            apart = np.diff(rows[sites]) * 4 * pieces[0].steps > _GAP_WORTH_SKIPPING
            for run in np.split(sites, np.flatnonzero(apart) + 1) if sites.size else ():
                first, end = int(rows[run[0]]), int(rows[run[-1]]) + 1
                for piece in pieces:
                    ranges.append((piece.name, first * 4 * (piece.steps + 1), end * 4 * (piece.steps + 1)))
                    targets.append((piece, run, rows[run] - first))
        for (_, start, end), content, (piece, run, own) in zip(
            ranges, self.folder.read_ranges(ranges), targets, strict=True
        ):
            stored = np.frombuffer(content, "<u4").reshape(-1, piece.steps + 1) if len(content) == end - start else None
            if stored is None or not copy_checked_rows(stored, own, run, piece.start, _CHECK_BASE, out.view(np.uint32)):
                self.folder.remove([piece.name])
                raise RunError("a part of the weather cache was damaged, or removed during the run. Run again.")
        return out
