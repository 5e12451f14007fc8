"""Which zone each site belongs to: by a column of the site table, or by outlines."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.site_grid import inside, read_outlines
from enersweep_catalog.sites import Sites, is_text
from enersweep_catalog.study.terms import as_text
from enersweep_catalog.tables import column_key
from enersweep_kernels.arrays import Floats, Integers

MAX_ZONES = 500
OUTSIDE = -1
_NAME_PROPERTIES = ("zone", "name")


@dataclass(frozen=True)
class Zoning:
    names: Sequence[str]
    numbers: Mapping[str, int]
    """Each part's zone. A part is a value of the column, or the name of an outline."""
    column: str | None = None
    outlines: Sequence[tuple[str, Any]] = ()

    def of(self, sites: Sites) -> Integers:
        """Each site's place in `names`, or `OUTSIDE`. Where outlines overlap, the first one counts."""
        if self.column:
            return np.array([self.numbers.get(part, OUTSIDE) for part in _parts(sites, self.column)], np.int64)
        zones = np.full(len(sites), OUTSIDE if self.outlines else 0)
        for part, shape in reversed(self.outlines):
            zones[inside(shape, sites.latitude, sites.longitude)] = self.numbers[part]
        return zones


def zone_number(name: str, zones: Sequence[str]) -> int:
    if name not in zones:
        raise InputError(f"no site lies in a zone {quoted(name)}. {suggest(name, zones)}")
    return zones.index(name)


def site_column(written: str, sites: Sites) -> str:
    column = column_key(written).removeprefix("site.")
    if column not in sites.columns:
        known = [name for name in sites.columns if not name.startswith("@")]
        raise InputError(f"the sites have no column {quoted(written)}. {suggest(column, known)}")
    return column


def site_weights(written: str, sites: Sites) -> Floats:
    column = site_column(written, sites)
    weights = sites.columns[column]
    if is_text(weights):
        raise InputError(sites.flaws.get(column) or f"{column} holds text, and a weight is a number.")
    if (wrong := ~(weights >= 0)).any():
        raise InputError(f"{column} is empty or negative at {listed(sites.names[wrong])}. Write 0 to leave a site out.")
    return weights


def _parts(sites: Sites, column: str) -> list[str]:
    values = sites.names if column == "site" else sites.columns[column]
    return ["" if value != value else as_text(value) for value in values.tolist()]  # NaN is an empty cell


def _merged(
    parts: Iterable[str], merge: Mapping[str, Sequence[str]], most: float = MAX_ZONES
) -> tuple[list[str], dict[str, int]]:
    zone_of = {part: part for part in parts if part}
    if merge:
        known, zone_of = list(zone_of), {}
        for zone, members in merge.items():
            for part in members:
                if part not in known:
                    raise InputError(f"merge: there is no {quoted(part)} to put in {zone}. {suggest(part, known)}")
                if zone_of.setdefault(part, zone) != zone:
                    raise InputError(f"merge: {quoted(part)} is in both {zone_of[part]} and {zone}. Keep one.")
    names = list(merge or zone_of)
    if len(names) > most:
        raise InputError(f"{len(names):,} zones are over the limit of {most}. Group the sites more coarsely.")
    for other, name in lookalikes(names):
        raise InputError(f"{quoted(other)} and {quoted(name)} look like one zone. Spell them alike, or merge them.")
    numbers = {name: number for number, name in enumerate(names)}
    return names, {part: numbers[zone] for part, zone in zone_of.items()}


def lookalikes(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Pairs that differ only in case, accents or a final full stop."""
    spellings: dict[str, str] = {}
    for name in names:
        letters = (char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
        if (other := spellings.setdefault("".join(letters).casefold().rstrip(" ."), name)) != name:
            yield other, name


def zones_by_column(
    written: str | None, merge: Mapping[str, Sequence[str]], sites: Sites, most: float = MAX_ZONES
) -> Zoning:
    """Without a column, `zone` is used if it is there, and otherwise all sites make one zone."""
    if written is None and "zone" not in sites.columns and not merge:
        return Zoning(["all"], {})
    column = "site" if written == "site" else site_column(written or "zone", sites)
    names, numbers = _merged(_parts(sites, column), merge, most)
    if not names:
        raise InputError(f"the column {column} is empty. Write each site's zone in it.")
    return Zoning(names, numbers, column)


def zones_by_outline(written: str, key: str | None, merge: Mapping[str, Sequence[str]], inputs: InputFiles) -> Zoning:
    """`key` is the property that names each feature's zone."""
    features = read_outlines(written, inputs)
    known = list(dict.fromkeys(name for properties, _ in features for name in properties))
    key = key or next((name for usual in _NAME_PROPERTIES for name in known if name.lower() == usual), "name")
    if key not in known:
        raise InputError(f"no outline has the property {quoted(key)} to name its zone. Set by. {suggest(key, known)}")
    parts = ["" if properties.get(key) is None else as_text(properties[key]).strip() for properties, _ in features]
    if "" in parts:
        raise InputError(f"outline {parts.index('') + 1} has no {key}. Name it, or set by to another property.")
    names, numbers = _merged(parts, merge)
    outlines = [(part, shape) for part, (_, shape) in zip(parts, features, strict=True) if part in numbers]
    return Zoning(names, numbers, outlines=outlines)
