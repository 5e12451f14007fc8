"""Plain words for a study's identifiers, and numbers as a reader wants them."""

import re
from typing import Any

import numpy as np

_PHRASES = {
    "wind_error": "the wind's long-run mean",
    "sun_error": "the sun's long-run mean",
    "weather": "weather between years",
    "capacity_kw": "capacity",
    "discount": "discount rate",
    "min_dscr": "lowest debt cover",
}
_UNITS = {
    "kw": "kW",
    "kwh": "kWh",
    "mw": "MW",
    "mwh": "MWh",
    "kg": "kg",
    "m": "m",
    "km": "km",
    "pct": "%",
    "deg": "degree",
}
_WORDS = {
    **{each: each.upper() for each in ("pv", "csp", "npv", "irr", "ac", "dc", "dscr", "co2", "lpsp", "sm")},
    "om": "O&M",
    "capex": "investment",
    "opex": "running cost",
    "wacc": "cost of capital",
    "lcoe": "cost of energy",
    "lcoh": "cost of hydrogen",
    "npc": "net present cost",
    **_UNITS,
    "pct": "",
}


def in_words(name: object) -> str:
    """An identifier such as `pv_capex` as words. Any other text stays as it is."""
    text = str(name)
    if not re.fullmatch(r"[a-z][a-z0-9_.]*", text):
        return text
    parts = re.findall(r"co2|[a-z]+|\d+(?:\.\d+)?", text)
    return _PHRASES.get(text) or " ".join(filter(None, (_WORDS.get(part, part) for part in parts)))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def long_name(variable: Any) -> str:
    """What a variable is, for use inside a sentence."""
    name = str(variable.attrs.get("long_name", variable.name))
    name = in_words(name) if name == variable.name else re.split(r"[,:]| \(", name)[0]
    return name if name[1:2].isupper() else name[0].lower() + name[1:]


def sweep_name(variable: Any) -> tuple[str, str]:
    """A sweep's words and its unit, which a name such as `size_kw` may end in."""
    stem, _, last = str(variable.name).rpartition("_")
    unit = variable.attrs.get("units", "1")
    if stem and last in _UNITS and unit in ("1", _UNITS[last]):
        return in_words(stem), _UNITS[last]
    return in_words(variable.name), unit


def unit_text(unit: str) -> str:
    """What follows a number."""
    unit = {"1": "", "1/year": "a year", "year": "years", "hour": "hours", "degree": "degrees"}.get(unit, unit)
    return f" {unit}".rstrip().replace("/year", " a year").replace("m2", "m²")


def amount(value: Any, unit: str = "1") -> str:
    """Three significant digits."""
    number = float(f"{float(value):.3g}")
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(number) >= size:
            return f"{number / size:,g} {word}{unit_text(unit)}"
    return (f"{number:,.0f}" if abs(number) >= 1000 else np.format_float_positional(number, trim="-")) + unit_text(unit)


def percent(share: Any) -> str:
    share = float(share)
    return "over 99 %" if 0.995 <= share < 1 else "under 1 %" if 0 < share < 0.005 else f"{100 * share:.0f} %"


def joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
