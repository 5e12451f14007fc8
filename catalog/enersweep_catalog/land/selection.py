"""`where`: the features of a layer that have certain properties."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from enersweep_catalog.errors import InputError, quoted, suggest

Where = Mapping[str, bool | str | list[str]]


def _as_text(value: Any) -> str:
    """Without the differences that nobody sees. A GIS stores 400 as 400.0 in a column that has gaps."""
    text = " ".join(unicodedata.normalize("NFC", str(value)).split())
    return text.lower() if text in ("True", "False") else text.removesuffix(".0")


def _wanted(written: bool | str | list[str]) -> set[str]:
    return set(map(_as_text, written if isinstance(written, list) else [written]))


def near_misses(features: Sequence[Mapping[str, Any]], where: Where) -> Iterator[str]:
    """Sentences on the values that are left out for their spelling alone."""
    from enersweep_catalog.zones.zoning import lookalikes  # zoning itself reads outlines

    for key, written in where.items():
        wanted = _wanted(written)
        others = {_as_text(each[key]) for each in features if key in each} - wanted
        for one, other in lookalikes([*sorted(wanted), *sorted(others)]):
            if one in wanted and other in others:
                yield f"{key} {quoted(one)} is selected, and {quoted(other)} is not. If they are the same, list both."


def selected(features: Sequence[Mapping[str, Any]], where: Where, *, strict: bool = True) -> list[int]:
    """Their numbers. With `strict`, a property or a value that no feature has is refused."""
    numbers = list(range(len(features)))
    for key, wanted in where.items():
        present = {_as_text(features[number][key]) for number in numbers if key in features[number]}
        if strict and not present:
            known = {name for number in numbers for name in features[number]}
            raise InputError(f"no feature has the property {quoted(key)}. {suggest(key, sorted(known))}")
        values = _wanted(wanted)
        for value in sorted(values - present) if strict else ():
            raise InputError(f"no feature has {key} {quoted(value)}. {suggest(value, sorted(present))}")
        numbers = [number for number in numbers if _as_text(features[number].get(key)) in values]
    return numbers
