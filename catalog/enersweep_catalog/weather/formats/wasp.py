"""WAsP's observed wind climate (.tab): how often each speed occurs in each sector."""

import re

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.formats.content import Content, Format
from enersweep_catalog.weather.quantities import at_height
from enersweep_catalog.weather.record import Record, placed, undated_record

_NUMBER = r"[-+]?\d*[.,]?\d+(?:e[-+]?\d+)?"
_HEAD = re.compile(rf".*\n\s*({_NUMBER}[ \t]+){{2}}{_NUMBER}\s*\n\s*\d\d?([ \t]+{_NUMBER}){{2,3}}\s*\n", re.IGNORECASE)
# A bin's speeds are taken to be spread evenly, and this many stand for them.
_POINTS = (np.arange(10) + 0.5) / 10


def _read(content: Content) -> Record:
    lines = [line.replace(",", ".").split() for line in content.text.split("\n")[1:] if line.strip()]
    (latitude, longitude, height), (sectors, factor, *_), shares, *bins = ([*map(float, line)] for line in lines)
    if len(shares) != sectors or any(len(row) != sectors + 1 for row in bins) or not bins or height <= 0:
        raise InputError(f"{content.name}: needs a height, and {sectors:g} sectors in each row. Export it again.")
    tops, counts = factor * np.array(bins)[:, 0], np.array(bins)[:, 1:]
    widths = np.diff(tops, prepend=0)
    if (widths < 0).any() or (counts < 0).any() or not counts.any():
        raise InputError(f"{content.name}: its speeds must rise, and its frequencies be positive. Export it again.")
    # Each sector's column is its own distribution, unless the file holds plain counts.
    weights = (counts / np.maximum(counts.sum(axis=0), 1e-300)) @ shares if any(shares) else counts.sum(axis=1)
    speeds = (tops - widths)[:, None] + widths[:, None] * _POINTS
    note = "a table of frequencies has no hours, so it gives only yearly figures."
    record = undated_record(
        content.name, {at_height("wind_speed", height): speeds.ravel()}, weights.repeat(_POINTS.size), note
    )
    # WAsP also takes projected coordinates here.
    return placed(record, latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 360 else record


FORMATS = [Format("WAsP wind climate", lambda content: bool(_HEAD.match(content.text[:2000])), _read)]
