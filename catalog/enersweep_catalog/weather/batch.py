"""Sites whose weather shares a time axis, and so goes through the checks and the kernels as (site, time) arrays.

Whatever holds for a whole batch, such as its clock, must be the same at each of its sites. Where a check finds that it
is not, the batch is split and each part goes on by itself. So a site's results never depend on its neighbours.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.record import Record, lacking
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.site_weather import UnlikeSitesError, Weather, once_per_site
from enersweep_kernels.arrays import Array, Flags, Floats, Integers

Result = TypeVar("Result")

# Enough to spread the Python of a call thinly, and few enough for a year of each series to stay in the cache.
SITES_PER_BATCH = 16
_BATCH = "batch"


@dataclass(eq=False)
class WeatherBatch:
    sites: Sequence[Weather]
    read: Callable[[str], Record]
    """The record that holds a resource, with a row for each site."""
    built: dict[object, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.sites)

    @cached_property
    def latitude(self) -> Floats:
        return np.array([site.latitude for site in self.sites], float)

    @cached_property
    def longitude(self) -> Floats:
        return np.array([site.longitude for site in self.sites], float)

    @property
    def settings(self) -> WeatherSettings:
        return self.sites[0].settings

    def record(self, resource: str) -> Record:
        """A resource's record, without the series that its sites lack."""
        if resource not in self.built:
            record = self.read(resource)
            if record.clock is None:
                held = {key: item for key, item in record.series.items() if not self.alike(lacking(item.values))}
                record = replace(record, series=held)
            self.built[resource] = record
        return self.built[resource]  # type: ignore[no-any-return]

    def note(self, text: str) -> None:
        for site in self.sites:
            site.note(text)

    def alike(self, values: Array) -> Any:
        """The value, or row of values, that all sites share. If they do not, the batch is split by it."""
        if (values == values[0]).all():
            return values[0]
        kind = np.unique(values, axis=0, return_inverse=True)[1].ravel()
        raise UnlikeSitesError(*(self.part(np.flatnonzero(kind == each)) for each in range(kind.max() + 1)))

    def single_out(self, troubled: Flags) -> bool:
        """Whether this is one site, and troubled. Troubled sites among others are split off, each by itself."""
        self.alike(np.where(troubled, np.arange(len(self)), -1))
        return bool(troubled[0])

    def part(self, rows: Integers) -> "WeatherBatch":
        """Some of its sites, as a batch of their own."""
        if rows.size == 1:
            return alone(self.sites[rows[0]])
        part = WeatherBatch([self.sites[row] for row in rows], lambda resource: self.read(resource).at(rows))
        return self.built.setdefault(rows.tobytes(), part)  # type: ignore[no-any-return]


@once_per_site
def alone(weather: Weather) -> WeatherBatch:
    """A site as a batch of one."""
    return WeatherBatch([weather], lambda resource: weather.record(resource).as_batch())


def batches_of(sites: Sequence[Weather]) -> list[WeatherBatch]:
    """The batches that these sites form. They are formed once, and then also serve each site's own `record`."""
    loose = [site for site in sites if _BATCH not in site.built]
    for read, neighbours in groupby(loose, lambda site: site.read_together):
        run = list(neighbours)
        count = -(-len(run) // SITES_PER_BATCH) if read else len(run)
        for number in range(count):
            members = run[number * len(run) // count : (number + 1) * len(run) // count]
            batch = _together(members, read) if read and len(members) > 1 else alone(members[0])
            for site in members:
                site.built[_BATCH] = batch
    return list(dict.fromkeys(site.built[_BATCH] for site in sites))  # type: ignore[misc]


def _together(sites: list[Weather], read: Callable[[Integers, str], Record]) -> WeatherBatch:
    shared = cache(partial(read, np.array([site.row for site in sites])))
    for row, site in enumerate(sites):
        site.record = cache(lambda resource, row=row: shared(resource).at(row))
    return WeatherBatch(sites, shared)


def release(sites: Sequence[Weather]) -> None:
    """Free what was built for these sites. It refers back to them, and so would wait for the garbage collector."""
    held = [each for site in sites for each in site.built.values()]
    for site in sites:
        site.built.clear()
    while held:
        if isinstance(batch := held.pop(), WeatherBatch):
            held += batch.built.values()
            batch.built.clear()


def worked_through(
    batches: Sequence[WeatherBatch], work: Callable[[WeatherBatch], Result]
) -> Iterator[tuple[WeatherBatch, Result | InputError]]:
    """`work` done on each batch, or on its parts. An error always comes with a batch of one."""
    for batch in batches:
        parts: Sequence[WeatherBatch] = ()
        try:
            outcome: Result | InputError = work(batch)
        except UnlikeSitesError as split:
            parts = split.args
        except InputError as error:
            outcome, parts = InputError(*error.args), [alone(site) for site in batch.sites if len(batch) > 1]
        yield from worked_through(parts, work) if parts else [(batch, outcome)]
