"""ERA5 and MERRA-2 grids in NetCDF or Zarr, read for a few cells at a time."""

import hashlib
import io
import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.cube.failures import is_store_failure, until_it_passes
from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.weather.clock import DAY, HOUR, as_dates, as_seconds, year_start
from enersweep_catalog.weather.formats.content import NETCDF_MARKS
from enersweep_catalog.weather.quantities import RADIATION, in_fixed_unit, is_unit
from enersweep_catalog.weather.record import Record, Series
from enersweep_kernels.arrays import Array, Floats, Hourly, Integers, as_hourly

# Each quantity's names in ERA5 (short and long) and MERRA-2, and its unit where the file states none.
_VARIABLES = {
    "ghi": ("ssrd surface_solar_radiation_downwards swgdn", "J/m2"),
    "bhi": ("fdir total_sky_direct_solar_radiation_at_surface", "J/m2"),
    "temp_air": ("t2m 2m_temperature", "K"),
    "pressure": ("sp surface_pressure ps", "Pa"),
    "hs": ("swh significant_height_of_combined_wind_waves_and_swell", "m"),
    "te": ("mwp mean_wave_period", "s"),
    "tp": ("pp1d peak_wave_period", "s"),
    "wave_direction": ("mwd mean_wave_direction", "°"),
}
_WIND = re.compile(
    r"(?P<part>u|v|si|ws)(?P<height>\d+)m?|(?P<level>\d+)m_(?:(?P<side>u|v)_component_of_wind|wind_speed)"
)
_RESOURCES = {
    "sun": ("ghi", "bhi", "temp_air"),
    "wind": ("u@", "v@", "wind", "temp_air", "pressure"),
    "waves": ("hs", "te", "tp", "wave"),
}
_AXES = {"time": ("valid_time", "time"), "latitude": ("latitude", "lat"), "longitude": ("longitude", "lon")}
_BYTES_PER_READ = 32e6
_HASHED_BYTES = 500e6


@files.patiently
def is_gridded(location: str) -> bool:
    if location.rstrip("/").endswith((".zarr", ".nc", ".nc4", ".nc.gz")) or Path(files.reachable(location)).is_dir():
        return True
    with files.opened(location) as stream:
        return stream.read(4) in NETCDF_MARKS


def _expanded(location: str) -> list[str]:
    import fsspec

    if not re.search(r"[*\[]", location.partition("?")[0]) or Path(location).exists():
        return [location]
    system, pattern = fsspec.core.url_to_fs(location)
    found = [system.unstrip_protocol(path) if files.is_url(location) else path for path in sorted(system.glob(pattern))]
    if not found:
        raise InputError(f"no file matches {files.without_secrets(location)}. Check the pattern.")
    return found


def open_grid_file(source: str | bytes, name: str) -> Any:
    """A lazy dataset whose dimensions are time, latitude and longitude."""
    import xarray

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about metadata that is not consolidated, and unused variables
            dataset = xarray.open_dataset(**_opening(source), decode_timedelta=False, chunks=None, cache=False)
    except InputError:
        raise
    except Exception as error:  # each backend raises its own kinds
        reason = files.without_secrets(str(error))[:200]
        raise InputError(f"{name}: cannot be read as NetCDF or Zarr ({reason}). Unpack a zip first.") from None
    for axis, spellings in _AXES.items():
        found = next((word for word in spellings if word in dataset.variables and dataset[word].ndim <= 1), None)
        if found is None or (axis == "time" and dataset[found].dtype.kind != "M"):
            raise InputError(f"{name}: has no usable {axis} coordinate. Download it with its coordinates.")
        dataset = dataset.expand_dims(found) if dataset[found].ndim == 0 else dataset
        if found != axis:
            dataset = dataset.drop_vars(axis, errors="ignore").rename({found: axis})
    return dataset


@files.patiently
def _opening(source: str | bytes) -> dict[str, Any]:
    import fsspec

    if isinstance(source, bytes):
        return {"filename_or_obj": io.BytesIO(source), "engine": "scipy" if source[:3] == b"CDF" else "h5netcdf"}
    target = files.reachable(source)
    files.require(source)
    if Path(target).is_dir() or (files.is_url(target) and not re.search(r"\.(nc4?|cdf|gz|h5)(\?|$)", target)):
        options = {"storage_options": {"token": "anon"}} if target.startswith("gs://gcp-public-data") else {}
        return {"filename_or_obj": target, "engine": "zarr", **options}
    with files.opened(source) as stream:
        mark = stream.read(3)
    if mark[:2] == b"\x1f\x8b" or (mark == b"CDF" and files.is_url(target)):  # neither can be read in parts
        return _opening(files.read_bytes(source))
    opened = fsspec.open(target, "rb").open() if files.is_url(target) else target
    return {"filename_or_obj": opened, "engine": "scipy" if mark == b"CDF" else "h5netcdf"}


def _key_of(variable: str) -> str | None:
    if wind := _WIND.fullmatch(variable.lower()):
        part = wind["part"] or wind["side"]
        return f"{part if part in ('u', 'v') else 'wind_speed'}@{wind['height'] or wind['level']}"
    return next((key for key, (names, _) in _VARIABLES.items() if variable.lower() in names.split()), None)


class Grid:
    """Files on one grid, which may each hold some of the variables or some of the times."""

    def __init__(self, sources: Sequence[str] | bytes, years: tuple[int, int] | None = None, name: str = "") -> None:
        self.locations = (
            [] if isinstance(sources, bytes) else [each for source in sources for each in _expanded(source)]
        )
        self.name = name or listed(map(files.shown, self.locations), 2)
        opened = (
            [open_grid_file(sources, name)]
            if isinstance(sources, bytes)
            else [open_grid_file(each, files.shown(each)) for each in self.locations]
        )
        self.latitude, self.longitude = (
            opened[0][axis].to_numpy().astype(float).round(5) for axis in ("latitude", "longitude")
        )
        for part in opened:
            if not all(np.array_equal(part[axis], opened[0][axis]) for axis in ("latitude", "longitude")):
                raise InputError(f"{self.name}: the files are on different grids. Download them for one area.")
        self.format = (
            "MERRA-2"
            if any(str(v).isupper() and _key_of(str(v)) for part in opened for v in part.data_vars)
            else "ERA5"
        )
        steps = np.diff(np.unique(as_dates(np.concatenate([_stamps(part) for part in opened]), "D")).astype(np.int64))
        self._monthly = bool(steps.size and steps.min() >= 28)
        self.parts = [part for part in (self._within(part, years) for part in opened) if part.sizes["time"]]
        if not self.parts:
            raise InputError(f"{self.name}: holds none of the years asked for. Change weather.years.")
        self.times = np.unique(np.concatenate([self._times(part) for part in self.parts]))
        self.step = float(np.median(np.diff(self.times))) if self.times.size > 1 else HOUR
        self.keys = {key for part in self.parts for variable in part.data_vars if (key := _key_of(str(variable)))}
        self.variables = sorted({str(variable) for part in self.parts for variable in part.data_vars})

    def _times(self, part: Any) -> Floats:
        """Monthly files stamp their sums and their means at different hours of the first day."""
        return as_seconds(as_dates(_stamps(part), "M")) if self._monthly else _stamps(part)

    def _within(self, part: Any, years: tuple[int, int] | None) -> Any:
        """Cloud stores pad their time axis, and state the span that has data."""
        start, end = (year_start(years[0]), year_start(years[1] + 1) + HOUR) if years else (-np.inf, np.inf)
        if "valid_time_start" in part.attrs and "valid_time_stop" in part.attrs:
            first, last = as_seconds(
                np.array([part.attrs["valid_time_start"], part.attrs["valid_time_stop"]], "datetime64[s]")
            )
            start, end = max(start, first), min(end, last + DAY)
        rows = np.flatnonzero((_stamps(part) >= start) & (_stamps(part) < end))
        return part.isel(time=slice(rows[0], rows[-1] + 1) if rows.size else slice(0))

    def stamp(self) -> str:
        """Changes when the data does. Large files count by size and date, and remote stores by their axes."""
        checksum = hashlib.sha256(self.times.tobytes() + " ".join(self.variables).encode())
        for location in (each for each in self.locations if not files.is_url(each)):
            path = Path(files.reachable(location))
            if path.is_file() and path.stat().st_size < _HASHED_BYTES:
                checksum.update(files.digest(location).encode())
            else:
                for member in sorted(path.rglob("*")) if path.is_dir() else [path]:
                    checksum.update(f"{member.stat().st_size} {member.stat().st_mtime_ns}".encode())
        return checksum.hexdigest()

    def cells(self, latitude: Floats, longitude: Floats) -> tuple[Integers, Integers]:
        """The row and column of the cell that holds each place, or -1 outside the grid."""
        usual = (0.5, 0.625) if self.format == "MERRA-2" else (0.25, 0.25)
        meridians = np.unwrap(self.longitude, period=360)
        west = (meridians[0] + meridians[-1]) / 2 - 180
        rows = _nearest(self.latitude, latitude, usual[0])
        columns = _nearest(meridians, (longitude - west) % 360 + west, usual[1])
        inside = (rows >= 0) & (columns >= 0)
        return np.where(inside, rows, -1), np.where(inside, columns, -1)

    def holds(self, resource: str) -> bool:
        return any(key.startswith({"sun": "ghi", "wind": ("u@", "wind"), "waves": "hs"}[resource]) for key in self.keys)  # type: ignore[arg-type]

    def records(self, rows: Integers, columns: Integers, resource: str | None = None) -> list[Record]:
        keys = [key for key in self.keys if resource is None or key.startswith(_RESOURCES[resource])]
        remote = any(files.is_url(files.reachable(each)) for each in self.locations)
        try:
            values, timing = until_it_passes(
                lambda: self._read(keys, rows, columns), lambda error: remote and files.read_may_pass(error)
            )
        except Exception as error:
            if not isinstance(error, ValueError | RuntimeError) and not is_store_failure(error):
                raise
            remedy = "Check its server, and run again." if remote and is_store_failure(error) else "Download it again."
            raise InputError(files.without_secrets(f"{self.name}: cannot be read ({error}). {remedy}")) from None
        notes = []
        for eastward in [key for key in values if key.startswith("u@") and f"v{key[1:]}" in values]:
            if f"wind_speed{eastward[1:]}" not in values:
                values[f"wind_speed{eastward[1:]}"] = np.hypot(values[eastward], values[f"v{eastward[1:]}"])
                notes += ["The speed of monthly mean wind components understates the mean speed."] * self._monthly
        values = {key: array for key, array in sorted(values.items()) if not key.startswith(("u@", "v@"))}
        usual = Series(np.empty(0), "start" if self._monthly else "middle" if self.format == "MERRA-2" else "instant")
        blank = Record(self.name, self.times, self.step, {}, self.format, notes=tuple(notes[:1]))
        return [
            replace(
                blank,
                series={
                    key: timing.get(key, usual)._replace(values=array[cell])
                    for key, array in values.items()
                    if not np.isnan(array[cell]).all()
                },
                latitude=float(self.latitude[row]),
                longitude=round(float((self.longitude[column] + 180) % 360 - 180), 5),
            )
            for cell, (row, column) in enumerate(zip(rows, columns, strict=True))
        ]

    def _read(
        self, keys: Collection[str], rows: Integers, columns: Integers
    ) -> tuple[dict[str, Hourly], dict[str, Series]]:
        values = {key: np.full((rows.size, self.times.size), np.nan, np.float32) for key in keys}
        timing = {}
        for part in self.parts:
            slots = np.searchsorted(self.times, self._times(part))
            for name, variable in part.data_vars.items():
                if (key := _key_of(name)) is None or key not in keys:
                    continue
                quantity, usual_unit = (key, _VARIABLES[key][1]) if key in _VARIABLES else ("wind_speed", "m/s")
                unit = variable.attrs.get("units", "W/m2" if name == "SWGDN" else usual_unit)
                unit = usual_unit if "direction" in key and not is_unit(key, unit) else unit
                read = _points(variable, rows, columns)
                if key in RADIATION and self.format == "ERA5" and not self._monthly:
                    timing[key] = Series(np.empty(0), "end", HOUR)
                    read = _hourly_sums(read, _stamps(part)) if unit.lower().startswith("j") else read
                values[key][:, slots] = in_fixed_unit(quantity, read, unit, DAY if self._monthly else HOUR)
        return values, timing


def _stamps(part: Any) -> Floats:
    return as_seconds(part["time"].to_numpy())


def _nearest(axis: Floats, wanted: Floats, usual_step: float) -> Integers:
    order = np.argsort(axis)
    ordered = axis[order]
    nearest = np.searchsorted((ordered[1:] + ordered[:-1]) / 2, wanted)
    half = (np.median(np.diff(ordered)) if axis.size > 1 else usual_step) / 2
    return np.where(np.abs(ordered[nearest] - wanted) <= half + 1e-4, order[nearest], -1)


def _boxes(variable: Any, rows: Integers, columns: Integers) -> Iterator[Integers]:
    """Cells that share a stored chunk are read together, so no chunk is fetched twice."""
    stored = dict(
        zip(variable.dims, variable.encoding.get("chunks") or variable.encoding.get("chunksizes") or (), strict=False)
    )
    tiles = np.column_stack(
        [rows // max(stored.get("latitude", 32), 1), columns // max(stored.get("longitude", 32), 1)]
    )
    _, tile = np.unique(tiles, axis=0, return_inverse=True)
    yield from (np.flatnonzero(tile == each) for each in range(tile.max() + 1))


def _points(variable: Any, rows: Integers, columns: Integers) -> Array:
    """(cell, time) values. An `expver` dimension holds final and preliminary data, each where the other is empty."""
    others = [dim for dim in variable.dims if dim not in _AXES]
    if any(dim != "expver" and variable.sizes[dim] > 1 for dim in others):
        raise ValueError(f"{variable.name} has the extra dimension {others[0]}")
    values = np.empty((rows.size, variable.sizes["time"]))
    for cells in _boxes(variable, rows, columns):
        top, left = rows[cells].min(), columns[cells].min()
        box = variable.variable.isel(
            latitude=slice(top, rows[cells].max() + 1), longitude=slice(left, columns[cells].max() + 1)
        )
        steps = max(1, int(_BYTES_PER_READ / 8 / (box.size // box.sizes["time"])))
        for start in range(0, values.shape[1], steps):
            slab = (
                box.isel(time=slice(start, start + steps))
                .load()
                .transpose("latitude", "longitude", "time", ...)
                .to_numpy()
            )
            picked = slab[rows[cells] - top, columns[cells] - left]
            values[cells, start : start + steps] = np.fmax.reduce(picked.reshape(*picked.shape[:2], -1), axis=-1)
    return values


def _hourly_sums(sums: Array, stamps: Floats) -> Array:
    """ERA5-Land's sums build up from 01:00 UTC to the next midnight; ERA5's are already hourly."""
    rises = np.diff(sums, axis=1, prepend=0)
    restarts = stamps % DAY == HOUR
    falls = rises[:, 1:][:, ~restarts[1:]] < -1000
    if stamps.size < 24 or np.any(np.diff(stamps) != HOUR) or falls.any():
        return sums
    rises[:, 0] = np.nan
    return as_hourly(np.where(restarts, sums, rises))
