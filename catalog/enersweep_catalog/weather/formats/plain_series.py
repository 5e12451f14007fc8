"""Turns a table's weather columns into series: in what unit, at what height, and whether they can be believed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.tables import Table, plain_word
from enersweep_catalog.tables.header import Header
from enersweep_catalog.vocabulary import Layout
from enersweep_catalog.weather.clock import DAY
from enersweep_catalog.weather.formats.columns import SEA_LEVEL, STANDS_FOR, Found
from enersweep_catalog.weather.formats.content import column_values
from enersweep_catalog.weather.quantities import RADIATION, at_height, is_unit
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_kernels.arrays import Floats
from enersweep_kernels.geography import coming_from

_MISSING = (-999, -999.9, -9999, -9900, -99.9, -7999, 9999, 99999)
# A long-run mean at 10 m that hardly any place has, in m/s. It rises with height by the seventh root.
_WINDIEST = 9.5


@dataclass
class PlainSeries:
    """The series of one table. A column that cannot be read becomes a flaw, which only its own users meet."""

    table: Table
    settings: WeatherSettings
    step: float
    layout: Layout | None = None
    values: dict[str, Floats] = field(default_factory=dict)
    flaws: dict[str, str] = field(default_factory=dict)
    assumed: set[str] = field(default_factory=set)
    hourly_sums: set[str] = field(default_factory=set)
    facts: dict[str, float] = field(default_factory=dict)
    wind_notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.header = Header(self.table)

    def read(self, columns: Mapping[str, Found], usual_height: float, usual_wind_unit: str | None) -> None:
        pressure = columns.get("pressure") or columns.get(SEA_LEVEL)
        for key, found in columns.items():
            quantity, _, height = key.partition("@")
            if quantity in ("wind_speed", "wind_direction") or (quantity == "u" and f"v{key[1:]}" in columns):
                parts = [found, columns[f"v{key[1:]}"]] if quantity == "u" else [found]
                metres = float(height) if height else self._height(found, usual_height, quantity)
                key = at_height(STANDS_FOR.get(quantity, quantity), metres)
                if quantity != "u" or key not in {*columns, *self.values}:
                    self._add(key, parts, usual_wind_unit if quantity != "wind_direction" else None)
                    if quantity == "u" and key not in self.flaws:
                        east, north = (
                            column_values(self.table, p.column, "wind_speed", missing=_MISSING) for p in parts
                        )
                        self.values.setdefault(at_height("wind_direction", metres), coming_from(east, north))
            elif found is pressure:
                self._add("pressure", [found])
                self.facts |= {SEA_LEVEL: 1} if key == SEA_LEVEL else {"pressure_height": found.height}
            elif quantity not in STANDS_FOR:
                self._add(key, [found])

    def _height(self, found: Found, usual: float, quantity: str) -> float:
        legend = re.search(r"\b(\d+(?:\.\d+)?) ?m(?![\w/])", self.header.legend(found.column))
        stated = float(legend[1]) if legend else self.header.wind_height()
        if not (self.settings.wind_height or stated) and quantity != "wind_direction":
            self.wind_notes.append(
                f"the wind's height is not stated, and is taken as {usual:g} m. Set weather.wind_height."
            )
        return self.settings.wind_height or stated or usual

    def _stated_unit(self, key: str, found: Found) -> str | None:
        """In the heading, in the column's legend, by the publisher's habit, or in a line on all of the radiation."""
        legend = re.findall(r"[(\[](.*?)[)\]]", self.header.legend(found.column))
        own = found.unit or next((unit for unit in legend if is_unit(key, unit)), None)
        habit = self.layout.columns.get(plain_word(self.table.headings[found.column])) if self.layout else None
        common = set(re.findall(r"(?i)(?<!\d )\b(?:k?Wh?|[kM]?J) ?(?:/ ?m\^?[2²]|m-2)", self.header.text))
        return own or (habit and habit[1]) or (common.pop() if key in RADIATION and len(common) == 1 else None)

    def _add(self, key: str, parts: list[Found], usual_unit: str | None = None) -> None:
        try:
            self.values[key] = self._values(key, parts, usual_unit)
        except InputError as error:
            self.values[key], self.flaws[key] = np.zeros(len(self.table)), str(error)

    def _values(self, key: str, parts: list[Found], usual_unit: str | None) -> Floats:
        quantity, marker = key.partition("@")[0], self.header.figure("missing")
        if marker and marker > -60 and quantity == "temp_air":  # Solargis marks missing light with -9
            marker = None
        missing = [mark for mark in _MISSING if mark < 0 or quantity != "pressure"] + ([marker] if marker else [])
        written = column_values(self.table, parts[0].column, quantity, missing=missing)
        unit = self._stated_unit(quantity, parts[0]) or usual_unit
        if quantity == "relative_humidity" and unit and is_unit("albedo", unit):
            unit = None  # "unitless" is said of percentages too
        likely = _likely_unit(quantity, written)
        if unit == "J/m2" and not parts[0].unit and likely != "J/m2":  # ERA5's names are often kept after converting
            unit = None
        if unit is None and likely is None:
            self.assumed.add(key)
        elif unit is None and quantity in RADIATION:
            self.table.note(f"its radiation names no unit, and by its size was read as {likely}.")
        if (unit := unit or likely) == "J/m2" and not parts[0].unit:
            self.hourly_sums.add(key)
        step = 3600 if key in self.hourly_sums else self.step
        columns = [column_values(self.table, part.column, quantity, unit, missing=missing, step=step) for part in parts]
        values = np.hypot(*columns) if len(columns) == 2 else columns[0]
        if quantity == "relative_humidity" and 0 < np.fmax.reduce(values) <= 1.05:
            values = 100 * values
        if key in self.assumed and not np.isnan(values).all():
            self._doubt(key, parts[0], values)
        return values

    def _doubt(self, key: str, found: Found, values: Floats) -> None:
        """Holds a unit that was assumed against what the weather can do."""
        quantity, _, height = key.partition("@")
        heading, mean = quoted(self.table.headings[found.column]), float(np.nanmean(values))
        line = f"weather.columns: {{{quantity}: {{column: {heading}, unit: %s}}}}"
        if quantity == "wind_speed":
            most = _WINDIEST * (float(height) / 10) ** (1 / 7) * (1 if values.size * self.step > 60 * DAY else 1.6)
            # Its default is km/h.
            most *= 0.7 if self.layout and self.layout.name.startswith("Open-Meteo") else 1
            if np.nanmean(np.where(values < 200, values, 0)) > most:
                raise InputError(
                    f"{self.table.name}: column {heading} names no unit, and its mean of {mean:.3g} at {height} m is "
                    f"hardly possible in m/s. Say which it is, as in {line % 'km/h'}."
                )
            note = "the wind names no unit, and was read as m/s. If it is km/h or knots, say so in its heading."
            self.wind_notes += [note] * (note not in self.wind_notes)
        elif quantity == "temp_air" and np.nanquantile(values, 0.99) > 55:
            raise InputError(
                f"{self.table.name}: column {heading} names no unit, and reaches {np.nanmax(values):g}, which is no "
                f"air temperature in °C. Say which it is, as in {line % 'F'}."
            )


def _likely_unit(quantity: str, values: Floats) -> str | None:
    """Only where the values leave no doubt."""
    if np.isnan(values).all():
        return None
    middle, highest = np.nanmedian(values), np.nanmax(values)
    if quantity == "pressure":
        sizes = ((2, "atm"), (40, "inHg"), (200, "kPa"), (2000, "hPa"), (np.inf, "Pa"))
        return next(unit for limit, unit in sizes if middle < limit)
    if quantity in RADIATION:
        return "kW/m2" if 0.2 < highest < 2 and values.size > 200 else "J/m2" if 2e5 < highest < 5e6 else None
    return "K" if quantity == "temp_air" and middle > 150 else None
