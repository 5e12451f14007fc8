"""What to ask of PVGIS, NASA POWER and Open-Meteo, and on what terms."""

import math
import os
import re
from collections.abc import Mapping
from typing import Literal

from enersweep_catalog.errors import InputError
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
    last_year = 2023

    def __init__(self, settings: ServiceSettings, inputs: InputFiles) -> None:
        super().__init__(settings, inputs)
        self.typical = settings.years is None and settings.variability == "none"
        self.steps = 8760 if self.typical else self.steps
        if self.years[1] > self.last_year and not settings.url:
            raise InputError(f"years: PVGIS 5.3 ends in {self.last_year}. Choose earlier years.")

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
            "format": "CSV",
            "time-standard": "UTC",
        }
        return Request(self.address("power.larc.nasa.gov", "/api/temporal/hourly/point"), query)

    def request_for(self, latitude: float, longitude: float, resource: str) -> Request:
        """One request for all sites in the same cells, as POWER may block repeated ones."""
        own = super().request_for(latitude, longitude, resource)
        if own.cache_path(self.name).is_file():
            return own
        return super().request_for(_amid_cells(latitude, 0.5), _amid_cells(longitude, 0.625), resource)

    def parts(self, request: Request) -> list[Request]:
        """A year each, as longer replies may be refused."""
        years = range(self.years[0], self.years[1] + 1)
        spans = ({"start": f"{year}0101", "end": f"{year}1231"} for year in years)
        return [request._replace(parameters={**request.parameters, **span}) for span in spans]

    def joined(self, replies: list[bytes]) -> bytes:
        rows = (re.split(rb"(?m)^YEAR,.*\n", reply)[-1] for reply in replies[1:])
        return b"\n".join(part.rstrip() for part in (replies[0], *rows)) + b"\n"


def _amid_cells(degrees: float, step: float) -> float:
    """The middle of the overlap of MERRA-2's cell, centred on a multiple of `step`, and the radiation's cell of 1°."""
    centre, edge = math.floor(degrees / step + 0.5) * step, math.floor(degrees)
    return (max(centre - step / 2, edge) + min(centre + step / 2, edge + 1)) / 2


_ARCHIVE = (
    "shortwave_radiation,direct_normal_irradiance,diffuse_radiation,temperature_2m,relative_humidity_2m,"
    "surface_pressure,wind_speed_10m,wind_speed_100m"
)
_OPEN_METEO = {
    "sun": ("archive", {"hourly": _ARCHIVE, "models": "era5", "wind_speed_unit": "ms"}),
    "waves": ("marine", {"hourly": "wave_height,wave_period,wave_peak_period,wave_direction", "models": "era5_ocean"}),
    "currents": ("marine", {"hourly": "ocean_current_velocity,ocean_current_direction"}),
}


class OpenMeteoSettings(ServiceSettings):
    cell: Literal["nearest", "land", "sea"] | None = None
    """Which of ERA5's cells gives a site its sun and wind; the nearest by default."""


class OpenMeteo(Service):
    settings_type = OpenMeteoSettings
    settings: OpenMeteoSettings
    name, title = "open_meteo", "Open-Meteo"
    description = "Open-Meteo's ERA5 archive and its marine service"
    terms = "Weather from Open-Meteo.com, CC BY 4.0. Its free service is for non-commercial use only."
    provides = ("sun", "wind", "waves", "currents")
    first_year = 1940
    limits = ((600, 60), (5000, 3600), (10_000, 86_400))

    def quota(self) -> tuple[tuple[float, float], ...]:
        """Only the free service has one."""
        return () if self.settings.url or self.secret() else self.limits

    def secret(self) -> Mapping[str, str]:
        """The key goes to Open-Meteo's own hosts alone, whatever a study file says."""
        key = os.environ.get("OPEN_METEO_API_KEY")
        return {"apikey": key} if key and not self.settings.url else {}

    def request(self, latitude: str, longitude: str, resource: str) -> Request:
        service, asked = _OPEN_METEO["sun" if resource == "wind" else resource]
        first, last = max(self.years[0], 2022 if resource == "currents" else 0), self.years[1]
        if first > last:
            raise InputError(f"weather.years: Open-Meteo's currents start in {first}. Choose later years.")
        if service == "archive" and self.settings.cell != "land":  # which is the service's own default
            asked = asked | {"cell_selection": self.settings.cell or "nearest"}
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
