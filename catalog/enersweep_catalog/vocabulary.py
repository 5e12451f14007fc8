"""The words by which users' files are understood. To teach enersweep another spelling, add it here.

Names are as `plain_word` gives them: lower case, without accents or brackets, and with `_` between words.
Upper-case constants that are strings are regular expressions.
"""

from collections.abc import Mapping
from typing import NamedTuple

# Rows that are no data

TOTALS = {
    "sum": r"(grand_|sub_?|sous_)?(totals?|totaux|totale|totales)|sum|somme|suma|summe|gesamt|insgesamt|annual|المجموع",
    "mean": r"average|avg|mean|moyenne|promedio|media|mittelwert|durchschnitt|المتوسط",
    "min": r"min(imum)?",
    "max": r"max(imum)?",
    "other": r"mediane?|std?_?dev|std|sd|standard_deviation|ecart_type|count|nombre",
}
"""By what such a row holds."""
ALSO_PLACES = ("somme", "sum", "suma", "max", "min", "media", "sd", "count", "nombre", "annual")
FOOTER = r"(?i)^[*†©(\[]|^(sources?|notes?|nb|quelle|fuente|copyright|generated|exported|printed|end of|المصدر)\b|: "

# Rows below the headings that belong to them

CURRENCIES = r"[€$£¥₹]|\b(?:EUR|USD|GBP|CHF|MAD|DHS?|Dhs?|dh|CAD|AUD|INR|ZAR|TND|DZD|EGP|CNY|JPY|FCFA|euros?)\b|درهم"
UNITS = (
    rf"(?i:[(\[].*[)\]]|[kmg]?(w|j|va)[hpc]?([/ .].*)?|[kc]?m\^?[2²]?(/s| s-1)?|km/h|mph|k(nots?|ts?|n)|ft|ha"
    rf"|(°|º).?|deg.*|met(er|re)s?(/sec(ond)?)?|%(/.*)?|[hk]?pa|mb(ar)?|[cfks1-]|utc.*|ts|rn|years?|ans|hours?"
    rf"|fraction|unitless|volts?|mm|[km]?({CURRENCIES})(/.*)?)"
)
STATISTICS = r"(?i)avg|mean|average|smp|sample|std|sd|stdev|max|min|tot|wvc|moy"
HEIGHT_ROWS = ("height", "heights", "hauteur", "altura", "hohe", "level", "z")

# Sites

SITE_NAMES = ("site", "name", "nom", "الاسم", "الموقع")
COORDINATES = {
    "latitude": (
        *("latitude", "lat", "latitude_n", "latitude_s", "latitude_deg", "lat_deg", "latitud", "breite", "breitengrad"),
        *("خط العرض", "العرض"),
    ),
    "longitude": (
        *("longitude", "lon", "longitude_e", "longitude_w", "long", "lng", "longitude_deg", "lon_deg", "longitud"),
        *("lange", "laenge", "langengrad", "خط الطول", "الطول"),
    ),
}
GIS_COORDINATES = (("y", "x"), ("point_y", "point_x"), ("ycoord", "xcoord"), ("y_coord", "x_coord"))
GEOMETRIES = ("wkt", "geometry", "geom", "the_geom", "wkt_geom")
CODES = r"(.*_)?(code|id|ref|zip|postcode|insee|fips|geoid|iso|nuts)(_.*)?"
ELEVATIONS = ("elevation", "altitude", "elevation_m", "altitude_m", "elev", "alt")
O_BY_LANGUAGE = {
    "west": ("nom", "ville", "commune", "lieu", "ouest", "nombre", "latitud", "longitud", "ciudad", "nome", "oeste"),
    "east": ("breite", "breitengrad", "lange", "laenge", "langengrad", "ort", "standort", "stadt", "ost", "naam"),
}
"""Headings that show whether O is ouest or Ost."""

# Time

STAMPS = (
    *("datetime", "date_time", "timestamp", "time_stamp", "date_heure", "date_et_heure", "horodatage", "time_utc"),
    "horodate",
    *("valid_time", "time_index", "period_start", "start_time", "start", "period_end", "end_time"),
    *("observation_period", "observation_time", "mtu", "zeitstempel", "fecha_hora", "ts"),
)
DATES = ("date", "day", "jour", "yyyymmdd", "datum", "fecha", "التاريخ")
CLOCKS = (
    *("time", "hour", "heure", "hr", "hhmm", "hh_mm", "time_of_day", "hour_ending", "he", "zeit", "uhrzeit", "hora"),
    *("الوقت", "الساعة"),
)
DATE_PARTS = {
    "year": ("year", "yr", "annee", "yyyy", "jahr", "ano"),
    "month": ("month", "mo", "mois", "monat", "mes"),
    "day": ("day", "dy", "jour", "dd", "tag", "dia"),
    "hour": ("hour", "hr", "heure", "hh", "stunde", "hora"),
    "minute": ("minute", "min"),
}
DAYS_OF_YEAR = ("doy", "day_of_year", "julian_day", "jday", "yday", "jour_de_l_annee", *DATE_PARTS["day"])
COUNTERS = ("index", "step", "t", "h", "id", "n", "record", "hour_of_year", "hoy")
ZONE_WORDS = ("ut", "utc", "gmt", "local", "lst", "standard", "cet", "cest", "est", "mst", "pst", "cst")
"""These may stand beside any of the words above, as in `UT time`."""
ZONES = {
    **dict.fromkeys(("UT", "UTC", "GMT", "Z", "WET"), 0.0),
    **dict.fromkeys(("CET", "MEZ", "WEST", "BST", "WAT"), 1.0),
    **dict.fromkeys(("CEST", "MESZ", "EET", "SAST", "CAT"), 2.0),
    **dict.fromkeys(("EEST", "EAT", "MSK"), 3.0),
    "JST": 9.0,
    "KST": 9.0,
    "AWST": 8.0,
    "ACST": 9.5,
    "AEST": 10.0,
    "AEDT": 11.0,
    "NZST": 12.0,
    "NZDT": 13.0,
    "EDT": -4.0,
    "EST": -5.0,
    "CDT": -5.0,
    "MDT": -6.0,
    "MST": -7.0,
    "PDT": -7.0,
    "PST": -8.0,
    "HST": -10.0,
}
"""Hours ahead of UTC. CST and IST are not here, as each has several meanings."""
SUMMER_TIME_ZONES = {
    "CET/CEST": "Europe/Berlin",
    "MEZ/MESZ": "Europe/Berlin",
    "EET/EEST": "Europe/Athens",
    "WET/WEST": "Europe/Lisbon",
    "GMT/BST": "Europe/London",
    "EST/EDT": "America/New_York",
    "CST/CDT": "America/Chicago",
    "MST/MDT": "America/Denver",
    "PST/PDT": "America/Los_Angeles",
}
_SPAN = r"(time[ _]?)?(period|interval|hour|step)"
MARKS = {
    "end": rf"\bend of (the |each )?{_SPAN}|{_SPAN}[ _-]?end(ing)?\b|\bends at the (time ?)?stamp|^end([ _]time)?$",
    "start": rf"\b(start|beginning) of (the |each )?{_SPAN}|{_SPAN}[ _-]?(start|beginning)\b|^start([ _]time)?$",
    "middle": rf"\b(middle|cent(er|re)) of (the |each )?{_SPAN}",
}
"""What a stamp marks, in a heading or in the lines above it."""

# Figures in the lines above the headings

LABELS = {
    "latitude": r"lat(itude)?",
    "longitude": r"lon(g|gitude)?",
    "elevation": r"asl[ -]height|(site )?(altitude|elevation)",
    "zone": r"(data )?time[ _-]?zone|utc[ _]offset",
    "missing": r"no[ _-]?(data[ _-]?)?value|missing([ _]data)?[ _]values?",
    "rotor_diameter": r"(rotor[ _-]?)?diam[eè]t(er|re)( du rotor)?",
    "nameplate_kw": r"(nameplate|rated|nominal)[ _](power|capacity)|nameplate|puissance nominale",
}
WIND_HEIGHTS = (
    r"(measurement|anemometer|wind( speed)?)[ _-]height|wind( speed)? (is )?(measured )?at",
    r"(hub|sensor)[ _-]height",
)
"""The surer labels first. A bare height may be the station's above the sea."""
NOT_OF_THE_WIND = r"(?i)temp|humid|press|baro|pyrano|turbine"

# Loads and demand

LOADS = (
    *("load", "demand", "consumption", "charge", "consommation", "demande", "power", "puissance"),
    *("import", "usage", "verbrauch", "last", "consumo", "demanda"),
)
NOT_MEASURED = ("forecast", "prevision", "prognose", "export", "ahead")
NO_LOADS = (
    *("factor", "reactive", "apparent", "kvar", "kvarh", "kva", "kvah", "cost", "price", "tariff"),
    *("pv", "solar", "generation", "production"),
)
DOUBTFUL_LOADS = ("charge", "power", "last")
"""With no unit, these do not outrank a column that has one."""
UNIT_COLUMNS = ("unit", "units", "uom", "unite", "einheit", "unidad")

# Weather

_LIGHT = r"(_(solar|solaire))?(_(irradiance|irradiation|radiation|rad))?"
_RAYS = r"(rayonnement|irradiation|irradiance|eclairement)_"
# Whole names only: `wind_speed_max` or a bare `irradiance`, which may be on any plane, must not match.
QUANTITIES = {
    "poa": rf"poa(_global)?|gti|gii|g_?poa|global_(tilted|inclined){_LIGHT}|(plane_of_array|in_plane|tilted){_LIGHT}",
    "ghi": rf"ghi|gh|glob_?hor|global(_horiz(ontal)?)?{_LIGHT}|{_RAYS}globale?(_horizontale?)?"
    r"|short_?wave_(ir)?radiation|globalstrahlung|slr_?k?w|swgdn|ssrd|allsky_sfc_sw_dwn|الاشعاع_(الشمسي_)?(الكلي|الافقي)",
    "dni": rf"dni|dn|bni|(direct|beam)_normal{_LIGHT}|beam|{_RAYS}directe?_normale?|allsky_sfc_sw_dni",
    "dhi": rf"dhi|dif|df|diff_?hor|diffuse(_horiz(ontal)?)?{_LIGHT}"
    rf"|{_RAYS}diffuse?(_horizontale?)?|allsky_sfc_sw_diff",
    "bhi": r"bhi|fdir|direct_radiation|(direct|beam)_horizontal(_irradiance)?",
    "albedo": r"(surface_)?albedo|alb",
    "temp_air": r"t|ta|t_?air|air_?tc?|t2m|t_?amb|t_?dry"
    r"|(air_?|ambient_?)?temp(erature|eratur|eratura)?(_air|_de_l_air|_ambiante)?"
    r"|dry_?bulb(_temperature)?|(درجة_)?الحرارة",
    "pressure": r"ps|sp|pres|press|bp|baro|(surface_|station_)?(air_|atmospheric_|barometric_)?pressure"
    r"|pression(_atmospherique)?|luftdruck|الضغط(_الجوي)?",
    "relative_humidity": r"rh|rhum|(relative_)?humidity|humidite(_relative)?|الرطوبة",
    "wind_speed": r"wind|wind_?(speed|spd|velocity)|ws|w?spd|speed|vent|vitesse(_du)?(_vent)?"
    r"|anem(ometer)?|ws_ms_s_wvt|windgeschwindigkeit|velocidad_del_viento|سرعة_الرياح|الرياح",
    "u": r"u|u_?wind|wind_?u|eastward_wind|u_component(_of_wind)?",
    "v": r"v|v_?wind|wind_?v|northward_wind|v_component(_of_wind)?",
    "sea_level_pressure": r"m?slp?|qnh|qff|pmer|(mean_)?sea_level_pressure|pressure_msl",
    "wind_direction": r"wd|wdir|dir|(wind_?)?dir(ection)?|direction(_du)?_vent|اتجاه_الرياح",
    "capacity_factor": r"cf|capacity_factor|facteur_de_charge|electricity",
    "hs": r"hs|hm0|hsig|swh|wvht|(sig(nificant)?_)?wave_height|hauteur_significative",
    "tp": r"tp|dpd|pp1d|(wave_)?peak_(wave_)?period|periode_(de_)?pic",
    "te": r"te|tm10|mwp|(wave_)?energy_period|periode_(d_)?energ(ie|etique)",
    "tz": r"tz|tm02|apd|zero_(up_?)?crossing_period",
    "wave_direction": r"mwd|(mean_)?wave_dir(ection)?|direction_des_vagues",
    "current_speed": r"(ocean_|tidal_)?current(_speed|_velocity)|vitesse_du_courant",
    "current_direction": r"(ocean_)?current_dir(ection)?|direction_du_courant",
}
NOT_A_MEAN = r"[(\[].*\b(max|maximum|min|minimum|std|sd|stdev|gust|rafale|clear ?sky)\b.*[)\]]"
TILTED = r"poa|tilt|inclin|plane|\bplan\b|\bgti\b|\d ?°"


class Layout(NamedTuple):
    """A publisher's table, whose columns and stamps mean more than their headings say."""

    name: str
    sign: str
    """A regular expression for the start of the file, in lower case and without quotation marks."""
    columns: Mapping[str, tuple[str, str | None]] = {}
    """By name: the quantity, or nothing for a column that only looks like one, and its unit if none is stated."""
    marks: str | None = None
    zone: float | None = None


def _headings(*names: str) -> str:
    """One line with each of these, in any order."""
    return "(?m)^" + "".join(rf"(?=.*\b({name})\b)" for name in names)


_IRRADIATION = {name: (key, "Wh/m2") for name, key in {"ghi": "ghi", "bhi": "bhi", "dhi": "dhi", "bni": "dni"}.items()}
LAYOUTS = (
    Layout("Campbell TOA5", r"^toa5\b", marks="end"),
    Layout(
        "Vortex",
        r"(?s)hub-height\s*=.*yyyymmdd",
        {"m": ("wind_speed", "m/s"), "d": ("wind_direction", None), "pre": ("pressure", "hPa")},
        "instant",
    ),
    Layout("CAMS", r"(?m)^# ?observation period", _IRRADIATION, zone=0),
    Layout("SolarAnywhere", r"observationtime ?\(lst\)", marks="end"),
    Layout(
        "Solargis",
        r"(?m)^#.*solargis|^#?(day|date)\Wtime\Wghi\Wdni\Wdif\b",
        {"ap": ("pressure", "hPa"), "ws": ("wind_speed", "m/s"), "alb": ("albedo", None)},
    ),
    Layout("Vaisala", r"vaisala|3tier"),
    Layout(
        "Meteostat",
        _headings("wspd", "coco|wpgt|tsun|dwpt"),
        {"wspd": ("wind_speed", "km/h"), "pres": ("sea_level_pressure", "hPa")},
        "instant",
    ),
    Layout(
        "ERA5 point CSV",
        _headings("valid_time", "ssrd|fdir|t2m|[uv]100?|swh|mwp"),
        {"ssrd": ("ghi", "J/m2"), "fdir": ("bhi", "J/m2"), "tp": ("", None), "u": ("", None), "v": ("", None)}
        | {f"{part}{height}": (f"{part}@{height}", "m/s") for part in "uv" for height in (10, 100)},
        "instant",
        0,
    ),
    Layout("Open-Meteo's client", _headings("date", r"wind_?speed_\d+m", "temperature_2m|shortwave_radiation")),
)
METEOSTAT_BULK = "date,hour,temp,dwpt,rhum,prcp,snow,wdir,wspd,wpgt,pres,tsun,coco"
"""The columns of its bulk files, which have no headings."""

# Power curves

CURVE_SPEEDS = ("wind_speed_m_s", "current_speed_m_s", "wind_speed", "current_speed", "speed", "vitesse", "ws", "v")
SPEED_WORDS, NOT_SPEED = "speed|vitesse|geschwindigkeit|velocidad|سرع", "rotor|rpm|tip|tr/min"
POWER_WORDS = "power|puissance|leistung|potencia|output|قدر"
NOT_POWER = r"coef|cp|beiwert|rated|nameplate|nominal|sound|noise|schall|\bdb"
CURVE_POWERS = ("power_kw", "power", "puissance", "kw", "p", "value")
NAMEPLATES = ("nameplate_kw", "rated_kw", "rated_power_kw")
ROTOR_DIAMETERS = ("rotor_diameter_m", "rotor_diameter", "diameter")
LAYOUT_AXES = {
    "east": ("x_m", "x", "easting", "easting_m", "east", "utm_x", "utm_e", "x_km", "x_ft", "rechtswert", "ostwert"),
    "north": ("y_m", "y", "northing", "northing_m", "north", "utm_y", "utm_n", "y_km", "y_ft", "hochwert", "nordwert"),
}
POWER_COEFFICIENT = r"(?i)\bc_?p\b|power.coef|coefficient.de.puissance|leistungsbeiwert"
THRUST = r"(?i)\bc_?t\b|thrust|pouss[ée]e"

# Money

CURRENCY_SIZES = {
    **dict.fromkeys(("EUR", "€", "USD", "$", "GBP", "£", "CHF", "CAD", "AUD", "NZD"), 1.0),
    **dict.fromkeys(("MAD", "DH", "CNY", "DKK", "NOK", "SEK"), 10.0),
    **dict.fromkeys(("INR", "JPY", "KES", "DZD"), 120.0),
}
"""About how many of each make a euro. This only widens the usual range of a price; nothing is converted."""
