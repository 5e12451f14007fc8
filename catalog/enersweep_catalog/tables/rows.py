"""The raw rows of a CSV, TSV, XLSX, Parquet or GeoJSON file, told apart by content."""

import csv
import io
import json
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from enersweep_catalog.errors import InputError, quoted, readable_size, suggest
from enersweep_catalog.files import MAX_FILE_BYTES
from enersweep_catalog.tables.numbers import StoredNumber, is_number
from enersweep_catalog.tables.table import TableSettings
from enersweep_catalog.tables.text import decode

SAMPLE_ROWS = 300
_MAX_CELLS = 30_000_000


class Rows(NamedTuple):
    cells: list[list[str]]
    """Stripped, without empty rows or trailing empty cells."""
    lines: list[int]
    delimiter: str
    """Empty for a file whose numbers are stored as numbers."""


def is_binary_table(content: bytes) -> bool:
    return content[:4] in (b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0")


def split_rows(content: bytes | str, name: str, settings: TableSettings) -> Rows:
    if isinstance(content, str):
        return _text_rows(content, name)
    if not is_binary_table(content):
        return _text_rows(decode(content, name, settings.encoding), name)
    try:
        values = _parquet_values(content, name) if content[:4] == b"PAR1" else _sheet_values(content, name, settings)
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds on a damaged file
        raise InputError(f"{name}: cannot be read as XLSX or Parquet ({error}). Save it as CSV or XLSX.") from None
    return _stored_rows(values)


def _stored_rows(values: Iterable[tuple[object, ...]]) -> Rows:
    def text(value: object) -> str:
        return (
            "" if value is None else StoredNumber(value) if isinstance(value, float | Decimal) else str(value).strip()
        )

    rows = Rows([], [], "")
    for line, row in enumerate(values, 1):
        _keep(rows, list(map(text, row)), line)
    return rows


def _feature_values(text: str, name: str) -> list[tuple[object, ...]]:
    """GeoJSON's points, each with its properties. The headings count as line 1, and each feature as a line."""
    try:
        content, rows = json.loads(text), list[dict[str, Any]]()
        for number, feature in enumerate(content.get("features", [content]), 1):
            geometry = feature["geometry"] or {}
            kind, place = geometry.get("type"), geometry.get("coordinates", [])
            if kind != "Point" and not (kind == "MultiPoint" and len(place) == 1):
                raise InputError(
                    f"{name}: feature {number} is {f'a {kind}' if kind else 'empty'}, and a site is a point. Export "
                    "centroids or, for the cells within an outline, write sites: {grid: {within: FILE, step: 0.1}}."
                )
            east, north = map(float, (place if kind == "Point" else place[0])[:2])
            if abs(north) > 90 or abs(east) > 360:
                raise InputError(f"{name}: its coordinates are not degrees. Export it in WGS 84 (EPSG:4326).")
            own = (feature.get("properties") or {}).items()
            rows.append({k: v for k, v in own if k.lower() not in ("latitude", "longitude")})
            rows[-1] |= {"latitude": north, "longitude": east}
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{name}: not GeoJSON ({error}). Export the points as GeoJSON, or as CSV.") from None
    headings = tuple(dict.fromkeys(key for row in rows for key in row))
    _refuse_past_limit(name, 0, len(rows) * len(headings))
    return [headings, *(tuple(map(row.get, headings)) for row in rows)]


def _keep(rows: Rows, cells: list[str], line: int) -> None:
    while cells and not cells[-1]:
        cells.pop()
    if cells:
        rows.cells.append(cells)
        rows.lines.append(line)


def _text_rows(text: str, name: str) -> Rows:
    if re.match(r'\s*\{\s*"', text) and re.search(r'"type"\s*:\s*"Feature', text):
        return _stored_rows(_feature_values(text, name))
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    rows = Rows([], [], declared[1] if declared else _delimiter(text))
    if rows.delimiter == " ":
        text = re.sub(r"(?m)^ +", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=rows.delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start + 5:
                raise csv.Error
            _keep(rows, list(map(str.strip, cells)), start)
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, line {start}: a cell never ends. Close its quotation marks.") from None
    return rows


def _delimiter(text: str) -> str:
    """The mark that splits the most lines into the same number of cells."""
    lines = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in text[:200_000].split("\n")[:SAMPLE_ROWS]]
    lines = [line for line in lines if line]
    # A long header of comments must not outvote the rows.
    lines = uncommented if len(uncommented := [line for line in lines if line[0] != "#"]) > 2 else lines
    if len(lines) > 1 and "," not in lines[0] and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in lines[1:]):
        return ";"  # one column with decimal commas
    shares = {}
    for mark in "\t;|,":
        counts = Counter(count for line in lines if (count := line.count(mark)))
        shares[mark] = max(counts.values(), default=0) / max(len(lines), 1)
        # Decimal commas and commas in names are common; the other marks seldom occur by chance.
        in_names = mark == "|" and "," in lines[0] and mark not in lines[0] if lines else False  # as in BZN|FR
        if mark != "," and counts.total() > 0.6 * len(lines) and not in_names:
            return mark
    best = max(shares, key=lambda mark: shares[mark])
    spaced = sum(len(words := line.split()) > 1 and is_number(words[-1]) for line in lines)
    grouped = all(re.fullmatch(r"-?\d{1,3}( \d{3})*([.,]\d+)?", line) for line in lines[1:])
    return " " if shares[best] < 0.3 and spaced >= 0.5 * len(lines) and not grouped else best if shares[best] else ","


def _refuse_past_limit(name: str, unpacked: int, cells: int = 0) -> None:
    if unpacked > MAX_FILE_BYTES or cells > _MAX_CELLS:
        raise InputError(
            f"{name}: larger than the limit of {readable_size(MAX_FILE_BYTES)} unpacked, or {_MAX_CELLS:,} cells. "
            "Keep only the rows and columns that the study needs."
        )


def _parquet_values(content: bytes, name: str) -> list[tuple[object, ...]]:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
    unpacked = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
    _refuse_past_limit(name, unpacked, file.metadata.num_rows * file.metadata.num_columns)
    columns = file.read().to_pydict()
    headings = tuple("" if heading.startswith("__index_level") else heading for heading in columns)
    return [headings, *zip(*columns.values(), strict=True)]


def _shown(cell: Any) -> object:
    """A percentage is stored as a fraction, which under a heading in % would be divided again."""
    percent = isinstance(cell.value, int | float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    return f"{100 * cell.value:.15g}%" if percent else cell.value


def _filled_rows(sheet: Any, name: str, *, styled: bool) -> list[tuple[object, ...]]:
    """Each row is cut after its last value at once, as one formatted cell far to the right pads it by thousands."""
    rows, cells = [], 0
    for row in (
        (tuple(map(_shown, each)) for each in sheet.iter_rows()) if styled else sheet.iter_rows(values_only=True)
    ):
        end, left = 0, len(row) - row.count(None)
        while left:
            end, left = end + 1, left - (row[end] is not None)
        rows.append(tuple(row[:end]))
        _refuse_past_limit(name, 0, cells := cells + end)
    return rows


def _sheet_values(content: bytes, name: str, settings: TableSettings) -> list[tuple[object, ...]]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    _refuse_past_limit(name, sum(member.file_size for member in archive.infolist()))
    styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    styled = bool(re.search(rb'numFmtId="(9|10)"|formatCode="[^"]*%', styles))  # reading styles is slow
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state a wrong extent
            if sheet.title == settings.sheet or sheet.sheet_state == "visible":
                sheets[sheet.title] = _filled_rows(sheet, name, styled=styled)
    if settings.sheet in sheets:
        return sheets[settings.sheet]
    filled = {title: rows for title, rows in sheets.items() if any(any(row) for row in rows)}
    # A sheet of notes has one column; a table has more.
    wide = {title: rows for title, rows in filled.items() if any(sum(v is not None for v in row) > 1 for row in rows)}
    tables = wide or filled
    if len(tables) > 1:
        problem = f"no sheet {quoted(settings.sheet)}" if settings.sheet else "several sheets hold tables"
        raise InputError(f"{name}: {problem}. Set tables.sheet. {suggest(settings.sheet or '', tables)}")
    return next(iter(tables.values()), [])
