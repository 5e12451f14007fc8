"""One technology's hourly capacity factors, at each site or averaged over zones."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.models.case import Case
from enersweep_catalog.models.hourly import HourlyModel, PowerSeries
from enersweep_catalog.sites import Sites
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.scope import Scope
from enersweep_catalog.study.study import Study
from enersweep_catalog.study.technology import Technology
from enersweep_catalog.weather.batch import release
from enersweep_catalog.weather.clock import DAY, HOUR, Clock, align, overlap
from enersweep_catalog.zones.zoning import OUTSIDE, site_weights, zones_by_column
from enersweep_flows.executors import Executor
from enersweep_flows.ingest import READING, run_ingest
from enersweep_flows.stages import Progress
from enersweep_kernels.arrays import Array, Floats, Hourly, Integers

_VALUES_PER_TASK, _VALUES_PER_BATCH = 4_000_000, 600_000
_NOTES_KEPT = 12


class Part(NamedTuple):
    """Some columns of the table."""

    first: int
    values: Hourly
    """(hours, columns); NaN where every site of a column failed."""
    notes: list[str]
    failures: list[str]


class _Task(NamedTuple):
    first: int
    sites: Sites
    column: Integers
    """Each site's, counted from `first`."""
    weights: Floats


@dataclass(frozen=True)
class _Job:
    study: Study
    technology: Technology
    sweeps: Mapping[str, Array]
    """One value of each."""
    hours: Clock | None = None

    def series(self, sites: Sites, notes: set[str]) -> Iterator[tuple[int, PowerSeries | InputError]]:
        study, model = self.study, self.technology.model
        assert isinstance(model, HourlyModel)
        scope, weather = Scope(sites, self.sweeps, study.uncertainty.central()), study.weather.open(sites)
        size = max(1, _VALUES_PER_BATCH // study.weather.steps)
        for start in range(0, len(sites), size):
            some, here, weather = sites[start : start + size], weather[:size], weather[size:]
            values = scope.at(some).values(self.technology)
            case = Case(values, partial(dict, values), self.technology.loaded, some, here, (), study.uncertainty.seed)
            yield from ((start + site, runs) for site, runs in model.all_power_series(case))
            notes.update(note for each in here for note in each.notes)
            release(here)


def hourly_technology(study: Study, label: str) -> Technology:
    hourly = {item.label: item for item in study.technologies if isinstance(item.model, HourlyModel)}
    if label not in hourly:
        problem = f"{label} has no hourly series" if label in study.labels else f"no technology {quoted(label)}"
        raise InputError(f"--technology: {problem}. {suggest(label, hourly)}")
    return hourly[label]


class Profiles:
    """A table with a row for each hour of UTC, and a column for each site or zone."""

    def __init__(
        self, loaded: Loaded, label: str, chosen: Mapping[str, int], by: str | None = None, weight: str | None = None
    ) -> None:
        """`chosen` holds the position of a value in each sweep that changes the technology's hours."""
        study, sites = loaded.study, loaded.study.sites
        technology = hourly_technology(study, label)
        model, probe = technology.model, loaded.probes[label]
        assert isinstance(model, HourlyModel)
        shaping = [technology.terms[name] for name in (*model.design_names(probe), "performance_ratio")]
        names = {name for term in shaping for name in term.value.names}
        for name, values in study.sweeps.items():
            if name in names and name not in chosen and len(values) > 1:
                raise InputError(f"{label} has other hours for each {name}. Choose one: --where {name}={values[0]}")
        sweeps = {name: values[[chosen.get(name, 0)]] for name, values in study.sweeps.items()}
        self._resources = model.resources(probe)
        held = [key for resource in self._resources for key in study.weather.series_held(resource)]
        study.weather.series_needed = set(model.series_read(probe, held))
        self._job, self._sites = _Job(replace(study, sites=sites[:0]), technology, sweeps), sites
        self.synthetic = study.synthetic_weather
        self.notes = [
            *loaded.notes,
            *["Each uncertain input is at its median."] * bool(names & study.uncertainty.inputs.keys()),
        ]
        self.failures: list[str] = []
        self.columns, self._column, self._weights = sites.names, np.arange(len(sites)), np.ones(len(sites))
        if by:
            zoning = zones_by_column(by, {}, sites, most=np.inf)
            self.columns, self._column = np.array(zoning.names, object), zoning.of(sites)
            weight = weight or ("area_km2" if "area_km2" in sites.columns else None)
            self._weights = site_weights(weight, sites) if weight else self._weights
            self.notes.append(f"Each zone is the mean of its sites{f', weighted by {weight}' * bool(weight)}.")
            if (outside := self._column == OUTSIDE).any():
                self.notes.append(f"In no zone, so left out: {listed(sites.names[outside])}.")
        elif weight:
            raise InputError("--weight weights the sites of a zone. Give --by too.")

    def prepare(self, executor: Executor, progress: Progress) -> Floats:
        """Get the weather. Gives the start of each hour of the table, in seconds since 1970 UTC."""
        study = self._job.study
        self._sites = study.weather.download(self._sites, self._resources, partial(progress, "Downloading weather"))
        if ingest := study.weather.ingest(self._sites):
            cached = run_ingest(ingest, executor, lambda locations: True, partial(progress, READING))
            study = replace(study, weather=study.weather.reading_from(cached))
        job, reason = replace(self._job, study=study), None
        for _, runs in job.series(self._sites, set()):
            if not isinstance(runs, InputError):
                self._job = replace(job, hours=(hours := _hours_of(runs[0][1])))
                self.notes += ["The weather is a typical year, so the dates are nominal."] * hours.typical
                return hours.middles - HOUR / 2
            reason = reason or runs
        raise InputError(f"no site has a series. The first: {reason}")

    @property
    def width(self) -> int:
        """The columns in each part."""
        assert self._job.hours is not None
        return max(1, _VALUES_PER_TASK // len(self._job.hours) * len(self.columns) // len(self._sites))

    def parts(self, executor: Executor, progress: Progress) -> Iterator[Part]:
        order = np.argsort(self._column, kind="stable")
        firsts = range(0, len(self.columns), self.width)
        edges = np.searchsorted(self._column[order], [*firsts, len(self.columns)])

        def task(number: int) -> _Task:
            rows = order[edges[number] : edges[number + 1]]
            return _Task(firsts[number], self._sites[rows], self._column[rows] - firsts[number], self._weights[rows])

        notes = set[str]()
        for done, part in enumerate(executor.map(_part, self._job, map(task, range(len(firsts)))), 1):
            progress("Computing hours", done, len(firsts))
            notes = set(sorted(notes.union(part.notes))[:_NOTES_KEPT])
            self.failures = sorted([*self.failures, *part.failures])
            yield part
        self.notes += sorted(notes)


def _hours_of(clock: Clock) -> Clock:
    """The whole hours that a clock spans. Years and days are whole ones of UTC, so that all technologies agree."""
    edges = np.array([clock.middles[0] - clock.step / 2, clock.middles[-1] + clock.step / 2])
    slack = 2 * max(clock.step, HOUR)
    if np.ptp(edges) > 360 * DAY:
        edges, slack = edges + clock.utc_offset, DAY
    days = np.rint(edges / DAY) * DAY
    near = (np.abs(days - edges) <= slack) & (days[1] > days[0])
    start, end = np.where(near, days, np.ceil(edges / HOUR - 0.25) * HOUR)
    return Clock(np.arange(start, max(end, start + HOUR), HOUR) + HOUR / 2, HOUR, typical=clock.typical)


def _part(job: _Job, task: _Task) -> Part:
    hours, notes, failures = job.hours, set[str](), []
    assert hours is not None
    count = int(task.column.max()) + 1
    sums, totals = np.zeros((count, len(hours))), np.zeros(count)
    for site, runs in job.series(task.sites, notes):
        if isinstance(runs, InputError):
            failures.append(f"{task.sites.names[site]}: {runs}")
            continue
        ((power, clock, share),) = runs
        if np.ptp(clock.middles) < min(np.ptp(hours.middles), 360 * DAY) - 2 * max(clock.step, HOUR):
            failures.append(f"{task.sites.names[site]}: its weather is shorter than that of the first site.")
            continue
        if not (clock.typical and hours.typical) and overlap(clock, hours) < 0.9:
            notes.add("Weather of other years than the first site's was matched by time of year. Set weather.years.")
        sums[task.column[site]] += task.weights[site] * share.item() * align(power, clock, hours)
        totals[task.column[site]] += task.weights[site]
    sums /= np.where(totals > 0, totals, np.nan)[:, None]
    return Part(task.first, sums.T.astype(np.float32), sorted(notes)[:_NOTES_KEPT], failures)
