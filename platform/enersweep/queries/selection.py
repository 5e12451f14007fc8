"""Turns conditions such as `site=Agadir` or `lcoe<0.05` into positions along a cube's dimensions."""

import operator
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_kernels.arrays import Array, Flags, Integers
from enersweep_kernels.geography import chord_to_km, unit_vectors

_ORDERINGS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
Where = str | Iterable[str] | Mapping[str, Any] | None


class Clause(NamedTuple):
    name: str
    comparison: str
    values: Sequence[str]


def clauses_of(where: Where) -> list[Clause]:
    """Several `=` clauses on one name mean any of their values."""
    if isinstance(where, Mapping):
        return [Clause(name, "=", [str(each) for each in np.atleast_1d(value)]) for name, value in where.items()]
    clauses: list[Clause] = []
    for text in [where] if isinstance(where, str) else where or ():
        found = re.fullmatch(r"(?s)\s*([^=<>!]+?)\s*(==|=|!=|<=|>=|<|>)\s*(.+?)\s*", text)
        if not found:
            raise InputError(f'{quoted(text)} is no condition. Write it as site=Agadir or "lcoe<0.05", in quotes.')
        clause = Clause(found[1], found[2].replace("==", "="), [found[3]])
        twins = [other for other in clauses if other[:2] == (clause.name, "=") == clause[:2]]
        clauses = [other for other in clauses if other not in twins]
        clauses.append(clause._replace(values=[*(value for twin in twins for value in twin.values), found[3]]))
    return clauses


def coordinate_named(variable: Any, name: str) -> str | None:
    """A dimension or coordinate. A site column may be written `region`, `site.region` or `site_region`."""
    column = re.sub(r"\s+", "_", name.lower().removeprefix("site."))
    spellings = (name, f"site_{column}", column, {"lat": "latitude", "lon": "longitude"}.get(column))
    return next((each for each in spellings if each in variable.coords and variable[each].ndim == 1), None)


def _folded(text: str) -> str:
    return "".join(char for char in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(char))


def _number(clause: Clause, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{clause.name}: {quoted(text)} is not a number. Write it with a decimal point.") from None


def equal_to(values: Array, clause: Clause, text: str, *, required: bool) -> Flags:
    numeric = values.dtype.kind in "fiu"
    if "," in text and (numeric or text not in values):
        return np.asarray(
            np.any([equal_to(values, clause, part.strip(), required=required) for part in text.split(",")], axis=0)
        )
    found = np.isclose(values, _number(clause, text), rtol=1e-9, atol=0) if numeric else values == text
    if not numeric and not found.any():
        found = np.array([_folded(value) for value in values.tolist()]) == _folded(text)
    if required and not found.any():
        options = dict.fromkeys(f"{value:g}" if numeric else value for value in values[:50_000].tolist())
        raise InputError(f"no {clause.name} {quoted(text)}. {suggest('' if numeric else text, options)}")
    return np.asarray(found)


def holds(values: Array, clause: Clause, *, required: bool = True) -> Flags:
    """`required` refuses a value that occurs nowhere, which is most likely misspelt."""
    if values.dtype.kind == "M":
        try:
            limit = np.datetime64(clause.values[0].replace(" ", "T"))
        except ValueError:
            raise InputError(f"{clause.name}: write a time as 2023-06-21 or 2023-06-21T12:00.") from None
        compare = {**_ORDERINGS, "=": operator.eq, "!=": operator.ne}[clause.comparison]
        return np.asarray(compare(values.astype(limit.dtype), limit))
    if clause.comparison in _ORDERINGS:
        if values.dtype.kind not in "fiu":
            raise InputError(f"{clause.name} holds text, so it takes = or !=.")
        return np.asarray(_ORDERINGS[clause.comparison](values, _number(clause, clause.values[0])))
    found = np.logical_or.reduce([equal_to(values, clause, text, required=required) for text in clause.values])
    return np.asarray(found if clause.comparison == "=" else ~found)


def position_of(variable: Any, dim: str, label: object) -> int:
    return int(holds(variable[dim].to_numpy(), Clause(dim, "=", [str(label)])).argmax())


def positions(
    variable: Any, clauses: Sequence[Clause], near: Sequence[float] | None, bbox: Sequence[float] | None
) -> tuple[dict[str, Integers], float | None]:
    """By dimension, the positions that are kept; and the km to the nearest site, if one was asked for."""
    kept: dict[str, Flags] = {}
    for clause in clauses:
        coordinate = variable[coordinate_named(variable, clause.name)]
        dim = coordinate.dims[0]
        kept[dim] = kept.get(dim, True) & holds(coordinate.to_numpy(), clause)
    distance = None
    if near or bbox:
        if "latitude" not in variable.coords or np.isnan(variable["latitude"]).all():
            raise InputError(f"{variable.name} has no sites with coordinates, so it cannot be selected by place.")
        latitude, longitude = variable["latitude"].to_numpy(), variable["longitude"].to_numpy()
        inside = kept.get("site", True) & ~np.isnan(latitude + longitude)
        if bbox:
            west, south, east, north = bbox
            if south > north:
                raise InputError("a box is WEST,SOUTH,EAST,NORTH, with south below north.")
            around = east - west >= 360 or (longitude - west) % 360 <= (east - west) % 360
            inside &= around & (latitude >= south) & (latitude <= north)
        if near and inside.any():
            chords = np.linalg.norm(unit_vectors(latitude, longitude) - unit_vectors(near[0], near[1]), axis=1)
            nearest = np.where(inside, chords, np.inf).argmin()
            inside, distance = np.arange(inside.size) == nearest, float(chord_to_km(chords[nearest]))
        kept["site"] = inside
    return {dim: np.flatnonzero(flags) for dim, flags in kept.items()}, distance
