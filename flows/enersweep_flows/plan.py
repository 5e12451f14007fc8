"""Everything that can be known about a run before it starts."""

import hashlib
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, readable_size
from enersweep_catalog.study.loader import Loaded, StudyLike, load_study
from enersweep_catalog.study.study import Study
from enersweep_catalog.weather.sources.service import Service
from enersweep_flows.analyses.analysis import Analysis
from enersweep_flows.analyses.registry import read_analyses
from enersweep_flows.products.details import Details
from enersweep_flows.products.months import MonthlyYield
from enersweep_flows.products.product import Product
from enersweep_flows.products.values import Values
from enersweep_flows.products.weather import WeatherFits, WeatherLog
from enersweep_flows.reuse.basis import Basis, digest, product_key
from enersweep_flows.tiling import Estimator, Tiling

if TYPE_CHECKING:
    from enersweep_catalog.land.survey import Survey

MAX_BLOCKS = 20_000_000
MAX_WORKER_BYTES = 16e9
_IDLE_WORKER_BYTES = 300e6


class Reading(NamedTuple):
    """What the cache still lacks."""

    seconds: float
    new_bytes: int


@dataclass(frozen=True)
class Plan:
    study: Study
    products: Sequence[Product]
    analyses: Sequence[Analysis]
    tiling: Tiling
    resolved: str
    """The study as JSON, with every default filled in."""
    fingerprint: str
    input_hashes: Mapping[str, str]
    notes: Sequence[str]
    rows: int
    """Evaluations of each cell: the draws, and the sensitivity designs."""
    hourly_runs: Mapping[str, int]
    """By technology: how often the hours run at each site, at most."""
    disk_bytes: float
    """Before compression."""
    worker_bytes: float
    core_seconds: float
    """A rough estimate from fixed unit costs."""
    reading: Reading | None = None
    """Where gridded weather goes through the cache. Its time is part of `core_seconds`."""
    downloads: tuple[int, float, float] | None = None
    """The calls to a weather service that remain, their seconds, and the seconds that its quota forces."""
    basis: Basis = field(default=Basis({}, 0, "", "", ()), kw_only=True)
    land: "Survey | None" = field(default=None, kw_only=True)
    """While it has work pending, the sites' land columns are stand-ins."""
    again: "Callable[[], Plan] | None" = field(default=None, kw_only=True)
    """The plan once that work is done."""

    @property
    def cells(self) -> int:
        return math.prod(self.tiling.shape) * len(self.study.technologies)

    @property
    def blocks(self) -> int:
        return self.tiling.blocks


def make_plan(source: StudyLike, changes: Mapping[str, Any] | None = None) -> Plan:
    """Check a study as a whole, and cut it into blocks. Raises `InputError` with every problem found."""
    return _plan_of(load_study(source, changes, defer_land=True))


def _plan_of(loaded: Loaded) -> Plan:
    cell_inputs = digest(loaded.inputs.hashes)
    methods, steps = read_analyses(loaded)
    study = loaded.study
    products: list[Product] = [Values(study), Details(study)]
    products += [WeatherLog(study)] * bool(study.resources)
    products += [WeatherFits()] * bool(study.resources and study.uncertainty.variability == "monthly_fit")
    products += [MonthlyYield()] * MonthlyYield.suits(study)
    keys = [product_key(product, None, study.site_digest, cell_inputs) for product in products]
    for analysis in (*methods, *steps):
        products += analysis.products
        asked = analysis.name, analysis.version, _settings(analysis), study.objective
        keys += [
            product_key(each, asked, study.site_digest, digest(loaded.inputs.hashes)) for each in analysis.products
        ]
    taken = {
        name for product in products for item in product.variables if item.by_sweep for name in (item.name, *item.axes)
    }
    for name in (taken - study.outputs.keys()).union(
        *(step.names for step in (*methods, *steps))
    ) & study.sweeps.keys():
        loaded.document.report(("sweep", name), f"the cube uses this name itself. Rename it, as in my_{name}.")
    loaded.document.raise_problems()

    estimator = Estimator(study, loaded.probes, products)
    tiling = estimator.tiling()
    resolved = {
        **study.resolved,
        "sensitivity": [{**_settings(method), "method": method.name} for method in methods],
        "analyses": [{step.name: _settings(step)} for step in steps],
    }
    text = json.dumps(_without_secrets(resolved), ensure_ascii=False)
    sweep_tile, sweep_tiles = tiling.tile[1:], math.prod(tiling.counts[1:])
    whole, part = estimator.cost(study.sweep_shape), estimator.cost(sweep_tile)
    drawn = sum(study.uncertainty.years if item.yearly else 1 for item in study.uncertainty.inputs.values())
    buffers = 2 * (part.stored * tiling.tile[0] + estimator.summed_bytes(sweep_tile))
    ingest = study.weather.ingest(study.sites) if study.resources else None
    reading = Reading(ingest.seconds, ingest.new_bytes) if ingest else None
    hashes, uncertainty = dict(sorted(loaded.inputs.hashes.items())), study.uncertainty
    years = uncertainty.years if math.isfinite(uncertainty.years_covered) else 0
    plan = Plan(
        basis=Basis(_versions(study), years, cell_inputs, inputs_digest(hashes), keys),
        land=loaded.land,
        again=None if (reload := loaded.again) is None else lambda: _plan_of(reload()),
        study=study,
        products=products,
        analyses=[*methods, *steps],
        tiling=tiling,
        resolved=text,
        fingerprint=_fingerprint(study, json.loads(text), [*methods, *steps]),
        input_hashes=hashes,
        notes=list(dict.fromkeys(loaded.notes)),
        rows=estimator.rows,
        hourly_runs={
            item.label: estimator.designs(item, study.sweep_shape)
            for item in study.technologies
            if item.model.resources(loaded.probes[item.label])
        },
        disk_bytes=whole.stored * len(study.sites) + estimator.summed_bytes(study.sweep_shape) * tiling.counts[0],
        worker_bytes=_IDLE_WORKER_BYTES
        + estimator.cost(tiling.piece).working * tiling.batch
        + buffers
        + 24.0 * drawn * estimator.rows,
        core_seconds=estimator.seconds(sweep_tile, tiling.piece) * sweep_tiles * len(study.sites)
        + (reading.seconds if reading else 0),
        reading=reading,
        downloads=study.weather.calls_needed(study.sites, study.resources)
        if isinstance(study.weather, Service)
        else None,
    )
    _refuse_too_large(plan, loaded.document.name)
    return plan


def _settings(analysis: Analysis) -> dict[str, Any]:
    return dict(analysis.settings.model_dump(mode="json", exclude_none=True, by_alias=True))


def _without_secrets(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_secrets(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_secrets(item) for item in value]
    return files.without_secrets(value) if isinstance(value, str) and files.is_url(value) else value


def inputs_digest(hashes: Mapping[str, str]) -> str:
    return hashlib.sha256(json.dumps(hashes).encode()).hexdigest()


def _versions(study: Study) -> dict[str, int]:
    return {part.name: part.version for item in study.technologies for part in item.parts}


def _fingerprint(study: Study, resolved: dict[str, Any], analyses: Sequence[Analysis]) -> str:
    """Covers whatever changes the results. Sites count by their values, not by where they are written."""
    versions = _versions(study) | {analysis.group: analysis.version for analysis in analyses}
    order = [study.labels, list(study.sweeps), *map(list, study.scenarios.values())]
    content = {**resolved, "description": None, "sites": study.site_digest, "order": order}
    return hashlib.sha256(json.dumps([content, versions], sort_keys=True).encode()).hexdigest()


def _refuse_too_large(plan: Plan, name: str) -> None:
    if plan.blocks > MAX_BLOCKS:
        raise InputError(
            f"{name}: {plan.cells:,} cells need {readable_size(plan.disk_bytes)} of disk in {plan.blocks:,} blocks, "
            f"and the limit is {MAX_BLOCKS:,} blocks. Use fewer sites or sweep values, or sampling.keep_draws: false."
        )
    if plan.worker_bytes > MAX_WORKER_BYTES:
        raise InputError(
            f"{name}: {plan.rows:,} evaluations of each cell need {readable_size(plan.worker_bytes)} in each worker, "
            f"and the limit is {readable_size(MAX_WORKER_BYTES)}. Use fewer draws or sensitivity samples."
        )
