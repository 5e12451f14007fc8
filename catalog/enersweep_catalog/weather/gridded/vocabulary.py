"""What publishers call each quantity in a grid."""

import re
from typing import NamedTuple

ERA5, MERRA2, CUTOUT, SARAH, NREL, CF = "ERA5", "MERRA-2", "atlite cutout", "SARAH", "NREL resource HDF5", "CF NetCDF"

TOWARDS = "towards"
"""As a unit: radians from north, of where the wind goes."""


class Meaning(NamedTuple):
    key: str
    """A series' key, or `u@100` and `v@100` for the components of the wind."""
    product: str
    unit: str
    """Where the file states none."""


# By product and key: the usual unit, then the variable's names in lower case.
_NAMES = {
    ERA5: {
        "ghi": "J/m2 ssrd surface_solar_radiation_downwards",
        "bhi": "J/m2 fdir total_sky_direct_solar_radiation_at_surface",
        "albedo": "1 fal forecast_albedo",
        "temp_air": "K t2m 2m_temperature",
        "pressure": "Pa sp surface_pressure ps",
        "roughness_length": "m fsr forecast_surface_roughness",
        "hs": "m swh significant_height_of_combined_wind_waves_and_swell",
        "te": "s mwp mean_wave_period",
        "tp": "s pp1d peak_wave_period",
        "wave_direction": "° mwd mean_wave_direction",
    },
    MERRA2: {"ghi": "W/m2 swgdn", "roughness_length": "m z0m"},
    CUTOUT: {
        "ghi": "W/m2 influx",
        "bhi": "W/m2 influx_direct",
        "dhi": "W/m2 influx_diffuse",
        "albedo": "1 albedo",
        "temp_air": "K temperature",
        "roughness_length": "m roughness",
        "wind_direction@100": f"{TOWARDS} wnd_azimuth",
    },
    SARAH: {"ghi": "W/m2 sis", "bhi": "W/m2 sid", "dni": "W/m2 dni"},
    CF: {
        "ghi": "W/m2 rsds ghi",
        "bhi": "W/m2 rsdsdir swdirs_rad",
        "dhi": "W/m2 rsdsdiff swdifds_rad dhi",
        "temp_air": "K tas t_2m",
        "u@10": "m/s uas u_10m",
        "v@10": "m/s vas v_10m",
        "wind_speed@10": "m/s sfcwind",
    },
    NREL: {
        "ghi": "W/m2 ghi",
        "dni": "W/m2 dni",
        "dhi": "W/m2 dhi",
        "albedo": "1 surface_albedo",
        "temp_air": "°C air_temperature",
        "pressure": "mbar surface_pressure",
        "wind_speed@2": "m/s wind_speed",
        "hs": "m significant_wave_height",
        "te": "s energy_period",
        "tp": "s peak_period",
        "tz": "s mean_zero-crossing_period",
        "wave_direction": "° mean_wave_direction",
    },
}
_MEANINGS = {
    (product == NREL, name): Meaning(key, product, words.split()[0])
    for product, keys in _NAMES.items()
    for key, words in keys.items()
    for name in words.split()[1:]
}
_WINDS = {
    ERA5: r"(?P<part>u|v|si|ws)(?P<height>\d+)(?P<metres>m?)",
    "ERA5 in words": r"(?P<height>\d+)(?P<metres>m)_(?P<part>u|v|)(_component_of_wind|wind_speed)",
    CUTOUT: r"(?P<part>wnd)(?P<height>\d+)(?P<metres>m)",
    CF: r"(?P<part>u|v)a(?P<height>\d+)(?P<metres>m)",
    NREL: r"(?P<part>windspeed|winddirection)_(?P<height>\d+)(?P<metres>m)",
}
# From here up, a bare number in a wind's name is a level in hPa, as in MERRA-2's U250. ECMWF's u200 is in metres.
_LOWEST_PRESSURE_LEVEL = 150


def meaning_of(name: str, *, nrel: bool = False, description: str = "") -> Meaning | None:
    """What a variable holds, if enersweep uses it. `description` is its long name."""
    found = _MEANINGS.get((nrel, name.lower())) or _wind(name, description.lower())
    if found and found.product == ERA5 and name.isupper():
        return found._replace(product=MERRA2)
    return found


def _wind(name: str, description: str) -> Meaning | None:
    for product, pattern in _WINDS.items():
        if found := re.fullmatch(pattern, name.lower()):
            height = int(found["height"])
            stated = found["metres"] or re.search(rf"(?<!\d){height}[\s_-]*(m\b|met(er|re))", description)
            level = (height >= _LOWEST_PRESSURE_LEVEL and name not in ("u200", "v200")) or re.search(
                r"hpa|mbar|\d\s*mb\b", description
            )
            part = found["part"] if found["part"] in ("u", "v") else "wind_speed"
            part, unit = ("wind_direction", "°") if found["part"] == "winddirection" else (part, "m/s")
            meaning = Meaning(f"{part}@{height}", product.removesuffix(" in words"), unit)
            return meaning if height and (stated or not level) else None
    return None


def may_be_used(name: str) -> bool:
    """Whether a variable's attributes are worth reading."""
    return (False, name.lower()) in _MEANINGS or any(re.fullmatch(each, name.lower()) for each in _WINDS.values())
