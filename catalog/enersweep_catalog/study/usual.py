"""Notes on values that are valid, but so far from the usual that a slip is likelier."""

import re
from collections.abc import Iterator

import numpy as np

from enersweep_catalog.models.declaration import Output, Parameter, Values
from enersweep_catalog.study.expressions import Expression
from enersweep_catalog.study.technology import Technology
from enersweep_catalog.vocabulary import CURRENCY_SIZES
from enersweep_kernels.arrays import Floats

# Nearer the equator than this, the sun is on both sides of a panel.
_TROPICS = 15


def usual_span(item: Parameter | Output, currency: str) -> tuple[float, float] | None:
    """In the study's money. None where nothing is usual, or the currency's size is unknown."""
    usual = item.usual_range if isinstance(item, Parameter) else item.usual
    if usual is None or not ("{currency}" in item.unit or item.unit.startswith(currency)):
        return usual
    size = CURRENCY_SIZES.get(currency.upper())
    return None if size is None else (usual[0] * size, usual[1] * size)


def unusual_values(technology: Technology, values: Values, currency: str, latitude: Floats) -> Iterator[str]:
    """A sweep may reach far on purpose, so only one that lies wholly outside is noted."""
    for name in sorted(technology.given):
        parameter, term = technology.terms[name].declared, technology.terms[name].value
        if not isinstance(parameter, Parameter) or not isinstance(term, Expression):
            continue
        central = np.median(values[name].reshape(len(values[name]), -1, values[name].shape[-1]), axis=-1)
        if span := usual_span(parameter, currency):
            off = ((central < span[0]) | (central > span[1])) & (central != 0)
            for site in np.flatnonzero(off.all(axis=1))[:1]:
                unit = "" if parameter.unit == "1" else f" {parameter.unit.replace('{currency}', currency)}"
                yield (
                    f"{name} of {central[site, 0]:,.6g} is far from the usual {span[0]:,g} to {span[1]:,g}{unit}. "
                    f"{parameter.slip or 'Check its unit.'}"
                )
        if name == "azimuth" and len(central) in (1, latitude.size) and _faces_the_pole(central, values, latitude):
            yield "azimuth faces the pole at some sites. It counts clockwise from north, so south is 180."


def forgotten_upkeep(technology: Technology) -> Iterator[str]:
    """O&M is 0 by default, which no plant's is."""
    upkeep: dict[str, list[str]] = {}
    for name in (name for name in technology.terms if re.fullmatch(r"(\w+\.)?om_per_\w+_year", name)):
        upkeep.setdefault(name.rpartition(".")[0], []).append(name)
    for names in (names for names in upkeep.values() if not technology.given.intersection(names)):
        yield (
            f"{names[0]} is not given, so O&M counts as 0 and the cost is too low. Add it, or write 0 if that is meant."
        )


def other_currencies(technology: Technology, currency: str) -> Iterator[str]:
    for prices in technology.loaded.get("market.prices", {}).values():
        if prices.currency and prices.currency != currency.upper():
            yield f"{prices.name} is in {prices.currency}, not {currency}. market.price_factor converts it."


def _faces_the_pole(azimuth: Floats, values: Values, latitude: Floats) -> bool:
    poleward = (np.cos(np.radians(azimuth)) * np.sign(latitude)[:, None] > 0.5).all(axis=1)
    tilted = "fixed" in values["mount"] and ("tilt" not in values or values["tilt"].max() > 5)
    return bool(tilted and (poleward & (np.abs(latitude) > _TROPICS)).any())
