"""The header of a NetCDF file or a Zarr store, by the CF conventions and each publisher's habits."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.weather.clock import DAY, HOUR, as_dates, as_seconds, moved_to_year
from enersweep_catalog.weather.gridded.containers import Dataset, Variable
from enersweep_catalog.weather.gridded.layers import GridFile, Header, Layer, Timing
from enersweep_catalog.weather.gridded.mesh import Mesh, in_degrees, mesh_of_maps
from enersweep_catalog.weather.gridded.vocabulary import CUTOUT, ERA5, MERRA2, Meaning, may_be_used, meaning_of
from enersweep_catalog.weather.quantities import RADIATION
from enersweep_kernels.arrays import Array, Floats

_AXES = {
    "time": ("valid_time", "time", "date"),
    "latitude": ("latitude", "lat", "nav_lat"),
    "longitude": ("longitude", "lon", "nav_lon"),
}
_STORAGE = ("scale_factor", "add_offset", "_FillValue", "missing_value")
_SECONDS = {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1, "minute": 60}
_SECONDS |= {"hour": HOUR, "day": DAY}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def cf_header(dataset: Dataset, file: GridFile) -> Header:
    whole = dataset.attributes("", ("module", "prepared_features", "valid_time_start", "valid_time_stop"))
    cutout, header = "module" in whole or "prepared_features" in whole, Header()
    if not any(map(may_be_used, dataset.names)) and not set(dataset.names) & set(_AXES["time"]):
        return Header(variables=list(dataset.names))  # such as a land-sea mask among the downloads
    time, north, east = (_coordinate(dataset, axis, cutout) for axis in _AXES)
    times, bounds = _times(dataset, time)
    mesh, letters = _mesh(dataset, north, east)
    letters |= dict.fromkeys(dataset.variable(time).dims, "t")
    if cutout and "height" in dataset.names and dataset.variable("height").shape == mesh.shape:
        mesh = replace(mesh, facts={"elevation": _decoded(dataset, "height").ravel()})
    skipped = {time, north, east, *letters, "number", "expver"}
    header.variables = [name for name in dataset.names if name not in skipped]
    for name in filter(may_be_used, header.variables):
        said = dataset.attributes(name, ("units", "long_name", "cell_methods", "module", *_STORAGE))
        meaning, stored = meaning_of(name, description=str(said.get("long_name", ""))), dataset.variable(name)
        if meaning is None or (times.size > 1 and "t" not in map(letters.get, stored.dims)):
            continue
        axes = _axes(name, stored, letters, mesh)
        layer = Layer(
            file,
            name,
            meaning.key,
            CUTOUT if cutout else meaning.product,
            mesh.name,
            times,
            axes,
            chunk_of(stored, axes),
            stored.deflated,
            float(said.get("scale_factor", 1)),
            float(said.get("add_offset", 0)),
            _fills(said),
            _timing(meaning, {**whole, **said}, times, bounds, cutout=cutout),
        )
        try:
            header.layers.append(layer.in_unit(str(said.get("units", "")), meaning.unit))
        except InputError as error:
            raise InputError(f"variable {name}: {error}") from None
    if "valid_time_start" in whole and "valid_time_stop" in whole:  # cloud stores pad their time axis
        start, last = (_instant(str(whole[edge])) for edge in ("valid_time_start", "valid_time_stop"))
        header.layers = [layer.between(start, last + DAY - 1) for layer in header.layers]
    if any(layer.product == MERRA2 for layer in header.layers):
        mesh = replace(mesh, usual_step=(0.5, 0.625))
    header.meshes[mesh.name] = mesh
    return header


def _coordinate(dataset: Dataset, axis: str, cutout: bool) -> str:
    spellings = {name.lower(): name for name in dataset.names}
    own = {"latitude": ("y",), "longitude": ("x",)}.get(axis, ()) if cutout else ()
    for name in (spellings[word] for word in (*own, *_AXES[axis]) if word in spellings):
        # NetCDF-4 keeps an empty array for a dimension that has no coordinate.
        placeholder = "not a netCDF variable" in str(dataset.attributes(name, ("NAME",)).get("NAME"))
        if not placeholder and len(dataset.variable(name).shape) <= (1 if axis == "time" else 2):
            return name
    raise InputError(f"has no usable {axis} coordinate. Download it with its coordinates.")


def _fills(said: dict[str, Any]) -> tuple[float, ...]:
    stated = [float(value) for key in ("_FillValue", "missing_value") for value in np.ravel(said.get(key, []))]
    return tuple(dict.fromkeys(value for value in stated if value == value))[:2]


def _decoded(dataset: Dataset, name: str) -> Floats:
    said, stored = dataset.attributes(name, _STORAGE), dataset.read(name)
    values = np.where(np.isin(stored, _fills(said)), np.nan, stored)
    return np.asarray(values * said.get("scale_factor", 1.0) + said.get("add_offset", 0.0), np.float64)


def _degrees(dataset: Dataset, name: str) -> Floats:
    stored = dataset.read(name)
    return in_degrees(stored if stored.dtype.kind == "f" else _decoded(dataset, name))


def _mesh(dataset: Dataset, north: str, east: str) -> tuple[Mesh, dict[str, str]]:
    """The cells, and which dimensions are their rows and their columns."""
    latitude, longitude = _degrees(dataset, north), _degrees(dataset, east)
    rows, columns = dataset.variable(north).dims, dataset.variable(east).dims
    if not (np.abs(latitude) <= 90.01).all():
        raise InputError(f"its {north} is not in degrees. Give the file each cell's latitude and longitude.")
    if latitude.ndim == 2 and rows == columns:
        return mesh_of_maps(latitude, longitude), dict(zip(rows, "yx", strict=True))
    if rows and rows == columns:
        return Mesh(latitude[None], longitude[None]), {rows[0]: "x"}
    letters = dict.fromkeys(rows, "y") | dict.fromkeys(columns, "x")
    return Mesh(latitude.reshape(-1, 1), longitude.reshape(1, -1)), letters


def _axes(name: str, stored: Variable, letters: dict[str, str], mesh: Mesh) -> str:
    axes = ""
    for dim, size in zip(stored.dims, stored.shape, strict=True):
        if dim not in letters and dim != "expver" and size > 1:
            raise InputError(f"{name} has the extra dimension {dim or 'with no name'}. Keep one of its {size} values.")
        axes += letters.get(dim, "e" if size > 1 else "1")
    if any(letter not in axes and size > 1 for letter, size in zip("yx", mesh.shape, strict=True)):
        raise InputError(f"{name} does not lie on the file's latitudes and longitudes. Download it again.")
    return axes


def chunk_of(stored: Variable, axes: str) -> tuple[int, int, int]:
    """Of an array that is not stored in chunks, each run of its last dimension counts as one."""
    chunks = stored.chunks or (*[1] * (len(axes) - 1), *stored.shape[-1:])
    sizes = dict(zip(axes, map(min, chunks, stored.shape), strict=True))
    steps, rows, columns = (max(1, int(sizes.get(letter, 1))) for letter in "tyx")
    return steps, rows, columns


@lru_cache(maxsize=64)
def _instant(written: str) -> float:
    import pandas as pd

    return float(pd.Timestamp(written).timestamp())


def _times(dataset: Dataset, name: str) -> tuple[Floats, Floats | None]:
    """The stamps, and the (steps, 2) bounds of each step if the file has them."""
    said, stored = dataset.attributes(name, ("units", "calendar", "bounds")), dataset.read(name).reshape(-1)
    if stored.dtype.kind == "M":
        return as_seconds(stored), None
    if name == "date" and stored.dtype.kind in "iu" and "since" not in str(said.get("units")):  # as 19840101
        months = ((stored // 10000 - 1970) * 12 + stored // 100 % 100 - 1).astype("datetime64[M]")
        return as_seconds(months) + (stored % 100 - 1) * DAY, None
    unit = re.fullmatch(r"\s*(\w+?)s?\s+since\s+(\d{4}-.+)", str(said.get("units", "")), re.IGNORECASE)
    if not unit or unit[1].lower() not in _SECONDS:
        raise InputError("has no usable time coordinate. Download it with its coordinates.")
    origin, calendar = _instant(unit[2]), str(said.get("calendar", "standard")).lower()
    if calendar not in (*_REAL_CALENDARS, "noleap", "365_day"):
        raise InputError(
            f"its calendar is {quoted(calendar)}, whose dates do not follow the sun. Convert it to the standard one, "
            "as xarray's convert_calendar does."
        )

    def seconds(counts: Array) -> Floats:
        elapsed = counts.astype(np.float64) * _SECONDS[unit[1].lower()]
        elapsed = np.rint(elapsed / 60) * 60 if counts.dtype.kind == "f" else np.rint(elapsed)
        return origin + elapsed if calendar in _REAL_CALENDARS else _without_leap_days(origin, elapsed)

    return seconds(stored), seconds(dataset.read(said["bounds"])) if said.get("bounds") in dataset.names else None


def _without_leap_days(origin: float, elapsed: Floats) -> Floats:
    years, within = np.divmod(moved_to_year(np.array([origin]), 1970) + elapsed, 365 * DAY)
    return moved_to_year(within, years.astype(np.int64) + as_dates(np.float64(origin), "Y").astype(np.int64) + 1970)


def _timing(meaning: Meaning, said: dict[str, Any], times: Floats, bounds: Floats | None, *, cutout: bool) -> Timing:
    if cutout and meaning.key in RADIATION:
        if "sarah" not in str(said.get("module")):
            return Timing("end", HOUR)
        # atlite averages SARAH's readings at :00 and :30 under the first one's stamp.
        return Timing("instant", offset=HOUR / 4 * (times.size < 2 or times[1] - times[0] >= HOUR))
    if meaning.product == MERRA2:
        return Timing("middle", HOUR)
    if re.search(r"time:\s*mean", str(said.get("cell_methods", ""))):
        if bounds is not None and bounds.size:
            start, end = bounds.reshape(-1, 2)[0]
            return Timing("middle", float(end - start) or None, float((start + end) / 2 - times[0]))
        return Timing("middle" if (times % DAY).any() else "start")
    return Timing("end", HOUR) if meaning.product == ERA5 and meaning.key in RADIATION else Timing()
