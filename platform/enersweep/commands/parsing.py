"""Values typed on the command line."""

from collections.abc import Sequence
from typing import Any

from enersweep_catalog.errors import InputError, quoted


def assignments(written: Sequence[str]) -> dict[str, Any]:
    """Nested settings from `a.b=value`, with each value read as in a study file."""
    from enersweep_catalog.study.document import parse_yaml

    settings: dict[str, Any] = {}
    for entry in written:
        key, equals, text = entry.partition("=")
        *outer, last = key.strip().split(".")
        inner: Any = settings
        for part in outer:
            inner = inner.setdefault(part, {}) if isinstance(inner, dict) else None
        if not equals or not isinstance(inner, dict):
            raise InputError(f"--set {quoted(entry)}: write it as KEY=VALUE, and each key once.")
        inner[last] = text if text in (",", ".") else parse_yaml(text, f"--set {key}").data
    return settings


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
