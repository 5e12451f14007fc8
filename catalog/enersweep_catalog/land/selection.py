"""`where`: the features of a layer that have certain properties."""

from collections.abc import Mapping, Sequence
from typing import Any

from enersweep_catalog.errors import InputError, quoted, suggest

Where = Mapping[str, bool | str | list[str]]


def _as_text(value: Any) -> str:
    """A GIS stores 400 as 400.0 in a column that has gaps."""
    return str(value).lower() if str(value) in ("True", "False") else str(value).removesuffix(".0")


def selected(features: Sequence[Mapping[str, Any]], where: Where, *, strict: bool = True) -> list[int]:
    """Their numbers. With `strict`, a property or a value that no feature has is refused."""
    numbers = list(range(len(features)))
    for key, wanted in where.items():
        present = {_as_text(features[number][key]) for number in numbers if key in features[number]}
        if strict and not present:
            known = {name for number in numbers for name in features[number]}
            raise InputError(f"no feature has the property {quoted(key)}. {suggest(key, sorted(known))}")
        values = set(map(_as_text, wanted if isinstance(wanted, list) else [wanted]))
        for value in sorted(values - present) if strict else ():
            raise InputError(f"no feature has {key} {quoted(value)}. {suggest(value, sorted(present))}")
        numbers = [number for number in numbers if _as_text(features[number].get(key)) in values]
    return numbers
