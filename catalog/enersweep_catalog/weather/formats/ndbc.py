"""NOAA's National Data Buoy Center: standard meteorological files, wave spectra and current profiles, all in UTC."""

from dataclasses import replace

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.tables import Table
from enersweep_catalog.weather.formats.buoy_text import heading_pattern, joined_record, sections
from enersweep_catalog.weather.formats.content import Content, Format, column_values, number_in
from enersweep_catalog.weather.quantities import at_height
from enersweep_catalog.weather.record import Record
from enersweep_kernels.arrays import Floats
from enersweep_kernels.marine.wave_power import spectral_parameters

_HEADING = heading_pattern("yy|yyyy")
# By heading: the quantity, its unit, and what marks it missing. 99 is a real direction.
_COLUMNS = {
    "wvht": ("hs", None, 99),
    "dpd": ("tp", None, 99),
    "apd": ("tz", None, 99),
    "mwd": ("wave_direction", None, 999),
    "wspd": ("wind_speed", None, 99),
    "wd": ("wind_direction", None, 999),
    "wdir": ("wind_direction", None, 999),
    "atmp": ("temp_air", None, 999),
    "bar": ("pressure", "hPa", 9999),
    "pres": ("pressure", "hPa", 9999),
    "spd01": ("current_speed", "cm/s", 999),
    "dir01": ("current_direction", None, 999),
}
_MISSING_DENSITY = 999


def _read(content: Content) -> Record:
    ragged = "(freq_1)" in content.head or "spd01" in content.head
    tables = list(sections(content, _HEADING, ragged=ragged))
    parts = [_spectra(table) or _measurements(table, content.settings.wind_height) for table in tables]
    record = joined_record(tables, parts)
    notes = ("currents are those of its first depth bin.",) * ("spd02" in content.head)
    return replace(record, format="NDBC spectra" if "te" in record.series else "NDBC", notes=(*record.notes, *notes))


def _measurements(table: Table, wind_height: float | None) -> dict[str, Floats]:
    """Anemometers stand at many heights, and the file does not say which: wind needs `weather.wind_height`."""
    found = {}
    for column, (key, unit, missing) in _COLUMNS.items():
        if column in table.cells and (wind_height or not key.startswith("wind")):
            name = at_height(key, wind_height) if wind_height and key.startswith("wind") else key
            found[name] = column_values(table, column, key, unit, missing=[missing])
    return found


def _spectra(table: Table) -> dict[str, Floats] | None:
    """Heights and periods from spectral densities; None for another kind of file."""
    if "(freq_1)" in table.cells:
        frequency, columns = _paired_frequencies(table)
    else:
        columns = [column for column in table.columns if number_in(column) is not None]
        frequency = np.array([number_in(column) for column in columns], float)
    if len(columns) < 2:
        return None
    density = np.stack([table.numbers(column) for column in columns], axis=-1)
    whole = not any("." in cell or "," in cell for column in columns for cell in table.cells[column][:200])
    if whole or {"alpha1_1", "alpha2_1", "r1_1", "r2_1"} & table.cells.keys():
        raise InputError(f"{table.name}: holds directions, not wave energy. Download the spectral density file.")
    if frequency[0] <= 0 or (np.diff(frequency) <= 0).any():
        raise InputError(f"{table.name}: the frequencies must be above 0, and rise. Download the file again.")
    valid = (density >= 0) & (density != _MISSING_DENSITY)
    return spectral_parameters(frequency, np.where(valid, density, np.nan))._asdict()


def _paired_frequencies(table: Table) -> tuple[Floats, list[str]]:
    """A real-time file follows each density with its frequency in brackets."""
    names = table.columns
    bracketed = [number for number, name in enumerate(names) if table.cells[name][0].startswith("(")]
    for name in (names[number] for number in bracketed):
        cells = table.cells[name]
        if odd := [row for row, cell in enumerate(cells) if cell != cells[0]]:
            raise table.error(name, odd[0], f"the first row has {cells[0]} here. Keep rows of one set of frequencies")
    frequency = [float(table.cells[names[number]][0].strip("()")) for number in bracketed]
    return np.array(frequency), [names[number - 1] for number in bracketed]


def _recognises(content: Content) -> bool:
    """Other tables have such dates too, so the heading must go on with one of NDBC's columns or frequencies."""
    found = _HEADING.search(content.head)
    words = content.head[found.end() :].partition("\n")[0].replace(";", " ").replace(",", " ").split() if found else []
    return any(word in ("wvht", "gst", "spd01", "(freq_1)") or number_in(word) is not None for word in words)


FORMATS = [Format("NDBC", _recognises, _read)]
