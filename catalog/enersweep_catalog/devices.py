"""Machines described by a table of power against speed: the catalog's, or a user's file."""

import re
from dataclasses import dataclass

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.tables import Table, TableSettings, plain_word, read_table
from enersweep_catalog.tables.text import heading_splits
from enersweep_catalog.weather.quantities import in_fixed_unit, is_unit
from enersweep_kernels.arrays import Floats

_SPEEDS = ("wind_speed_m_s", "current_speed_m_s", "wind_speed", "current_speed", "speed", "vitesse", "ws", "v")
_POWERS = ("power_kw", "power", "puissance", "kw", "p", "value")
_NAMEPLATES = ("nameplate_kw", "rated_kw", "rated_power_kw")
_KW_PER_UNIT = {"w": 1e-3, "mw": 1e3}


@dataclass(frozen=True)
class PowerCurve:
    speed: Floats
    """m/s, rising."""
    power: Floats
    """Per unit of the nameplate."""


def catalog_devices(kind: str) -> dict[str, dict[str, str]]:
    """The rows of `data/devices/<kind>.csv` by device name: nameplate, source and doubts."""
    table = read_table(f"builtin:devices/{kind}.csv")
    return {name: {c: table.cells[c][row] for c in table.columns} for row, name in enumerate(table.cells["name"])}


def device_kinds() -> list[str]:
    return sorted(path.stem for path in (files.DATA / "devices").glob("*.csv") if "_" not in path.stem)


def find_device(kind: str, noun: str, written: str, inputs: InputFiles) -> tuple[Table, dict[str, str]]:
    """A device's table, and its catalog entry (empty for a user's file)."""
    known = catalog_devices(kind)
    if written in known:
        return read_table(f"builtin:devices/{known[written]['file']}", TableSettings(decimal=".")), known[written]
    if "." not in written and "/" not in written:
        raise InputError(f"no {noun} {quoted(written)}. {suggest(written, known)}")
    return inputs.table(written, expect=(*_SPEEDS, *_POWERS)), {}


def load_curve(kind: str, noun: str, written: str, inputs: InputFiles) -> PowerCurve:
    """A user's curve is per unit of its `nameplate_kw` column, or else of its highest power."""
    table, entry = find_device(kind, noun, written, inputs)
    speed_column, power_column = _curve_columns(table)
    speed, power = (table.numbers(column, allow_missing=False) for column in (speed_column, power_column))
    try:
        speed = in_fixed_unit("wind_speed", speed, _speed_unit(table, speed_column))
    except InputError as error:
        raise InputError(f"{table.name}, column {quoted(table.headings[speed_column])}: {error}") from None
    order = np.argsort(speed, kind="stable")
    for row in (*np.flatnonzero((speed < 0) | (speed > 100)), *order[1:][np.diff(speed[order]) == 0]):
        raise table.error(speed_column, int(row), "speeds must differ, and lie within 0 to 100 m/s")
    if len(speed) < 2 or power.max() <= 0:
        raise InputError(f"{table.name}: a power curve needs two points or more, and some power above 0.")
    nameplate = float(entry["nameplate_kw"]) if entry else power.max()
    if column := table.find(*_NAMEPLATES):
        nameplate = table.numbers(column)[0] / _KW_PER_UNIT.get((table.unit(power_column) or "").lower(), 1)
        if not 0.5 < power.max() / max(nameplate, 1e-9) < 2:
            raise table.error(column, 0, f"far from the curve's highest power, {power.max():g}. Give both in kW")
    return PowerCurve(speed[order], power[order].clip(min=0) / nameplate)


def _speed_unit(table: Table, column: str) -> str | None:
    endings = (unit for _, unit in heading_splits(table.headings[column]) if unit and is_unit("wind_speed", unit))
    return table.unit(column) or next(endings, None)


def _curve_columns(table: Table) -> tuple[str, str]:
    def only(usual: tuple[str, ...], words: str, others: str, noun: str) -> str | None:
        headings = {column: heading.lower() for column, heading in table.headings.items()}
        found = [c for c, heading in headings.items() if re.search(words, heading) and not re.search(others, heading)]
        found = [
            column for column in table.columns if plain_word(table.headings[column]) in usual and column in found
        ] or found
        if len(found) > 1:
            raise InputError(f"{table.name}: {listed(found)} could each be the {noun}. Keep one of these columns.")
        return found[0] if found else table.find(*usual)

    speed = only(_SPEEDS, "speed|vitesse|سرع", "rotor|rpm|tip|tr/min", "speed")
    power = only(_POWERS, "power|puissance|output|قدر", "coef|cp|rated|nameplate|nominal", "power")
    if speed and power and speed != power:
        return speed, power
    if len(table.columns) == 2:
        first, second = table.columns
        return (second, first) if second == speed or first == power else (first, second)
    raise InputError(f"{table.name}: a power curve needs a column called speed (m/s) and one called power (kW).")
