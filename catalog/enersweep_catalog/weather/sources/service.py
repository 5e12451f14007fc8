"""Weather from a web service. The driver downloads it before the sweep; workers only read the cache."""

import gzip
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from enersweep_catalog.errors import InputError
from enersweep_catalog.files import without_secrets
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.sites import Sites
from enersweep_catalog.tables import TableSettings
from enersweep_catalog.weather.clock import DAY, stamp_text
from enersweep_catalog.weather.downloads import RateLimit, Request, ServiceDownError, announcer, fetch, keep
from enersweep_catalog.weather.formats import parse_record
from enersweep_catalog.weather.formats.content import Content
from enersweep_catalog.weather.quantities import described
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.sources.source import HIDDEN, Source
from enersweep_kernels.arrays import Array

# A guess, for planning: the services publish no figure.
_SECONDS_PER_CALL = 3


class ServiceSettings(WeatherSettings):
    url: str | None = Field(None, pattern=r"^https?://[^\s?]+$")
    """The scheme and host of a mirror, or of your own instance."""
    timeout_seconds: float = Field(120, gt=0, le=3600, exclude=True)
    retry_seconds: float = Field(2, ge=0, le=60, exclude=True)
    """The first pause before a failed call is repeated. It doubles each time."""


class Service(Source):
    settings_type = ServiceSettings
    settings: ServiceSettings
    title: ClassVar[str]
    """How the names of its file formats start."""
    terms: ClassVar[str]
    first_year: ClassVar[int]
    limits: ClassVar[tuple[tuple[float, float], ...]]
    calls_at_once: ClassVar[int] = 1

    def __init__(self, settings: ServiceSettings, inputs: InputFiles) -> None:
        super().__init__(settings, inputs)
        self.years = settings.year_span() or (2014, 2023)
        self.steps = 8760 * (self.years[1] - self.years[0] + 1)
        if self.years[0] < self.first_year:
            raise InputError(f"years: {self.title} starts in {self.first_year}. Choose later years.")

    @property
    def caveats(self) -> list[str]:
        return [self.terms]

    def request(self, latitude: str, longitude: str, resource: str) -> Request:
        raise NotImplementedError

    def parts(self, request: Request) -> list[Request]:
        """The calls that answer a request."""
        return [request]

    def joined(self, replies: list[bytes]) -> bytes:
        """One file from the replies to `parts`."""
        return replies[0]

    def request_for(self, latitude: float, longitude: float, resource: str) -> Request:
        """A site's request. Sites that would get the same reply may share one."""
        return self.request(f"{latitude:.4f}", f"{longitude:.4f}", resource)

    def quota(self) -> tuple[tuple[float, float], ...]:
        return self.limits

    def calls_needed(self, sites: Sites, resources: Collection[str]) -> tuple[int, float, float]:
        """For what is not downloaded yet: the calls, their rough seconds, and the seconds that the quota forces."""
        parts = (part for request in self._wanted(sites, resources)[0].values() for part in self.parts(request))
        weights = [part.weight for part in parts if not part.cache_path(self.name).is_file()]
        forced = RateLimit(self.quota()).least_seconds(weights)
        return len(weights), max(len(weights) * _SECONDS_PER_CALL / self.calls_at_once, forced), forced

    def address(self, usual_host: str, path: str) -> str:
        return (self.settings.url or f"https://{usual_host}").rstrip("/") + path

    def secret(self) -> Mapping[str, str]:
        return {}

    def _wanted(self, sites: Sites, resources: Collection[str]) -> tuple[dict[str, Request], dict[str, Array]]:
        """The requests that the cache lacks, by their paths in it, and the site columns that name the files."""
        wanted: dict[str, Request] = {}
        columns: dict[str, Array] = {}
        blank = np.full(len(sites), "", object)
        for resource in sorted(set(resources) & set(self.provides)):
            paths, written = (
                sites.columns.get(f"{HIDDEN}{kind}_{resource}", blank).copy() for kind in ("file", "written")
            )
            for row in np.flatnonzero(paths == ""):
                request = self.request_for(sites.latitude[row], sites.longitude[row], resource)
                path = request.cache_path(self.name)
                paths[row], written[row] = str(path), f"{self.name}/{path.name}"
                if not path.is_file():
                    wanted[str(path)] = request
            columns |= {f"{HIDDEN}file_{resource}": paths, f"{HIDDEN}written_{resource}": written}
        return wanted, columns

    def download(self, sites: Sites, resources: Collection[str], advance: Callable[[int, int], None]) -> Sites:
        wanted, columns = self._wanted(sites, resources)
        failures = self._fetch_all(wanted, advance) if wanted else {}
        for name in [name for name in columns if name.startswith(f"{HIDDEN}file_")]:
            columns[name.replace("file_", "failure_", 1)] = np.array(
                [failures.get(path, "") for path in columns[name]], object
            )
        return sites.with_columns(**columns)

    def _fetch_all(self, wanted: Mapping[str, Request], advance: Callable[[int, int], None]) -> dict[str, str]:
        """Why each request failed, by its path in the cache."""
        import httpx

        limit, stopped, failures = RateLimit(self.quota(), say=announcer.get()), list[str](), {}

        def reply_to(client: Any, part: Request) -> bytes:
            if (path := part.cache_path(self.name)).is_file():
                return gzip.decompress(path.read_bytes())
            reply = fetch(client, part, self.secret(), limit, self.settings.retry_seconds, self._is_sound)
            keep(path, gzip.compress(reply, 3, mtime=0))
            return reply

        def download(client: Any, request: Request) -> str:
            try:
                if not stopped:
                    whole = self.joined([reply_to(client, part) for part in self.parts(request)])
                    if not (path := request.cache_path(self.name)).is_file():
                        keep(path, gzip.compress(whole, 3, mtime=0))
                    return ""
            except ServiceDownError as error:
                stopped.append(str(error))
            except (InputError, OSError) as error:
                return f"{self.title}: {error}"
            return f"{self.title}: {stopped[0]}"

        try:
            client = httpx.Client(
                timeout=self.settings.timeout_seconds, headers={"User-Agent": "enersweep"}, follow_redirects=True
            )
        except (ImportError, ValueError) as error:
            raise InputError(
                without_secrets(f"cannot use the proxy ({error}). Mend HTTPS_PROXY or ALL_PROXY.")
            ) from None
        with client:
            pool = ThreadPoolExecutor(self.calls_at_once)
            try:
                advance(0, len(wanted))
                outcomes = pool.map(lambda request: download(client, request), wanted.values())
                for done, (path, failure) in enumerate(zip(wanted, outcomes, strict=True), 1):
                    failures[path] = failure
                    advance(done, len(wanted))
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
        return failures

    def _is_sound(self, reply: bytes) -> bool:
        """False for an error page or a cut reply. One whose latest values are not out yet is never cached."""
        try:
            record = parse_record(Content(self.title, reply, WeatherSettings(), TableSettings()))
        except InputError:
            return False
        if not record.series:
            raise InputError("has no data for this place. Check the coordinates; waves need a point at sea.")
        for key, series in record.series.items():
            last = record.times[~np.isnan(series.values)][-1]
            if last < record.times[-1] - DAY:
                raise InputError(f"has no {described(key)} after {stamp_text(last)} yet. End weather.years earlier.")
        return record.format.startswith(self.title)

    def reader(self, sites: Sites) -> Callable[[int, str], Record]:
        def not_downloaded(row: int, resource: str) -> Record:
            raise InputError(f"the weather of {sites.names[row]} was not downloaded before the sweep.")

        return not_downloaded
