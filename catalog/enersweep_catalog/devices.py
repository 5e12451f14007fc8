"""Machines described by a table of power against speed: the catalog's, or a user's file."""

import difflib
import os
import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.series.power import power_unit
from enersweep_catalog.tables import Table, TableSettings, plain_word, read_table
from enersweep_catalog.tables.header import Header
from enersweep_catalog.tables.text import heading_splits
from enersweep_catalog.tables.wtg import wtg_table
from enersweep_catalog.vocabulary import (
    CURVE_POWERS,
    CURVE_SPEEDS,
    NAMEPLATES,
    NOT_POWER,
    NOT_SPEED,
    POWER_COEFFICIENT,
    POWER_WORDS,
    ROTOR_DIAMETERS,
    SPEED_WORDS,
    THRUST,
)
from enersweep_catalog.weather.quantities import in_fixed_unit, is_unit
from enersweep_kernels.arrays import Floats, Integers
from enersweep_kernels.wind.density import STANDARD_DENSITY

_KW_PER_UNIT = {"w": 1e-3, "mw": 1e3}
_BETZ, _WATER = 16 / 27, 1025.0
# Two rows with one speed are a jump, as at cut-out. It is given this width in m/s.
_JUMP = 1e-4


@dataclass(frozen=True)
class PowerCurve:
    speed: Floats
    """m/s, rising."""
    power: Floats
    """Per unit of the nameplate."""
    thrust: Floats | None = None
    """The thrust coefficient at each speed."""
    rotor_m: float | None = None
    nameplate_kw: float | None = None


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
    location = inputs.locate(written)
    if "/" not in written and not re.search(r"\.[a-zA-Z]\w*$", written) and not os.path.exists(location):  # noqa: PTH110
        raise InputError(f"no {noun} {quoted(written)}. {_nearest(written, known)}")
    if b"<WindTurbineGenerator" in (content := files.read_bytes(location))[:2000].replace(b"\0", b""):
        return inputs.noted(wtg_table(content, files.shown(inputs.track(written)))), {}
    return inputs.table(written, expect=(*CURVE_SPEEDS, *CURVE_POWERS)), {}


def _nearest(written: str, known: Collection[str]) -> str:
    """A maker's name for a machine, such as V150-4.2, seldom spells like the catalog's."""
    hint = suggest(written, known)
    if hint.startswith("Did"):
        return hint
    near = difflib.get_close_matches(plain_word(written), known, n=len(known), cutoff=0)
    if maker := re.search(r"([a-z]+)_?\d", plain_word(written)):
        near.sort(key=lambda name: not re.search(rf"(^|_){maker[1]}_?\d", name))
    return f"The nearest in the catalog: {', '.join(near[:3])}. See enersweep catalog, or name a file of its curve."


def load_curve(kind: str, noun: str, written: str, inputs: InputFiles) -> PowerCurve:
    """A user's curve is per unit of the nameplate that its file states, or else of its highest power."""
    table, entry = find_device(kind, noun, written, inputs)
    speed_column, power_column = _curve_columns(table)
    speed, power = (table.numbers(column, allow_missing=False) for column in (speed_column, power_column))
    try:
        speed = in_fixed_unit("wind_speed", speed, _speed_unit(table, speed_column))
    except InputError as error:
        raise InputError(f"{table.name}, column {quoted(table.headings[speed_column])}: {error}") from None
    order = _rising(table, speed_column, speed)
    if len(speed) < 2 or power.max() <= 0:
        raise InputError(f"{table.name}: a power curve needs two points or more, and some power above 0.")
    speed, power = speed[order], power[order].clip(min=0)
    speed[1:] += _JUMP * (np.diff(speed) == 0)
    rotor = float(entry.get("rotor_m") or 0) or _stated(table, ROTOR_DIAMETERS, "rotor_diameter")
    thrust = _thrust(table, (speed_column, power_column), speed, order, rotor)
    if entry:
        return PowerCurve(speed, power / float(entry["nameplate_kw"]), thrust, rotor, float(entry["nameplate_kw"]))
    if table.in_percent(power_column) and not re.search(POWER_COEFFICIENT, table.headings[power_column]):
        return PowerCurve(speed, power / 100, thrust, rotor)
    power = _in_kilowatts(table, power_column, speed, power, _WATER if kind == "tidal" else STANDARD_DENSITY)
    for drop in np.flatnonzero((power[1:-1] > 0) & (power[1:-1] < power[:-2] / 50) & (power[2:] > power[1:-1]))[:1]:
        reason = 'the power collapses here. If the point groups thousands, set tables.decimal to ","'
        raise table.error(power_column, int(order[drop + 1]), reason)
    nameplate = _nameplate(table, power)
    return PowerCurve(speed, power / nameplate, thrust, rotor, nameplate)


def _thrust(table: Table, taken: Collection[str], speed: Floats, order: Integers, rotor: float | None) -> Floats | None:
    """From a column of the coefficient, or else of the force. One that is neither is no reason to refuse a curve."""
    found = []
    for column in (each for each in table.columns if each not in taken and table.is_numeric(each)):
        if re.search(THRUST, table.headings[column].replace("_", " ")):
            values = table.numbers(column)[order] / (100 if table.in_percent(column) else 1)
            newtons = {"n": 1, "kn": 1e3, "mn": 1e6}.get((table.unit(column) or "").lower())
            if newtons and rotor:
                values = values * newtons / (STANDARD_DENSITY / 8 * np.pi * rotor**2 * np.maximum(speed, 0.5) ** 2)
            known = values >= 0
            if known.sum() > 1 and 0.1 < values[known].max() < 2 and (rotor or not newtons):
                found.append((bool(newtons), np.interp(speed, speed[known], values[known])))
    return min(found, key=lambda each: each[0])[1] if found else None


def _rising(table: Table, column: str, speed: Floats) -> Integers:
    """The rows by speed. Two with the same speed keep their order along the curve."""
    rows = np.arange(speed.size)[:: 1 if speed[0] <= speed[-1] else -1]
    order = rows[np.argsort(speed[rows], kind="stable")]
    same = np.diff(speed[order]) == 0
    apart = np.abs(np.diff(order)) > 1
    for row in (*np.flatnonzero((speed < 0) | (speed > 100)), *order[1:][same & (apart | np.roll(same, 1))]):
        raise table.error(column, int(row), "speeds must differ, but for a jump, and lie within 0 to 100 m/s")
    return order


def _stated(table: Table, names: tuple[str, ...], label: str) -> float | None:
    """A figure in a column of its own, or in the lines above the curve."""
    column = table.find(*names)
    return float(table.numbers(column)[0]) if column else Header(table).figure(label)


def _in_kilowatts(table: Table, column: str, speed: Floats, power: Floats, density: float) -> Floats:
    """From power in any unit, or from a coefficient. No rotor takes more of the flow's power than Betz's limit."""
    heading, diameter = table.headings[column], _stated(table, ROTOR_DIAMETERS, "rotor_diameter")
    unit = power_unit(table, column)
    flowing = density / 2 * np.pi * (diameter or 0) ** 2 / 4 * speed**3 / 1000
    # A coefficient is high from the start and falls away, where a small turbine's power starts low and stays up.
    shaped = not unit and power.max() < _BETZ and power[power > 0][-1] < power.max() / 2
    if re.search(THRUST, heading):
        raise InputError(f"{table.name}: column {quoted(heading)} is thrust. Add a column of power (kW).")
    if re.search(POWER_COEFFICIENT, heading) or shaped:
        if not diameter:
            raise InputError(
                f"{table.name}: column {quoted(heading)} holds a power coefficient, which gives power only with the "
                "rotor's size. Add a column rotor_diameter_m, or give the curve as power (kW)."
            )
        power, unit = power * flowing, "kw"
    power = power * _KW_PER_UNIT.get(unit or "", 1)
    if diameter and (best := float(np.max(power / np.maximum(flowing, flowing[power.argmax()] / 10)))) > 1.1 * _BETZ:
        raise InputError(
            f"{table.name}: a rotor of {diameter:g} m would need a power coefficient of {best:.3g} for this curve, and "
            "Betz's limit is 0.593. Put the units of speed and power in their headings."
        )
    return power


def _nameplate(table: Table, power: Floats) -> float:
    highest, nameplate = float(power.max()), _stated(table, NAMEPLATES, "nameplate_kw")
    if nameplate is None:
        if np.count_nonzero(power >= 0.998 * highest) < 2 and power.argmax() < power.size - 1:
            table.note(
                f"its peak of {highest:g} was taken as the nameplate that capacity_kw refers to. "
                "If the turbine is rated lower, add a column nameplate_kw."
            )
        return highest
    for size in (1, 1e3, 1e-3):  # the nameplate or the curve may be in MW or W without saying so
        if 0.5 < highest / max(nameplate * size, 1e-9) < 2 and (size == 1 or not table.find(*NAMEPLATES)):
            return nameplate * size
    raise InputError(
        f"{table.name}: its nameplate of {nameplate:g} kW is far from the curve's highest power, {highest:g}. "
        "Give both in kW."
    )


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
        found = [column for column in found if re.search(r"1[.,]225", column)] or found
        if len(found) > 1:
            raise InputError(f"{table.name}: {listed(found)} could each be the {noun}. Keep one of these columns.")
        return found[0] if found else table.find(*usual)

    speed = only(CURVE_SPEEDS, SPEED_WORDS, NOT_SPEED, "speed")
    power = only(CURVE_POWERS, POWER_WORDS, NOT_POWER, "power")
    power = power or next((c for c in table.columns if re.search(r"1[.,]225", c)), None)  # one for each density
    power = power or next((c for c in table.columns if re.search(POWER_COEFFICIENT, table.headings[c])), None)
    if speed and power and speed != power:
        return speed, power
    if len(table.columns) == 2:
        first, second = table.columns
        return (second, first) if second == speed or first == power else (first, second)
    raise InputError(f"{table.name}: a power curve needs a column called speed (m/s) and one called power (kW).")
