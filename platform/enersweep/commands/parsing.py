"""Values typed on the command line."""

from collections.abc import Sequence
from typing import Any

from enersweep_catalog.errors import InputError, quoted


def assignments(written: Sequence[str]) -> dict[str, Any]:
    """Nested settings from `a.b=value`, with each value read as in a study file."""
    settings: dict[str, Any] = {}
    for entry in written:
        key, equals, text = entry.partition("=")
        *outer, last = key.strip().split(".")
        inner: Any = settings
        for part in outer:
            inner = inner.setdefault(part, {}) if isinstance(inner, dict) else None
        if not equals or not isinstance(inner, dict):
            raise InputError(f"--set {quoted(entry)}: write it as KEY=VALUE, and each key once.")
        inner[last] = _value(key, text)
    return settings


def changes(written: Sequence[str] | None) -> dict[str, Any]:
    """The same by dotted key, for a study."""
    found = {}
    for entry in written or ():
        key, equals, text = entry.partition("=")
        if not equals or not text.strip() or key.strip() in found:
            raise InputError(f"--set {quoted(entry)}: write it as KEY=VALUE, and each key once. null removes a key.")
        found[key.strip()] = _value(key, text)
    return found


def _value(key: str, text: str) -> Any:
    from enersweep_catalog.study.document import parse_yaml

    if text in (",", "."):
        return text
    document = parse_yaml(text, f"--set {key}")
    document.raise_problems()
    return document.data


def degrees(text: str, count: int, form: str) -> list[float]:
    from enersweep_catalog.tables.numbers import parse_angle

    angles = [parse_angle(part) for part in text.split(",")]
    if len(angles) != count or None in angles:
        raise InputError(f"{quoted(text)}: write it as {form}, in degrees with a decimal point.")
    return [angle for angle in angles if angle is not None]


def point(text: str) -> tuple[float, float]:
    latitude, longitude = degrees(text, 2, "LAT,LON")
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise InputError(f"{quoted(text)}: the latitude comes first, and lies within -90 to 90.")
    return latitude, longitude
