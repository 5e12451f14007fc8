"""GRIB, through ECMWF's ecCodes. A message is one variable's map at one time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import DAY, HOUR, as_seconds, stamp_text
from enersweep_catalog.weather.gridded.containers import local_path
from enersweep_catalog.weather.gridded.layers import GridFile, Header, Layer
from enersweep_catalog.weather.gridded.mesh import Mesh, in_degrees, mesh_of_maps
from enersweep_catalog.weather.gridded.vocabulary import meaning_of
from enersweep_kernels.arrays import Hourly, Integers

_MISSING = 1e30
_WHEN = ("validityDate", "validityTime", "offset", "totalLength")


@contextmanager
def _eccodes() -> Iterator[Any]:
    try:
        import eccodes
    except (ImportError, RuntimeError):
        raise InputError("is GRIB, which needs ecCodes. Install it: pip install eccodes") from None
    try:
        yield eccodes
    except eccodes.CodesInternalError as error:
        raise ValueError(str(error)) from None


def grib_header(file: GridFile) -> Header:
    header, kinds, found = Header(), dict[tuple[Any, ...], Layer | None](), dict[Layer, list[list[int]]]()
    with _eccodes() as codes, local_path(file) as path, Path(path).open("rb") as stream:
        while (message := codes.codes_grib_new_from_file(stream)) is not None:
            try:
                kind = tuple(codes.codes_get(message, key) for key in ("paramId", "level", "md5GridSection"))
                if kind not in kinds:
                    kinds[kind] = _layer(codes, message, file, header)
                if layer := kinds[kind]:
                    found.setdefault(layer, []).append([codes.codes_get_long(message, key) for key in _WHEN])
            finally:
                codes.codes_release(message)
    for layer, rows in found.items():
        date, clock, *place = np.array(sorted(rows)).T
        months = ((date // 10000 - 1970) * 12 + date // 100 % 100 - 1).astype("datetime64[M]")
        times = as_seconds(months) + (date % 100 - 1) * DAY + clock // 100 * HOUR + clock % 100 * 60
        for twice in times[1:][np.diff(times) == 0][:1]:
            raise InputError(f"has {layer.name} twice at {stamp_text(twice)}. Keep one ensemble member or forecast.")
        header.layers.append(replace(layer, times=times, messages=np.column_stack(place)))
    return header


def _layer(codes: Any, message: Any, file: GridFile, header: Header) -> Layer | None:
    """The layer of a kind of message, without its times. Its mesh and its name go into `header`."""
    name, surface, level, unit = (
        codes.codes_get(message, key) for key in ("cfVarName", "typeOfLevel", "level", "units")
    )
    name += f"{level}m" * (name in ("u", "v", "ws") and surface == "heightAboveGround")
    header.variables += [name] * (name not in header.variables)
    if (meaning := meaning_of(name)) is None:
        return None
    latitude, longitude = (in_degrees(codes.codes_get_array(message, key)) for key in ("latitudes", "longitudes"))
    rows, columns = (
        codes.codes_get(message, key) if codes.codes_is_defined(message, key) else 0 for key in ("Nj", "Ni")
    )
    if rows * columns == latitude.size:
        shape = (columns, rows) if codes.codes_get(message, "jPointsAreConsecutive") else (rows, columns)
        mesh = mesh_of_maps(latitude.reshape(shape), longitude.reshape(shape))
    else:
        mesh = Mesh(latitude[None], longitude[None])
    header.meshes[mesh.name] = mesh
    layer = Layer(file, name, meaning.key, meaning.product, mesh.name, np.empty(0), "tyx", (1, *mesh.shape))
    return replace(layer, fills=(_MISSING,)).in_unit(unit, meaning.unit)


def read_messages(file: GridFile, messages: Integers, shape: tuple[int, int], box: tuple[slice, ...]) -> Hourly:
    """(steps, rows, columns) values within a box of the grid."""
    maps = np.empty((len(messages), *(span.stop - span.start for span in box)), np.float32)
    with _eccodes() as codes, local_path(file) as path, Path(path).open("rb") as stream:
        for step, (place, length) in enumerate(messages.tolist()):
            stream.seek(place)
            message = codes.codes_new_from_message(stream.read(length))
            try:
                codes.codes_set(message, "missingValue", _MISSING)
                maps[step] = codes.codes_get_values(message).reshape(shape)[box]
            finally:
                codes.codes_release(message)
    return maps
