"""What a weather record can hold: each quantity's fixed unit, its possible range, and other units."""

import re
from typing import NamedTuple

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_kernels.arrays import Floats


class Quantity(NamedTuple):
    unit: str
    description: str
    low: float
    high: float
    slack: float = 0
    """Readings this far below `low` are instrument noise, and count as `low`."""


QUANTITIES = {
    "ghi": Quantity("W/m2", "global horizontal irradiance", 0, 1800, 30),
    "dni": Quantity("W/m2", "direct normal irradiance", 0, 1500, 30),
    "dhi": Quantity("W/m2", "diffuse horizontal irradiance", 0, 1200, 30),
    "bhi": Quantity("W/m2", "beam irradiance on the horizontal", 0, 1500, 30),
    "poa": Quantity("W/m2", "irradiance on a tilted plane", 0, 1900, 30),
    "reflected_vertical": Quantity("W/m2", "ground-reflected irradiance on a vertical plane", 0, 900, 30),
    "albedo": Quantity("1", "ground albedo", 0, 1),
    "temp_air": Quantity("°C", "air temperature", -90, 65),
    "pressure": Quantity("Pa", "air pressure", 30_000, 112_000),
    "relative_humidity": Quantity("%", "relative humidity", 0, 110),
    "wind_speed": Quantity("m/s", "wind speed", 0, 90, 0.5),
    "wind_direction": Quantity("°", "direction that the wind comes from", 0, 360),
    "roughness_length": Quantity("m", "roughness length", 0, 9, 0.01),
    "capacity_factor": Quantity("1", "power per unit of capacity", 0, 1.5, 0.02),
    "hs": Quantity("m", "significant wave height", 0, 25),
    "tp": Quantity("s", "peak wave period", 0, 40),
    "te": Quantity("s", "wave energy period", 0, 40),
    "tz": Quantity("s", "zero-crossing wave period", 0, 40),
    "wave_direction": Quantity("°", "direction that the waves come from", 0, 360),
    "current_speed": Quantity("m/s", "current speed", 0, 12),
    "current_direction": Quantity("°", "direction that the current flows to", 0, 360),
}
RADIATION = ("ghi", "dni", "dhi", "bhi", "poa", "reflected_vertical")
COOLING_WIND = "cooling_wind"
"""Among the series that a model reads: the wind nearest to 10 m, in the same record as the sun."""

_FACTORS: dict[str, dict[str, float]] = {
    "W/m2": {
        "w/m2": 1,
        "wh/m2/day": 1 / 24,
        "kw/m2": 1000,
        "mj/hr": 1e6 / 3600,
        "kwh/m2/day": 1000 / 24,
        "mj/m2/day": 1e6 / 86400,
    },
    "°C": {"c": 1, "k": 1, "f": 5 / 9},
    "Pa": {
        "pa": 1,
        "hpa": 100,
        "mbar": 100,
        "mb": 100,
        "kpa": 1000,
        "atm": 101325,
        "bar": 1e5,
        "inhg": 3386.39,
        "mmhg": 133.322,
    },
    "m/s": {"m/s": 1, "km/h": 1 / 3.6, "mph": 0.44704, "mp/h": 0.44704, "kn": 1852 / 3600, "cm/s": 0.01},
    "m": {"m": 1, "ft": 0.3048, "cm": 0.01},
    "s": {"s": 1},
    "°": {"": 1, "true": 1, "n": 1},
    "%": {"%": 1, "%rh": 1},
    "1": {"1": 1, "": 1, "%": 0.01},
}
_JOULES = {"wh/m2": 3600, "kwh/m2": 3.6e6, "j/m2": 1, "kj/m2": 1e3, "mj/m2": 1e6, "j/cm2": 1e4}
_ZERO_POINTS = {"k": 273.15, "f": 32}
_SPELLINGS = (
    (r"watts?[ _]?per[ _]?(square[ _]?met(er|re)|met(er|re)[ _]?squared?)", "w/m2"),
    (r"met(er|re)s?[ _]?(/|per)[ _]?s(ec(ond)?)?$|^m/sec$", "m/s"),
    (r"^(fraction|unitless|dimensionless|ratio|none|-|0 ?- ?1)$", ""),
    ("percent|pct", "%"),
    (r"\*\*|\^|°|º|deg(rees?|res?)?[_.]?|\s+(?=per )", ""),
    ("²", "2"),
    (r"[\s._]*(?<![/a-z])(m)-2|(?<=[wjh])m-2", "/m2"),
    (r"[\s._]*([sh])-1", r"/\1"),
    (r"per ", "/"),
    (r"[\s_]", ""),
    ("kw-hr", "kwh"),
    (r"/(jour|j|d)$", "/day"),
    ("celsius", "c"),
    ("kelvin", "k"),
    ("fahrenheit", "f"),
    (r"^(knots?|kts?|noeuds?)$", "kn"),
    (r"^(kmh|kph|km/hr|kmph)$", "km/h"),
    (r"^(ms|mps)$", "m/s"),
    (r"^(sec|seconds?)$", "s"),
    (r"^met(er|re)s?$", "m"),
    (r"^wm2$", "w/m2"),
)


def quantity_of(key: str) -> Quantity:
    """The quantity of a series key, such as `ghi` or `wind_speed@80`."""
    return QUANTITIES[key.partition("@")[0]]


def at_height(name: str, metres: float) -> str:
    return f"{name}@{metres:g}"


def described(key: str) -> str:
    height = key.partition("@")[2]
    return quantity_of(key).description + (f" at {height} m" if height else "")


def _spelt(unit: str) -> str:
    unit = unit.lower().strip()
    for pattern, replacement in _SPELLINGS:
        unit = re.sub(pattern, replacement, unit)
    return unit


def is_unit(key: str, unit: str) -> bool:
    fixed = quantity_of(key).unit
    return _spelt(unit) in _FACTORS[fixed] or (fixed == "W/m2" and _spelt(unit) in _JOULES)


def in_fixed_unit(key: str, values: Floats, unit: str | None, seconds: float | Floats = 3600) -> Floats:
    """Convert from `unit`. An energy per area is spread over `seconds`."""
    if unit is None:
        return values
    fixed, spelt = quantity_of(key).unit, _spelt(unit)
    if not is_unit(key, unit):
        known = [*_FACTORS[fixed], *(_JOULES if fixed == "W/m2" else ())]
        raise InputError(f"{quoted(unit)} is no unit of {described(key)}. {suggest(spelt, known)}")
    if spelt in _JOULES:
        return values * (_JOULES[spelt] / seconds)
    return (values - _ZERO_POINTS.get(spelt, 0)) * _FACTORS[fixed][spelt]
