"""A query's answer as a file. Every format carries the units, and users' text stays text."""

import io
import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from enersweep.queries.gis import geopackage, geotiff
from enersweep_catalog.errors import InputError

MAX_SHEET_ROWS = 1_048_575
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def heading(answer: Any, column: str) -> str:
    """A column's name for people, with its statistic and unit."""
    units = answer.attrs["units"]
    if column not in units:
        return column
    name, stat = _output_and_statistic(answer, column)
    return (
        name
        + f" {stat.upper() if stat[0] == 'p' else stat}" * (stat != "mean" or name != column)
        + f" ({units[column]})" * bool(units[column] != "1")
    )


def _output_and_statistic(answer: Any, column: str) -> list[str]:
    return list(answer.attrs.get("of", {}).get(column, [column, answer.attrs["statistic"]]))


def _labelled(answer: Any) -> Any:
    """Formats without metadata say the same in further columns."""
    units, stat = answer.attrs["units"], answer.attrs["statistic"]
    outputs = {_output_and_statistic(answer, name)[0]: unit for name, unit in reversed(units.items())}
    labels = {"units" if len(outputs) == 1 else f"{name}_units": unit for name, unit in reversed(outputs.items())}
    labels |= {"statistic": stat} if stat != "mean" and "," not in stat else {}
    labels |= {"weather": "synthetic"} if answer.attrs["synthetic_weather"] else {}
    labels |= {"cube_status": answer.attrs["status"]} if answer.attrs["status"] != "complete" else {}
    return answer.assign(**{name: text for name, text in labels.items() if name not in answer})


def _rows(answer: Any) -> list[dict[str, Any]]:
    times = {name: answer[name].dt.strftime("%Y-%m-%dT%H:%M:%SZ") for name in answer if answer[name].dtype.kind == "M"}
    plain = answer.assign(**times).replace([np.inf, -np.inf], np.nan).astype(object)
    return list(plain.where(plain.notna(), None).to_dict("records"))


def _json(answer: Any) -> bytes:
    lines = (json.dumps(row, ensure_ascii=False) for row in _rows(_labelled(answer)))
    return ("[" + ",\n ".join(lines) + "]\n").encode()


def defused(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _csv(answer: Any) -> bytes:
    table = _labelled(answer)
    texts = {name: table[name].map(defused) for name in table if table[name].dtype.kind not in "fiubM"}
    return str(table.assign(**texts).rename(columns=defused).to_csv(index=False, lineterminator="\n")).encode()


def _parquet(answer: Any) -> bytes:
    return bytes(_labelled(answer).to_parquet(index=False))


def _xlsx(answer: Any) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    if len(answer) > MAX_SHEET_ROWS:
        raise InputError(
            f"a sheet holds {MAX_SHEET_ROWS:,} rows, and the answer has {len(answer):,}. Use CSV or Parquet."
        )
    book, buffer, table = openpyxl.Workbook(write_only=True), io.BytesIO(), _labelled(answer)
    sheet = book.create_sheet("Results")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        made = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value) if isinstance(value, str) else value)
        made.data_type = "s" if isinstance(value, str) else made.data_type
        return made

    for number in range(1, min(len(table.columns), 26) + 1):
        sheet.column_dimensions[chr(64 + number)].width = 20
    for row in (table.columns, *(row.values() for row in _rows(table))):
        sheet.append([cell(value) for value in row])
    book.save(buffer)
    return buffer.getvalue()


def _geojson(answer: Any) -> bytes:
    if "latitude" not in answer:
        raise InputError("GeoJSON needs rows that are sites. Leave out --group-by, or choose another format.")
    features = []
    for row in _rows(_labelled(answer)):
        place = [row.pop("longitude"), row.pop("latitude")]
        geometry = None if None in place else {"type": "Point", "coordinates": place}
        features.append({"type": "Feature", "geometry": geometry, "properties": row})
    return (json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n").encode()


def _netcdf(answer: Any) -> bytes:
    import xarray

    attrs, dims = answer.attrs, answer.attrs["dimensions"]
    plain = answer.astype({name: object for name in answer if answer[name].dtype.kind not in "fiubM"})
    dataset = xarray.Dataset.from_dataframe(plain.set_index(dims) if dims else plain)
    for name in [name for name in ("latitude", "longitude") if name in dataset and "site" in dims]:
        places = plain.groupby("site")[name].first().reindex(dataset["site"].to_numpy()).to_numpy()
        unit = "degrees_north" if name == "latitude" else "degrees_east"
        dataset = dataset.drop_vars(name).assign_coords({name: ("site", places, {"units": unit})})
    for name, unit in attrs["units"].items():
        dataset[name].attrs = {
            "units": unit,
            "long_name": attrs["long_names"][name],
            "statistic": _output_and_statistic(answer, name)[1],
        }
    dataset.attrs = {key: str(attrs[key]) for key in ("study", "status", "synthetic_weather")}
    return bytes(dataset.to_netcdf(engine="h5netcdf"))


WRITERS: dict[str, Callable[[Any], bytes]] = {
    "csv": _csv,
    "json": _json,
    "parquet": _parquet,
    "xlsx": _xlsx,
    "geojson": _geojson,
    "netcdf": _netcdf,
    "geotiff": lambda answer: geotiff(answer, [heading(answer, name) for name in answer.attrs["units"]]),
    "geopackage": lambda answer: geopackage(_labelled(answer), answer.attrs),
}
ENDINGS = {"netcdf": "nc", "geotiff": "tif", "geopackage": "gpkg"}
FOR_A_GIS = ("geotiff", "geopackage")
PLACED = ("geojson", "netcdf", *FOR_A_GIS)
"""Formats that need each site's coordinates."""


def format_of(path: str) -> str:
    ending = path.rpartition(".")[2].lower().replace("tiff", "tif")
    kind = next((kind for kind in WRITERS if ending in (kind, ENDINGS.get(kind))), None)
    if kind is None:
        endings = ", ".join(f".{ENDINGS.get(kind, kind)}" for kind in WRITERS)
        raise InputError(f"cannot tell a format from {path}. End it in one of {endings}.")
    return kind


def for_spreadsheets(content: bytes, kind: str) -> bytes:
    """Excel reads a CSV file as UTF-8, and so shows Arabic, only if it starts with a byte-order mark."""
    return b"\xef\xbb\xbf" + content if kind == "csv" and not content.isascii() else content
