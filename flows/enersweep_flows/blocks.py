"""Computes one block: weather, yield, finance, and then every product."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache, partial
from itertools import zip_longest
from typing import Any

import numpy as np

from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.cube.store import CheckedStore, CubeStore
from enersweep_catalog.models.case import Case
from enersweep_catalog.models.yields import MONTHLY_YIELD
from enersweep_catalog.sites import Sites
from enersweep_catalog.study.scope import Scope
from enersweep_catalog.study.study import Study
from enersweep_catalog.study.technology import Technology
from enersweep_catalog.study.uncertainty import Sample
from enersweep_catalog.weather.batch import batches_of, release
from enersweep_catalog.weather.site_weather import Weather
from enersweep_flows.products.product import Batch, Product, Variable, reread_outputs
from enersweep_flows.retries import retrying
from enersweep_flows.tiling import Block, Tiling
from enersweep_kernels.arrays import Array


@dataclass
class Job:
    """What all of a run's blocks share. A worker gets it once, and draws the sample for itself."""

    study: Study
    """Without its sites: each block brings its own."""
    products: Sequence[Product]
    tiling: Tiling
    location: str
    fingerprint: str
    inputs_digest: str
    copies: Mapping[str, str] = field(default_factory=dict)
    """Where a worker without the driver's disk finds the files that every block reads."""
    keeps_values: bool = False
    """Whether blocks may hold finished values, which a failure must not replace."""
    product_keys: Sequence[str] = ()

    @cached_property
    def store(self) -> CubeStore:
        return CubeStore(self.location)

    @cached_property
    def checked_store(self) -> CheckedStore:
        return CheckedStore(retrying(lambda: StoredCube(self.location)))

    @cached_property
    def sample(self) -> Sample:
        designs = {name: design for product in self.products for name, design in product.designs(self.study).items()}
        return self.study.uncertainty.sample(designs)

    @cached_property
    def central(self) -> Sample:
        return self.study.uncertainty.central()

    @cached_property
    def variables(self) -> list[Variable]:
        return [variable for product in self.products for variable in product.variables]

    @cached_property
    def wanted(self) -> dict[str, set[str]]:
        """By technology: the outputs and details to evaluate."""
        needed = {name for product in self.products for name in product.needs}
        return {
            item.label: (item.needed_for(needed) & {*self.study.available[item.label], MONTHLY_YIELD})
            | {detail.name for detail in self.study.details[item.label]}
            for item in self.study.technologies
        }


@dataclass
class Computed:
    buffers: dict[str, Array]
    notes: list[tuple[str, str]] = field(default_factory=list)
    weather_notes: list[str] = field(default_factory=list)
    failures: list[tuple[str, str, str]] = field(default_factory=list)
    """(site, technology, reason)."""
    drawn_years: set[tuple[int, int]] = field(default_factory=set)
    strays: dict[str, int] = field(default_factory=dict)
    notes_of: dict[str, set[tuple[str, str]]] = field(default_factory=dict)
    """Those of `notes` that a product made, by its key. They go when it does."""

    def fill(self, key: str, product: Product, batch: Batch) -> None:
        before = len(self.notes)
        product.fill(batch)
        if key and len(self.notes) > before:
            self.notes_of.setdefault(key, set()).update(self.notes[before:])


def _empty(variable: Variable, study: Study, sites: int, sweeps: Mapping[str, Array]) -> Array:
    shape = [sites if variable.first == "site" else 1, *[len(study.technologies)] * variable.by_technology]
    shape += [len(values) for values in (*(sweeps.values() if variable.by_sweep else ()), *variable.axes.values())]
    kind = np.dtype(variable.dtype).kind
    fill: Any = "" if kind == "O" else np.nan if kind == "f" and variable.first == "site" else 0
    return np.full(shape, fill, variable.dtype)


def empty_buffers(job: Job, sites: int, sweeps: Mapping[str, Array]) -> dict[str, Array]:
    return {variable.path: _empty(variable, job.study, sites, sweeps) for variable in job.variables}


def _part(variable: Variable, buffer: Array, rows: slice, piece: tuple[slice, ...]) -> Array:
    """Where a batch's values go. A variable without sweeps is filled by their first piece alone."""
    first = (rows if variable.first == "site" else slice(None), *[slice(None)] * variable.by_technology)
    if variable.by_sweep:
        return buffer[(*first, *piece)]
    return buffer[first] if variable.gathered or not any(span.start for span in piece) else buffer[first].copy()


def sweeps_within(sweeps: Mapping[str, Array], spans: Sequence[slice]) -> dict[str, Array]:
    return {name: values[span] for (name, values), span in zip(sweeps.items(), spans, strict=True)}


def compute_block(job: Job, block: Block, sites: Sites) -> Computed:
    study = job.study
    sweeps = sweeps_within(study.sweeps, block.sweeps)
    computed = Computed(empty_buffers(job, len(sites), sweeps))
    weather, pieces, reread = study.weather.open(sites), job.tiling.pieces(block), reread_outputs(job.products)

    @lru_cache(maxsize=1)
    def scopes(number: int) -> tuple[Scope, Scope]:
        own = sweeps_within(sweeps, pieces[number])
        return Scope(sites, own, job.sample, study.uncertainty.years_covered, computed.strays), Scope(
            sites, own, job.central
        )

    for start in range(0, len(sites), job.tiling.batch):
        rows = slice(start, start + job.tiling.batch)
        # Taken off the list, so that a batch's hourly arrays are freed before the next is read.
        here, some_sites = [weather.pop(0) for _ in sites.names[rows]], sites[rows]
        batches_of(here)  # formed now, so that a model that takes one site at a time shares their reading too
        for number, piece in enumerate(pieces):
            drawn, central = (scope.at(some_sites) for scope in scopes(number))
            cases = _cases(job, drawn, central, here, computed.notes)
            results = {item.label: _evaluated(item, cases[item.label], drawn) for item in study.technologies}
            views = {v.path: _part(v, computed.buffers[v.path], rows, piece) for v in job.variables}
            origin = (
                block.sites.start + start,
                *(own.start + part.start for own, part in zip(block.sweeps, piece, strict=True)),
            )
            batch = Batch(
                study, some_sites, drawn.sweeps, origin, here, job.sample, cases, results, views, computed.notes, reread
            )
            batch.lookup = drawn.lookup
            for product, key in zip_longest(job.products, job.product_keys, fillvalue=""):
                computed.fill(key, product, batch)  # type: ignore[arg-type]
            for label, case in cases.items():
                computed.failures += [(some_sites.names[site], label, reason) for site, reason in case.reasons.items()]
            del batch, results  # else two batches' draws would be in memory at once
        computed.weather_notes += [note for each in here for note in each.notes]
        computed.drawn_years.update(*(each.drawn_years for each in here))
        release(here)
    computed.failures = list(dict.fromkeys(computed.failures))
    return computed


def _cases(
    job: Job, drawn: Scope, central: Scope, weather: list[Weather], notes: list[tuple[str, str]]
) -> dict[str, Case]:
    cases = {
        item.label: Case(
            values=drawn.values(item),
            central=cache(partial(central.values, item)),
            loaded=item.loaded,
            sites=drawn.sites,
            weather=weather,
            wanted=job.wanted[item.label],
            seed=job.study.uncertainty.seed,
            variability=job.sample.variability,
            notes=notes,
            label=item.label,
            segments=list(job.sample.segments.values()),
        )
        for item in job.study.technologies
    }
    models = {item.label: item.model for item in job.study.technologies}
    for label, model in models.items():
        cases[label].parts = {part: (models[part], cases[part]) for part in model.made_of}
    return cases


def _evaluated(technology: Technology, case: Case, scope: Scope) -> dict[str, Array]:
    results = technology.evaluate(case)
    technology.derive(results, case, scope.lookup, {*scope.sweeps, *scope.sample.values})
    if case.failures:
        for name, values in results.items():
            results[name] = np.broadcast_to(values, (len(case.sites), *values.shape[1:])).astype(np.float64)
            results[name][list(case.failures)] = np.nan
    return results
