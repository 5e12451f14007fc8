"""A set of grid files as one whole. Each may hold some of the variables or some of the times."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.weather.clock import DAY, HOUR, as_dates, as_seconds, year_start
from enersweep_catalog.weather.gridded.cache import CacheFolder, folder_for
from enersweep_catalog.weather.gridded.changes import short_hash
from enersweep_catalog.weather.gridded.fields import Field, Reader
from enersweep_catalog.weather.gridded.headers import expanded, grid_files, header_of_content, is_store, read_headers
from enersweep_catalog.weather.gridded.layers import Layer, Timing
from enersweep_catalog.weather.gridded.mesh import Mesh
from enersweep_catalog.weather.gridded.records import Assembly, in_order
from enersweep_catalog.weather.gridded.vocabulary import CF
from enersweep_catalog.weather.quantities import described
from enersweep_catalog.weather.record import Record, Stamp
from enersweep_kernels.arrays import Floats, Hourly, Integers


def is_gridded(location: str) -> bool:
    if location.rstrip("/").endswith((".zarr", ".nc", ".nc4", ".nc.gz")) or Path(files.reachable(location)).is_dir():
        return True
    return (not files.is_url(location) or not is_store(location)) and bool(grid_files(location))


class Archive:
    """`fields` span the `years`, and `whole_fields` all that the files hold.

    With `cached`, the files' headers are kept in the cache.
    """

    def __init__(
        self, sources: Sequence[str] | bytes, years: tuple[int, int] | None = None, name: str = "", cached: bool = False
    ) -> None:
        self.locations = [] if isinstance(sources, bytes) else list(dict.fromkeys(chain(*map(expanded, sources))))
        self.name = name or listed(map(files.shown, self.locations), 2)
        self.folder: CacheFolder | None = None
        if isinstance(sources, bytes):
            header = header_of_content(sources, name)
        else:
            self.folder = folder_for(min(map(_base, sources))) if cached else None
            header = read_headers(self.locations, self.folder)
        if not header.meshes:
            raise InputError(f"{self.name}: holds no weather, only {listed(header.variables, 8)}. Check the download.")
        self.meshes, self.variables = header.meshes, sorted(header.variables)
        layers = [layer for layer in header.layers if layer.times.size]
        products = dict.fromkeys(layer.product for layer in layers)
        self.format = " and ".join(sorted(products.keys() - {CF} or products)) or CF
        self.format += " in GRIB" * any(layer.file.container == "grib" for layer in layers)
        self.monthly = _is_monthly(layers)
        self.whole_fields = self._fields([_by_month(layer) for layer in layers] if self.monthly else layers)
        # The hour that ends at midnight belongs to the last year.
        span = (year_start(years[0]), year_start(years[1] + 1) + HOUR - 1) if years else (-np.inf, np.inf)
        cut = (field.between(*span) for field in self.whole_fields.values())
        self.fields = {field.key: field for field in cut if field.times.size}
        if self.whole_fields and not self.fields:
            raise InputError(f"{self.name}: holds none of the years asked for. Change weather.years.")

    def _fields(self, layers: list[Layer]) -> dict[str, Field]:
        by_key: dict[str, list[Layer]] = {}
        for layer in layers:
            by_key.setdefault(layer.key, []).append(layer)
        parts = {key: [held] for key, held in by_key.items() if not key.startswith(("u@", "v@"))}
        for key in by_key:
            if key.startswith("u@") and f"v{key[1:]}" in by_key:
                parts.setdefault(f"wind_speed{key[1:]}", [by_key[key], by_key[f"v{key[1:]}"]])
                if not self.monthly:
                    parts.setdefault(f"wind_direction{key[1:]}", [by_key[key], by_key[f"v{key[1:]}"]])
        fields = {}
        for key in in_order(parts):
            first, *others = held = list(chain(*parts[key]))
            for other in others:
                if other.mesh != first.mesh or other.timing._replace(span=None) != first.timing._replace(span=None):
                    how = "on different grids" if other.mesh != first.mesh else "in different ways"
                    raise InputError(
                        f"{first.file.name} and {other.file.name} hold {described(key)} {how}. "
                        "Download them for one area and from one source."
                    )
            times = np.unique(np.concatenate([layer.times for layer in held]))
            shape = self.meshes[first.mesh].shape
            fields[key] = Field(key, first.mesh, shape, times, first.timing, tuple(map(tuple, parts[key])))
        return fields

    @property
    def mesh(self) -> Mesh:
        """That of the sun, or else of the wind, or else of the waves."""
        return self.meshes[next(iter(self.fields.values())).mesh if self.fields else next(iter(self.meshes))]

    def first_filled_cell(self) -> Integers:
        """The first cell of `mesh` that has a value, as the sea's have none in ERA5-Land."""
        for field in list(self.fields.values())[:1]:
            middle = field.times[field.times.size // 2]
            for cells in np.arange(1), np.arange(self.mesh.size):
                with Reader() as read:
                    filled = ~np.isnan(read(field.between(middle, middle), cells)[:, 0])
                if filled.any():
                    return cells[filled][:1]
        return np.zeros(1, np.int64)

    def stamp(self) -> str:
        """Changes when the data does."""
        used = [(layer.key, layer.file.digest) for field in self.fields.values() for layer in field.layers]
        return short_hash(used, [short_hash(field.times.tobytes().hex()) for field in self.fields.values()])

    def assembly(self, stamps: Stamp | None = None) -> Assembly:
        """What making records takes, without the files. `stamps` says that long steps are means, and how stamped."""
        notes: tuple[str, ...] = ()
        if self.monthly and any(len(field.components) > 1 for field in self.fields.values()):
            notes = ("The speed of monthly mean wind components understates the mean speed.",)
        height = self.fields["pressure"].layers[0].height if "pressure" in self.fields else 0
        bare = {key: replace(field, components=()) for key, field in self.fields.items()}
        return Assembly(self.name, self.format, bare, stamps, notes, {"pressure_height": height} if height else {})

    def records_at(
        self, latitude: Floats, longitude: Floats, resource: str | None = None, stamps: Stamp | None = None
    ) -> Record:
        """A batch's record, straight from the files. A place outside a quantity's grid has no values of it."""
        cells = {name: mesh.cells(latitude, longitude) for name, mesh in self.meshes.items()}
        assembly = self.assembly(stamps)
        with Reader() as reader:

            def read(key: str) -> Hourly:
                field, own = self.fields[key], cells[self.fields[key].mesh]
                values = np.full((own.size, field.times.size), np.nan, np.float32)
                if (own >= 0).any():
                    values[own >= 0] = reader(field, own[own >= 0])
                return values

            record = assembly.record(assembly.keys(resource), read)
        facts = {
            fact: np.where(cells[name] >= 0, values[cells[name]], np.nan)
            for name, mesh in self.meshes.items()
            for fact, values in mesh.facts.items()
        }
        return replace(record, by_site=facts)


def _base(written: str) -> str:
    """The folder that a file, a store or all of a pattern's files lie in."""
    if files.is_local(written) and os.path.isdir(written) and not is_store(written):  # noqa: PTH112 (never raises)
        return written
    return re.split(r"[*\[]", files.without_secrets(written).replace("\\", "/").rstrip("/"))[0].rpartition("/")[0]


def _is_monthly(layers: list[Layer]) -> bool:
    """Monthly files stamp their sums and their means at different hours of the first day."""
    if not layers or any(layer.times.size > 2 and layer.times[2] - layer.times[0] < 28 * DAY for layer in layers):
        return False
    stamps = np.unique(np.concatenate([layer.times for layer in layers if layer.key == layers[0].key]))
    gaps = np.diff(np.unique(stamps // DAY))
    return bool(gaps.size and gaps.min() >= 28 and stamps.size <= 2 * (gaps.size + 1))


def _by_month(layer: Layer) -> Layer:
    """A monthly mean of sums is one of days."""
    hours = 24 if layer.timing.sums else 1
    times = as_seconds(as_dates(layer.times, "M"))
    return replace(layer, times=times, scale=layer.scale / hours, offset=layer.offset / hours, timing=Timing("start"))
