"""Turns the objects of a study that is given in Python into what a study file would hold."""

import hashlib
import json
import os
import uuid
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.study.document import Document, document_of
from enersweep_catalog.tables.reader import FROM_PYTHON
from enersweep_catalog.weather.quantities import QUANTITIES

_EQUAL_AREA, _DEGREES = 6933, 4326


def _is(value: Any, library: str, *kinds: str) -> bool:
    """Asked without importing the library."""
    return any(each.__name__ in kinds and each.__module__.startswith(library) for each in type(value).__mro__)


def is_frame(value: Any) -> bool:
    return _is(value, "pandas", "DataFrame")


def _is_weather(value: Any) -> bool:
    """A frame, a Dataset, or the frame and metadata that pvlib's readers give."""
    pair = isinstance(value, tuple) and len(value) > 1 and is_frame(value[0]) and isinstance(value[-1], dict)
    return pair or is_frame(value) or _is(value, "xarray", "Dataset")


def document_from(study: Mapping[str, Any], functions: dict[str, Any] | None = None) -> Document:
    """The study as plain data. Its tables and weather go to files, which workers read as they would any other."""
    data, functions = dict(study), {} if functions is None else functions
    weather = {"data": data["weather"]} if _is_weather(data.get("weather")) else data.get("weather")
    if isinstance(weather, Mapping):
        data["weather"] = weather = dict(weather)
        given = weather.pop("path") if _is_weather(weather.get("path")) else weather.pop("data", None)
        if given is not None and not _is_weather(given):
            raise InputError("study: weather.data: give a DataFrame or a Dataset. A file goes in a site's weather.")
        if _is(given, "xarray", "Dataset") and (len(given.sizes) > 1 and "site" not in given.sizes):
            weather |= {"source": "grid", "path": _grid_file(given)}
        elif given is not None:
            data["sites"] = _sharing(data.get("sites"), given)
    mapped = isinstance(weather, Mapping) and bool(weather.get("columns"))
    as_file = _once(partial(_weather_file, mapped=mapped))
    if is_frame(data.get("sites")):
        data["sites"] = _sites_file(data["sites"], as_file)

    def plain(value: Any, key: Any, top: Any) -> Any:
        if _is_weather(value) and top == "sites":
            return as_file(value)
        if is_frame(value):
            named = value.reset_index() if value.index.name or value.index.dtype.kind not in "iu" else value
            table = _saved(named.to_csv(index=False).encode(), f"table{FROM_PYTHON}")
            return {"table": table} if top == "sweep" and key != "table" else table
        if _is(value, "scipy", "rv_frozen"):
            return _distribution(value)
        if isinstance(value, Mapping):
            return {each: plain(item, each, top or each) for each, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item, key, top) for item in value]
        if callable(value) and key == "model":
            name = f"python:{getattr(value, '__name__', type(value).__name__)}"
            while functions.setdefault(name, value) is not value:
                name += "'"
            return name
        return value

    try:
        document = document_of(plain(data, None, None))
    except RecursionError:
        raise InputError("study: holds itself. Give plain lists and mappings.") from None
    document.functions = functions
    return document


def _once(make: Callable[[Any], str]) -> Callable[[Any], str]:
    made: dict[int, tuple[Any, str]] = {}
    return lambda value: (made.get(id(value)) or made.setdefault(id(value), (value, make(value))))[1]


def _saved(content: bytes | Callable[[Path], object], name: str, digest: str = "") -> str:
    """Named by its content, so that the same data are the same study. `enersweep cache` lists the folder."""
    digest = hashlib.sha256(content).hexdigest() if isinstance(content, bytes) else digest
    stem, _, ending = name.partition(".")
    path = files.home() / "weather" / "python" / f"{stem}-{digest[:16]}.{ending}"
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(f".{uuid.uuid4().hex}")
            draft.write_bytes(content) if isinstance(content, bytes) else content(draft)
            draft.replace(path)
    except OSError as error:
        raise InputError(
            f"cannot write in {path.parent}: {error.strerror}. Make room, or set ENERSWEEP_HOME."
        ) from None
    return os.fspath(path)


def _sharing(sites: Any, weather: Any) -> Any:
    """The sites, with this weather. A Dataset with a dimension `site` has each one's own."""
    import pandas

    by_site = _is(weather, "xarray", "Dataset") and "site" in weather.sizes
    if sites is None:
        sites = [{"name": name} for name in (weather["site"].values.tolist() if by_site else ["site"])]
    if not (is_frame(sites) or (isinstance(sites, list) and all(isinstance(each, Mapping) for each in sites))):
        raise InputError("study: sites: with weather as data, give the sites as a DataFrame or a list.")
    frame = _named(sites) if is_frame(sites) else pandas.DataFrame(sites)
    own = [weather] * len(frame)
    if by_site:
        names = frame[next((each for each in ("site", "name") if each in frame), frame.columns[0])].tolist()
        if lacking := [name for name in names if name not in weather.indexes.get("site", ())]:
            raise InputError(f"study: weather: the Dataset has no site {listed(lacking)}. Use the same names in both.")
        own = [weather.sel(site=name) for name in names]
    if not is_frame(sites):
        return [{"weather": each, **site} for site, each in zip(sites, own, strict=True)]
    column = np.empty(len(own), object)
    for row, each in enumerate(own):
        column[row] = each
    return frame if "weather" in frame else frame.assign(weather=column)


def _named(frame: Any) -> Any:
    """An index that is more than a count is the sites' names."""
    if frame.index.nlevels > 1:
        frame = frame.reset_index().set_axis([", ".join(map(str, parts)) for parts in frame.index])
    if not frame.index.name and frame.index.dtype.kind in "iu":
        return frame
    free = not {"site", "name"} & {str(each).lower() for each in frame.columns}
    return frame.rename_axis("site" if free else frame.index.name).reset_index(
        drop=not free and frame.index.name in frame
    )


def _sites_file(frame: Any, as_file: Callable[[Any], str]) -> str:
    import pandas

    frame = _named(frame)
    table = pandas.DataFrame(frame).copy()
    if _is(frame, "geopandas", "GeoDataFrame"):
        if frame.crs is None:
            raise InputError("study: sites: the GeoDataFrame has no projection. Give it one with set_crs.")
        shapes = frame.geometry.to_crs(_EQUAL_AREA)
        points = frame.geometry if (shapes.geom_type == "Point").all() else shapes.centroid
        table = table.drop(columns=[name for name, kind in frame.dtypes.items() if kind.name == "geometry"])
        table = table.drop(columns=[c for c in table if str(c).lower() in ("lat", "lon", "latitude", "longitude")])
        table["latitude"], table["longitude"] = (getattr(points.to_crs(_DEGREES), axis) for axis in "yx")
        if "area_km2" not in table and (shapes.area > 0).all():
            table["area_km2"] = shapes.area / 1e6
    for name in table:
        if table[name].dtype.kind == "b":
            table[name] = table[name].astype("Int8")
        elif str(name).startswith("weather"):
            table[name] = [as_file(each) if _is_weather(each) else each for each in table[name]]
    return _saved(table.to_csv(index=False).encode(), f"sites{FROM_PYTHON}")


def _weather_file(weather: Any, *, mapped: bool) -> str:
    import pandas

    frame, facts = (weather[0], weather[-1]) if isinstance(weather, tuple) else (weather, weather.attrs)
    facts = {**facts, **facts.get("inputs", {}), **facts.get("inputs", {}).get("location", {})}  # as PVGIS nests them
    frame = _as_its_source_means(frame, facts) if is_frame(frame) else frame
    if not is_frame(frame):
        frame = frame.squeeze()
        if len(frame.sizes) > 1:
            return _grid_file(frame)
        facts |= {name: each.item() for name, each in frame.coords.items() if each.size == 1}
        units = {name: f"{name} ({unit})" for name, each in frame.items() if (unit := each.attrs.get("units"))}
        frame = frame.reset_coords(drop=True).to_dataframe().rename(columns={} if mapped else units)
    if isinstance(frame.columns, pandas.MultiIndex):  # windpowerlib's quantity and height
        names = [f"{name}_{height}m" if str(name).startswith("wind") else name for name, height, *_ in frame.columns]
        frame = frame.set_axis(names, axis=1)
    # pvlib keeps a file's flags and sources beside its own names.
    usual = [each for each in frame.columns if str(each).startswith(tuple(QUANTITIES)) and "_clear" not in str(each)]
    dated = isinstance(frame.index, pandas.DatetimeIndex)
    if dated and not mapped and sum(each in QUANTITIES for each in frame.columns) >= 4:
        frame = frame[usual]
    short = {"latitude": "lat", "longitude": "lon", "elevation": "altitude"}
    place = {name: facts.get(name, facts.get(other)) for name, other in short.items()}
    header = "".join(f"# {name}: {float(value)}\n" for name, value in place.items() if value is not None)
    return _saved((header + frame.to_csv(index=dated, index_label="time")).encode(), f"weather{FROM_PYTHON}")


def _as_its_source_means(frame: Any, facts: Mapping[str, Any]) -> Any:
    """What pvlib's metadata say of its columns and stamps."""
    import pandas

    if "NSRDB" in str(facts.get("Source")):
        return frame.rename(columns={"wind_speed": "wind_speed_2m"})
    offset = facts.get("irradiance_time_offset", facts.get("irradiance time offset"))
    if offset is None and "meteo_data" not in facts:
        return frame
    mount = facts.get("mounting_system", {})
    if list(mount) == ["fixed"] and mount["fixed"]["slope"]["value"] == 0:
        parts = frame.filter(["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"])
        ghi = frame["poa_global"] if "poa_global" in frame else parts.sum(axis=1)
        frame = frame.rename(columns={"poa_sky_diffuse": "dhi"}).assign(ghi=ghi)
        frame = frame.drop(columns=frame.filter(like="poa_").columns)
    # PVGIS gives the light at an instant, which becomes the middle of an hour.
    return frame.shift(freq=pandas.Timedelta(hours=(offset or 0) - 0.5).round("s"))


def _grid_file(dataset: Any) -> str:
    checksum = hashlib.sha256()
    for name, variable in dataset.variables.items():
        checksum.update(json.dumps([name, variable.dims, variable.attrs], default=str).encode())
        for part in variable.chunk({variable.dims[0]: 256}).data.blocks if variable.ndim > 2 else [variable.values]:
            values = np.asarray(part)
            checksum.update(str(values.tolist()).encode() if values.dtype.kind in "OT" else values.tobytes())
    return _saved(partial(dataset.drop_encoding().to_netcdf, engine="h5netcdf"), "weather.nc", checksum.hexdigest())


def _distribution(frozen: Any) -> dict[str, Any]:
    """One of SciPy's."""
    name = frozen.dist.name
    keys = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(keys, frozen.args, strict=False)) | frozen.kwds
    loc, scale, shape = given["loc"], given["scale"], given[keys[0]]
    span = {"low": loc, "high": loc + scale}
    known = {
        "uniform": {"distribution": "uniform", **span},
        "norm": {"distribution": "normal", "mean": loc, "sd": scale},
        "triang": {"distribution": "triangular", "mode": loc + shape * scale, **span},
        "beta": {"distribution": "beta", "a": shape, "b": given.get("b"), **span},
    }
    from_zero = {
        "lognorm": {"distribution": "lognormal", "mu": float(np.log(scale)), "sigma": shape},
        "gamma": {"distribution": "gamma", "shape": shape, "scale": scale},
        "weibull_min": {"distribution": "weibull", "shape": shape, "scale": scale},
    }
    if name not in known and (name not in from_zero or loc):
        raise InputError(
            f"study: SciPy's {name} has no twin here. Use {listed(known)} or, with loc 0, {listed(from_zero)}; "
            "or give its draws as {distribution: resample, sample: ...}."
        )
    return (known | from_zero)[name]
