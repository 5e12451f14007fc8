"""Finds the quantities among a plain table's columns, by their usual names or by the study's mapping."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.tables import Table, plain_word
from enersweep_catalog.tables.text import heading_splits, unit_in
from enersweep_catalog.weather.quantities import at_height, is_unit
from enersweep_catalog.weather.settings import Column, WeatherSettings

_LIGHT = r"(_(solar|solaire))?(_(irradiance|irradiation|radiation|rad))?"
_RAYS = r"(rayonnement|irradiation|irradiance|eclairement)_"
# Whole names only: `wind_speed_max` or a bare `irradiance`, which may be on any plane, must not match.
_NAMES = {
    "poa": rf"poa(_global)?|gti|gii|g_?poa|global_(tilted|inclined){_LIGHT}|(plane_of_array|in_plane|tilted){_LIGHT}",
    "ghi": rf"ghi|gh|glob_?hor|global(_horiz(ontal)?)?{_LIGHT}|{_RAYS}globale?(_horizontale?)?|shortwave_radiation"
    r"|swgdn|ssrd|allsky_sfc_sw_dwn|الاشعاع_(الشمسي_)?(الكلي|الافقي)",
    "dni": rf"dni|dn|bni|(direct|beam)_normal{_LIGHT}|beam|{_RAYS}directe?_normale?|allsky_sfc_sw_dni",
    "dhi": rf"dhi|dif|df|diff_?hor|diffuse(_horiz(ontal)?)?{_LIGHT}"
    rf"|{_RAYS}diffuse?(_horizontale?)?|allsky_sfc_sw_diff",
    "bhi": r"bhi|fdir|direct_radiation|(direct|beam)_horizontal(_irradiance)?",
    "albedo": r"(surface_)?albedo|alb",
    "temp_air": r"t|ta|t_?air|t_?amb|t_?dry|(air_|ambient_)?temp(erature)?(_air|_de_l_air|_ambiante)?"
    r"|dry_?bulb(_temperature)?|(درجة_)?الحرارة",
    "pressure": r"ps|sp|pres|(surface_)?(air_|atmospheric_)?pressure|pression(_atmospherique)?|الضغط(_الجوي)?",
    "relative_humidity": r"rh|rhum|(relative_)?humidity|humidite(_relative)?|الرطوبة",
    "wind_speed": r"wind|wind_?(speed|spd|velocity)|ws|w?spd|speed|vent|vitesse(_du)?(_vent)?|سرعة_الرياح|الرياح",
    "wind_direction": r"wd|wdir|dir|wind_?dir(ection)?|direction(_du)?_vent|اتجاه_الرياح",
    "capacity_factor": r"cf|capacity_factor|facteur_de_charge|electricity",
    "hs": r"hs|hm0|hsig|swh|wvht|(sig(nificant)?_)?wave_height|hauteur_significative",
    "tp": r"tp|dpd|pp1d|(wave_)?peak_(wave_)?period|periode_(de_)?pic",
    "te": r"te|tm10|(wave_)?energy_period|periode_(d_)?energ(ie|etique)",
    "tz": r"tz|tm02|apd|zero_(up_?)?crossing_period",
    "wave_direction": r"mwd|(mean_)?wave_dir(ection)?|direction_des_vagues",
    "current_speed": r"(ocean_|tidal_)?current(_speed|_velocity)|vitesse_du_courant",
    "current_direction": r"(ocean_)?current_dir(ection)?|direction_du_courant",
}
_PATTERNS = {
    key: re.compile(
        rf"(?:(?P<above>\d+)_?m_)?(?:{names})(?:_avg|_mean)?"
        rf"(?:_?(?:at_|a_)?(?P<height>\d+)_?(?P<metres>m_?[nsewab]{{0,2}})?)?(?:_avg|_mean)?"
    )
    for key, names in _NAMES.items()
}
_NOT_A_MEAN = r"[(\[].*\b(max|maximum|min|minimum|std|sd|gust|rafale|clear ?sky)\b.*[)\]]"
_TILTED = r"poa|tilt|inclin|plane|\bplan\b|\bgti\b|\d ?°"
_AT_A_HEIGHT = ("wind_speed", "wind_direction", "temp_air", "relative_humidity")


class Found(NamedTuple):
    column: str
    key: str
    """With `@height` where the heading gives one."""
    unit: str | None


def usual_column(column: str, heading: str) -> Found | None:
    for name, unit in heading_splits(heading):
        for key, pattern in _PATTERNS.items():
            match = pattern.fullmatch(plain_word(name))
            height = match and (match["height"] or match["above"])
            if match and (not height or key in _AT_A_HEIGHT) and (unit is None or unit_in(name) or is_unit(key, unit)):
                if key in ("ghi", "dhi") and re.search(_TILTED, heading.lower()):
                    return Found(column, "poa", unit) if key == "ghi" else None
                # WS80 is a height, but WS1 is a sensor's number.
                stated = (
                    height and key.startswith("wind") and (match["above"] or match["metres"] or float(height) >= 10)
                )
                return Found(column, at_height(key, float(height)) if height and stated else key, unit)
    return None


def mapped_columns(
    table: Table, settings: WeatherSettings, headings: Mapping[str, str] | None = None
) -> dict[str, Found]:
    """By key. The study's mapping replaces whatever is found for that quantity; else the first column wins."""
    found: dict[str, Found] = {}
    for column, heading in (table.headings if headings is None else headings).items():
        usual = None if re.search(_NOT_A_MEAN, heading.lower()) else usual_column(column, heading)
        if usual and usual.key.partition("@")[0] not in settings.columns:
            found.setdefault(usual.key, usual)
    for key, written in settings.columns.items():
        entries = (
            written if isinstance(written, list) else [Column(column=written) if isinstance(written, str) else written]
        )
        for entry in entries if key not in ("time", "date") else ():
            column = table.column(entry.column)
            usual = usual_column(column, table.headings[column])
            own = usual if usual and usual.key.partition("@")[0] == key else Found(column, key, table.unit(column))
            if key == "ghi" and (table.unit(column) == "i" or (usual and usual.key == "poa")):
                raise InputError(f"{table.name}: {quoted(entry.column)} is on a tilted plane. Map it as poa, not ghi.")
            name = at_height(key, entry.height) if entry.height and key.startswith("wind") else own.key
            found = {other: item for other, item in found.items() if item.column != column}
            found[name] = Found(column, name, entry.unit or own.unit)
    return found
