"""Countries and their regions, from Natural Earth. Its borders are de facto, and imply no position."""

import csv
import json
import re
import unicodedata
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, quoted, suggest

_FEATURE = re.compile(r'"properties":(\{[^}]*\}),"geometry":(\{[^}]*\})')
_NAMES = ("NAME", "NAME_LONG", "ISO_A3_EH", "ISO_A2_EH", "ADM0_A3", "NAME_FR", "NAME_ES")
_OTHER_NAMES = {
    "GBR": ("UK", "Britain", "Great Britain"),
    "USA": ("America",),
    "TUR": ("Türkiye",),
    "KOR": ("Korea", "Korea, Republic of"),
    "CIV": ("Ivory Coast",),
    "COD": ("DRC", "DR Congo", "Congo-Kinshasa"),
    "COG": ("Congo-Brazzaville",),
    "CPV": ("Cape Verde",),
    "SWZ": ("Swaziland",),
    "MMR": ("Burma",),
    "TLS": ("East Timor",),
    "ARE": ("UAE",),
    "NLD": ("Holland",),
    "MKD": ("Macedonia",),
    "FRO": ("Faroe Islands",),
    "FLK": ("Falkland Islands",),
    "VAT": ("Holy See", "Vatican City"),
    "KOS": ("XKX",),
    "MAC": ("Macau",),
    "MAR": ("المغرب",),
}


@dataclass(frozen=True, eq=False)
class Country:
    name: str
    code: str
    """Natural Earth's three letters, which are nearly always ISO's."""
    geometry: str = field(repr=False)
    """As GeoJSON text."""

    @cached_property
    def outline(self) -> Any:
        return _shape(self.geometry)

    @cached_property
    def bounds(self) -> tuple[float, ...]:
        """West, south, east and north, without the cost of mending the outline."""
        import shapely

        return tuple(shapely.from_geojson(self.geometry).bounds)

    @cached_property
    def regions(self) -> list[tuple[str, Any]]:
        own = ((said, geometry) for said, geometry in _features("regions") if said["adm0_a3"] == self.code)
        return [(said["name"] or self.name, _shape(geometry)) for said, geometry in own]


def _shape(geometry: str) -> Any:
    import shapely

    return shapely.make_valid(shapely.from_geojson(geometry))


@cache
def _features(kind: str) -> list[tuple[dict[str, str], str]]:
    """Each one's properties, and its geometry as text. Parsing them all would be a third of a small report's time."""
    text = files.read_bytes(f"builtin:world/{kind}.geojson.gz").decode()
    return [(json.loads(said), geometry) for said, geometry in _FEATURE.findall(text)]


def folded(name: str) -> str:
    """A name without its case, accents, punctuation or article."""
    plain = unicodedata.normalize("NFKD", name).casefold().replace("&", " and ").strip()
    return re.sub(r"^the\s|[\W_]", "", re.sub(r"\bst\b", "saint", plain))


@cache
def countries() -> list[Country]:
    def name(said: dict[str, str]) -> str:
        return said["NAME_LONG" if "." in said["NAME"] or said["ADM0_A3"] == "USA" else "NAME"]

    return [Country(name(said), said["ADM0_A3"], geometry) for said, geometry in _features("countries")]


@cache
def _by_name() -> dict[str, tuple[str, Country]]:
    """Where a territory shares its country's code, the country comes first."""
    pairs = list(zip(countries(), (said for said, _ in _features("countries")), strict=True))
    pairs.sort(key=lambda pair: pair[1]["ISO_A3_EH"] != pair[0].code)
    names = [(said[key], country) for key in _NAMES for country, said in pairs]
    names += [(name, country) for country, _ in pairs for name in _OTHER_NAMES.get(country.code, ())]
    return {folded(name): (name, country) for name, country in reversed(names) if name and name != "-99"}


def country_called(name: str) -> Country | None:
    """By its English, French or Spanish name, or its ISO code."""
    found = _by_name().get(folded(name))
    return found[1] if found else None


def require_country(name: str) -> Country:
    if country := country_called(name):
        return country
    hint = suggest(name, [each.name for each in countries()])
    hint = hint if hint.startswith("Did") else suggest(name, [each for each, _ in _by_name().values() if len(each) > 3])
    remedy = hint if hint.startswith("Did") else "Give its English name, or an ISO code such as KE or KEN."
    raise InputError(f"no country {quoted(name)}. {remedy}")


@cache
def towns() -> list[tuple[str, float, float]]:
    """Each country's largest, from GeoNames, as (name, latitude, longitude). The most populous come first."""
    rows = csv.reader(files.read_bytes("builtin:world/towns.csv").decode().splitlines()[1:])
    return [(name, float(north), float(east)) for name, north, east in rows]
