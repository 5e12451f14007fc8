"""Plans and does the copying of what a study needs of an archive into the cache, each stored chunk once."""

import hashlib
import math
import re
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, RunError, readable_size
from enersweep_catalog.weather.gridded.archive import Archive
from enersweep_catalog.weather.gridded.cache import PIECE, CachedFields, CacheFolder, Piece
from enersweep_catalog.weather.gridded.changes import local_stamp, short_hash
from enersweep_catalog.weather.gridded.fields import Field, Reader, chunk_numbers
from enersweep_kernels.arrays import Flags, Integers

# A piece aims at this many values. It may hold four times as many to span a week, and always holds whole chunks.
_VALUES_PER_PIECE, _WEEK = 4_000_000, 168
_LONGEST_PIECE_SECONDS = 3.0
# Rough costs on one core, from the layouts of `make bench-grid`.
_SECONDS_PER_CHUNK = {"hdf5": 3e-5, "classic": 0.0, "zarr": 4e-5, "grib": 4e-4}
_SECONDS_PER_LAYER, _SECONDS_PER_STORED_VALUE = 8e-4, 7e-9
_SECONDS_PER_VALUE, _SECONDS_TO_INFLATE, _SECONDS_TO_FETCH = 3e-9, 1e-8, 2e-8
_NOT_WORTH_CACHING_SECONDS, _SITES_READ_TOGETHER = 0.25, 64
_ABANDONED_SECONDS = 3600


class IngestTask(NamedTuple):
    """Pieces that come from the same files, which are then opened once."""

    cells: Integers
    fields: dict[str, Field]
    """By the name of its piece."""


def reading_seconds(part: Field, cells: Integers) -> float:
    """Roughly how long these cells of a field take to read from its files."""
    touched, seconds = dict[tuple[int, ...], int](), 0.0
    for layer in part.layers:
        if layer.chunk not in touched:
            touched[layer.chunk] = np.unique(chunk_numbers(cells, part.shape, layer.chunk)).size
        chunks = touched[layer.chunk] * -(-layer.times.size // layer.chunk[0])
        per_value = _SECONDS_PER_VALUE + _SECONDS_TO_INFLATE * layer.deflated
        per_value += _SECONDS_TO_FETCH * files.is_url(layer.file.location)
        per_chunk = _SECONDS_PER_CHUNK[layer.file.container] + per_value * math.prod(layer.chunk)
        seconds += _SECONDS_PER_LAYER + chunks * per_chunk
    return seconds


def gains_from_cache(needed: Mapping[Field, Integers]) -> bool:
    """False for local files that are read in a moment, or that already hold each cell's years together.

    `needed` has each site's cell, in the sites' order.
    """
    seconds, by_site = 0.0, True
    for part, cells in needed.items():
        if any(files.is_url(layer.file.location) for layer in part.layers):
            return True
        seconds += reading_seconds(part, cells) * -(-cells.size // _SITES_READ_TOGETHER)
        chunk, group = part.layers[0].chunk, np.arange(cells.size) // _SITES_READ_TOGETHER
        reads = len(np.unique(np.column_stack([group, chunk_numbers(cells, part.shape, chunk)]), axis=0))
        by_site &= chunk[0] >= 4000 and reads * chunk[1] * chunk[2] <= 1.5 * cells.size
        by_site &= not any(layer.file.packing for layer in part.layers)
    return seconds > _NOT_WORTH_CACHING_SECONDS and not by_site


@dataclass
class Ingest:
    """What the cache already holds for a study, and the tasks that add the rest."""

    folder: CacheFolder
    pieces: dict[str, dict[str, list[Piece]]] = field(default_factory=dict)
    cell_lists: dict[str, Integers] = field(default_factory=dict)
    tasks: list[IngestTask] = field(default_factory=list)
    outdated: list[str] = field(default_factory=list)
    seconds: float = 0
    new_bytes: int = 0

    @property
    def sources(self) -> list[str]:
        """The files that the tasks read."""
        parts = (part for task in self.tasks for part in task.fields.values())
        return list(dict.fromkeys(layer.file.location for part in parts for layer in part.layers))

    def prepare(self) -> None:
        """Make room, and write what must be there before any piece."""
        self.folder.remove(self.outdated)
        self.folder.label()
        if not files.is_url(self.folder.location):
            free = shutil.disk_usage(self.folder.location).free
            if self.new_bytes > free:
                raise RunError(
                    f"the weather needs {readable_size(self.new_bytes)} in {self.folder.location}, and its disk has "
                    f"{readable_size(free)} free. Make room, as with enersweep cache --clear, or set ENERSWEEP_CACHE."
                )
        for cells in {_list_name(task.cells): task.cells for task in self.tasks}.values():
            self.folder.write(f"{_list_name(cells)}.cells", cells.astype("<i8").tobytes())

    def result(self, failures: Mapping[str, str]) -> CachedFields:
        return CachedFields(self.folder, self.pieces, self.cell_lists, dict(failures))


def plan_ingest(archive: Archive, needed: Mapping[Field, Integers], folder: CacheFolder) -> Ingest:
    """`needed` holds the cells to read of each of the archive's fields."""
    listing, ingest = folder.listing(), Ingest(folder)
    stored: dict[tuple[str, str], list[re.Match[str]]] = {}
    for found in filter(None, map(PIECE.fullmatch, sorted(listing))):
        stored.setdefault((found["key"], found["tile"]), []).append(found)
    abandoned = time.time() - _ABANDONED_SECONDS
    ingest.outdated = [n for n, said in listing.items() if n.endswith(".partial") and said.get("mtime", 0) < abandoned]
    tasks: dict[tuple[object, ...], IngestTask] = {}
    lists = cache(partial(_stored_list, folder))
    for used, wanted in needed.items():
        whole, pieces = archive.whole_fields[used.key], ingest.pieces.setdefault(used.key, {})
        origin, cuts = int(np.searchsorted(whole.times, used.times[0])), _cuts(used)
        for tile, cells in _tiles(whole, np.unique(wanted)):
            tile_name, missing = f"{used.mesh}-{tile}", np.ones(used.times.size, bool)
            for found in stored.get((_safe(used.key), tile_name), ()):
                part, held = whole.between(*map(int, found["span"].split("_"))), lists(found["cells"])
                if not part.times.size or (digests := _digests(part))[0] != found["files"]:
                    continue  # of other files in the same folder
                size = held.size * 4 * (part.times.size + 1)
                if digests[1] != found["content"] or listing[found[0]]["size"] != size:
                    ingest.outdated.append(found[0])
                    continue
                start = int(np.searchsorted(whole.times, part.times[0])) - origin
                covered = slice(max(start, 0), max(start + part.times.size, 0))
                if missing[covered].any() and np.isin(cells, held).all():
                    missing[covered], ingest.cell_lists[found["cells"]] = False, held
                    pieces.setdefault(found["cells"], []).append(Piece(found[0], start, part.times.size))
            listed = _list_name(cells)
            for start, stop in _slabs(used, cells, cuts, missing):
                part = whole.between(used.times[start], used.times[stop - 1])
                span = f"{part.times[0]:.0f}_{part.times[-1]:.0f}"
                name = "_".join([_safe(used.key), tile_name, span, *_digests(part), f"{listed}.f32"])
                together = (span, listed, frozenset(layer.file for layer in part.layers))
                tasks.setdefault(together, IngestTask(cells, {})).fields[name] = part
                ingest.cell_lists[listed] = cells
                pieces.setdefault(listed, []).append(Piece(name, start, stop - start))
                ingest.seconds += reading_seconds(part, cells) + cells.size * (stop - start) * _SECONDS_PER_STORED_VALUE
                ingest.new_bytes += cells.size * 4 * (stop - start + 1)
    # By file, so that a zip's member is unpacked once.
    ingest.tasks = sorted(tasks.values(), key=lambda task: next(iter(task.fields.values())).layers[0].file[:4])
    return ingest


def ingest_task(folder: CacheFolder, task: IngestTask) -> dict[str, str]:
    """Write a task's pieces, unless another run has. Gives, by key, why a field could not be read."""
    failures = {}
    with Reader([part.key for part in task.fields.values()]) as read:
        for name, part in task.fields.items():
            if folder.size_of(name) == task.cells.size * 4 * (part.times.size + 1):
                continue
            try:
                values = read(part, task.cells)
            except InputError as error:
                failures[part.key] = str(error)
                continue
            for file in {layer.file for layer in part.layers if " " in layer.file.stamp}:
                if local_stamp(files.reachable(file.location)).split("/")[0] != file.stamp.split("/")[0]:
                    raise RunError(f"{file.name} changed during the run. Run again once it is complete.")
            folder.write_piece(name, values)
    return failures


def _safe(key: str) -> str:
    return key.replace("@", "-")


def _list_name(cells: Integers) -> str:
    return hashlib.sha256(cells.astype("<i8").tobytes()).hexdigest()[:16]


def _stored_list(folder: CacheFolder, name: str) -> Integers:
    """Empty if it is lost or damaged."""
    with suppress(OSError, ValueError):
        cells = np.frombuffer(folder.read(f"{name}.cells"), "<i8").astype(np.int64)
        if _list_name(cells) == name:
            return cells
    return np.empty(0, np.int64)


def _digests(part: Field) -> tuple[str, str]:
    """One of which files a piece comes from, and one of what they hold."""
    places = [(files.without_secrets(each.file.location), each.file.member, each.name) for each in part.layers]
    contents = [(each.file.digest, each.first, float(each.scale), float(each.offset)) for each in part.layers]
    return short_hash(places)[:8], short_hash(contents, hashlib.sha256(part.times.tobytes()).hexdigest())


def _tiles(whole: Field, cells: Integers) -> Iterator[tuple[int, Integers]]:
    """The cells by tile. A tile is whole chunks, and depends on the files alone, so later studies find its pieces."""
    steps, rows, columns = whole.layers[0].chunk
    chunks = max(1, _VALUES_PER_PIECE // (max(steps, _WEEK) * rows * columns))
    across = min(chunks, -(-whole.shape[1] // columns))
    tile = chunk_numbers(cells, whole.shape, (rows * (chunks // across), columns * across))
    order = np.argsort(tile, kind="stable")
    for part in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
        yield int(tile[part[0]]), cells[part]


def _cuts(used: Field) -> Integers:
    """The steps at which a piece may start, as no stored chunk runs across them."""
    inside = np.zeros(used.times.size, bool)
    for layer in used.components[0]:
        later = np.flatnonzero((layer.first + np.arange(layer.times.size)) % layer.chunk[0])
        inside[np.searchsorted(used.times, layer.times[later[later > 0]]).clip(max=inside.size - 1)] = True
    return np.flatnonzero(~inside)


def _slabs(used: Field, cells: Integers, cuts: Integers, missing: Flags) -> Iterator[tuple[int, int]]:
    """The missing steps, cut into pieces."""
    if not missing.any():
        return
    aim = max(_VALUES_PER_PIECE / cells.size, min(_WEEK, 4 * _VALUES_PER_PIECE / cells.size))
    per_step = reading_seconds(used, cells) / len(used.components) / used.times.size
    aim = min(aim, _LONGEST_PIECE_SECONDS / per_step)
    for start, end in np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).tolist():
        stops = np.append(cuts[(cuts > start) & (cuts < end)], end)
        while start < end:
            furthest = np.searchsorted(stops, start + aim, "right") - 1
            stop = int(stops[max(furthest, np.searchsorted(stops, start, "right"))])
            yield start, stop
            start = stop
