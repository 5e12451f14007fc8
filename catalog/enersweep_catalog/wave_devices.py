"""Wave energy converters, each described by a power matrix: the catalog's, or a user's file."""

import re
from dataclasses import dataclass

from enersweep_catalog import files
from enersweep_catalog.devices import catalog_devices
from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.sea_table import SeaTable, read_sea_table
from enersweep_catalog.tables import TableSettings, plain_word
from enersweep_catalog.tables.numbers import parse_number
from enersweep_catalog.tables.rows import split_rows
from enersweep_kernels.arrays import Floats


@dataclass(frozen=True)
class PowerMatrix:
    heights: Floats
    """Bin centres in m, rising."""
    periods: Floats
    """Bin centres in s, rising."""
    power: Floats
    """(height, period), per unit of the nameplate."""
    period: str
    """`te`, `tp` or `tz`."""
    min_depth: float = 0
    """The least depth of water in m; 0 if unknown."""


def load_matrix(written: str, period: str | None, inputs: InputFiles) -> PowerMatrix:
    """`period` is the kind of period, for a table that does not say or is to be read otherwise."""
    known = catalog_devices("wave")
    if entry := known.get(written):
        table = _read(f"builtin:devices/{entry['file']}", TableSettings(decimal="."))
        power = table.values / float(entry["nameplate_kw"])
        depth = float(entry["min_depth_m"] or 0)
        return PowerMatrix(table.heights, table.periods, power, period or entry["period"], depth)
    if "." not in written and "/" not in written:
        raise InputError(f"no wave device {quoted(written)}. {suggest(written, known)}")
    location = inputs.locate(written)
    table, name = _read(location, inputs.tables), files.shown(location)
    inputs.track(written)
    period = period or table.period
    if period is None:
        raise InputError(
            f"{name}: does not say which period it uses. Write Hs/Te, Hs/Tp or Hs/Tz in its first cell, "
            "or set period_axis to te, tp or tz."
        )
    return PowerMatrix(table.heights, table.periods, table.values.clip(min=0) / _nameplate(table, name), period)


def _read(location: str, settings: TableSettings) -> SeaTable:
    name = files.shown(location)
    return read_sea_table(split_rows(files.read_bytes(location), name, settings), name, settings)


def _nameplate(table: SeaTable, name: str) -> float:
    """The highest power, unless a line above the table says `nameplate_kw, 750`."""
    highest = float(table.values.max())
    for row in table.captions:
        label, *rest = [part.strip() for cell in row if cell for part in re.split("[:=]", cell) if part.strip()] or [""]
        if rest and re.fullmatch(r"(nameplate|rated(_power)?)(_kw)?", plain_word(label)):
            text = re.sub(r"(?i)\s*kw$", "", rest[0])
            stated = [value for mark in ".," if (value := parse_number(text, mark)) and 0.5 < highest / value < 2]
            if not stated:
                raise InputError(
                    f"{name}: the nameplate {quoted(rest[0])} is far from the table's highest power, {highest:g}. "
                    "Give both in kW."
                )
            return stated[0]
    return highest
