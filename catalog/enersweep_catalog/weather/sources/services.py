"""What to ask of PVGIS, NASA POWER and Open-Meteo, and on what terms."""

import os
from collections.abc import Mapping

from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.weather.downloads import Request
from enersweep_catalog.weather.formats.nasa_power import PARAMETERS
from enersweep_catalog.weather.sources.service import Service, ServiceSettings


class Pvgis(Service):
    name, title = "pvgis", "PVGIS"
    description = "PVGIS 5.3: a typical year, or real years if years or variability is set"
    terms = "Weather from PVGIS, © European Union. Its irradiance already includes shading by the terrain."
    provides = ("sun", "wind")
    first_year, limits, calls_at_once = 2005, ((25, 1),), 4

    def __init__(self, settings: ServiceSettings, inputs: InputFiles) -> None:
        super().__init__(settings, inputs)
        self.typical = settings.years is None and settings.variability == "none"
        self.steps = 8760 if self.typical else self.steps

    def request(self, latitude: str, longitude: str, resource: str) -> Request:
        query = {"lat": latitude, "lon": longitude, "outputformat": "json"}
        if not self.typical:
            query |= {"startyear": str(self.years[0]), "endyear": str(self.years[1]), "angle": "0", "components": "1"}
        return Request(
            self.address("re.jrc.ec.europa.eu", f"/api/v5_3/{'tmy' if self.typical else 'seriescalc'}"), query
        )


class NasaPower(Service):
    name, title = "nasa_power", "NASA POWER"
    description = "NASA POWER's hourly series, from 2001"
    terms = "Weather from the hourly service of NASA's POWER project, which asks for credit."
    provides = ("sun", "wind")
    # It publishes no rate; five calls at once are reported to be its limit.
    first_year, limits, calls_at_once = 2001, ((60, 60),), 3

    def request(self, latitude: str, longitude: str, resource: str) -> Request:
        query = {
            "latitude": latitude,
            "longitude": longitude,
            "start": f"{self.years[0]}0101",
            "end": f"{self.years[1]}1231",
            "community": "RE",
            "parameters": ",".join(code for code in PARAMETERS if not code.startswith(("WD", "WS2M"))),
            "format": "CSV",  # long spans are refused in JSON
            "time-standard": "UTC",
        }
        return Request(self.address("power.larc.nasa.gov", "/api/temporal/hourly/point"), query)


_ARCHIVE = (
    "shortwave_radiation,direct_normal_irradiance,diffuse_radiation,temperature_2m,relative_humidity_2m,"
    "surface_pressure,wind_speed_10m,wind_speed_100m"
)
_OPEN_METEO = {
    "sun": ("archive", {"hourly": _ARCHIVE, "models": "era5", "wind_speed_unit": "ms"}),
    "waves": ("marine", {"hourly": "wave_height,wave_period,wave_peak_period,wave_direction", "models": "era5_ocean"}),
    "currents": ("marine", {"hourly": "ocean_current_velocity,ocean_current_direction"}),
}


class OpenMeteo(Service):
    name, title = "open_meteo", "Open-Meteo"
    description = "Open-Meteo's ERA5 archive and its marine service"
    terms = "Weather from Open-Meteo.com, CC BY 4.0. Its free service is for non-commercial use only."
    provides = ("sun", "wind", "waves", "currents")
    first_year = 1940
    limits = () if os.environ.get("OPEN_METEO_API_KEY") else ((600, 60), (5000, 3600), (10_000, 86_400))

    def secret(self) -> Mapping[str, str]:
        """The key goes to Open-Meteo's own hosts alone, whatever a study file says."""
        key = os.environ.get("OPEN_METEO_API_KEY")
        return {"apikey": key} if key and not self.settings.url else {}

    def request(self, latitude: str, longitude: str, resource: str) -> Request:
        service, asked = _OPEN_METEO["sun" if resource == "wind" else resource]
        first, last = max(self.years[0], 2022 if resource == "currents" else 0), self.years[1]
        query = {
            "latitude": latitude,
            "longitude": longitude,
            "start_date": f"{first}-01-01",
            "end_date": f"{last}-12-31",
        }
        weight = (asked["hourly"].count(",") + 1) / 10 * (last - first + 1) * 366 / 14
        host = f"{'customer-' * bool(self.secret())}{service}-api.open-meteo.com"
        return Request(self.address(host, f"/v1/{service}"), query | asked, max(1, weight))


SOURCES = [Pvgis, NasaPower, OpenMeteo]
