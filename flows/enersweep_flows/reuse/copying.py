"""Fills blocks from an earlier cube as far as that goes, and computes the rest."""

import itertools
import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.cube.store import CheckedStore
from enersweep_catalog.sites import Sites
from enersweep_flows.block_tasks import Record, Task, file_hashes, store_block, stored_record, unless_torn
from enersweep_flows.blocks import Computed, Job, compute_block, empty_buffers, sweeps_within
from enersweep_flows.layout import region
from enersweep_flows.plan import Plan
from enersweep_flows.products.product import Batch, Product
from enersweep_flows.retries import retrying
from enersweep_flows.tiling import Block, Tiling, stored_tiling
from enersweep_kernels.arrays import Array, Flags, Integers


@dataclass
class Earlier:
    location: str
    tiling: Tiling
    inputs: str
    kept: Collection[str]
    """The keys of the products that it holds as they are wanted. The others are worked out from its draws."""
    sums_from: str | None
    """Its fingerprint, if it has sums over sites. Each goes whole to the new block that has its first site."""

    @cached_property
    def store(self) -> CheckedStore:
        return CheckedStore(retrying(lambda: StoredCube(self.location)))

    @cached_property
    def records(self) -> dict[int, Record | None]:
        return {}

    def record(self, number: int) -> Record | None:
        if number not in self.records:
            found = stored_record(self.store, number)
            self.records[number] = found if found and found["inputs"] == self.inputs else None
        return self.records[number]


def earlier_of(plan: Plan, cube: StoredCube) -> Earlier | str:
    """What can be taken from a cube whose cells still stand, or else why the models must run again even so."""
    basis, study, tiling = json.loads(cube.attrs["basis"]), plan.study, stored_tiling(cube.attrs)
    if basis["cell_inputs"] != plan.basis.cell_inputs:
        return "an input file has changed"
    for key, product in zip(plan.basis.products, plan.products, strict=True):
        held = key in basis["products"]
        drawn = product.reads_only_draws and study.keep_draws and study.outputs.keys() >= set(product.needs)
        if product.variables and not held and not drawn:
            return f"{product.variables[0].group.removeprefix('sums/')} needs more of them than the cube holds"
    summed = any(each.first == "site_tile" for product in plan.products for each in product.variables)
    kept = set(plan.basis.products) & set(basis["products"])
    return Earlier(cube.location, tiling, basis["inputs"], kept, cube.attrs["fingerprint"] if summed else None)


class Reused(NamedTuple):
    record: Record
    cells: int
    """How many were taken over."""
    whole: bool


def reuse_blocks(shared: tuple[Job, Earlier], item: tuple[range, Task, Integers]) -> list[Reused | None]:
    """As `write_block`, for a group's numbers, the task that spans them, and each site's earlier place.

    Each is None if the earlier sums cannot serve.
    """
    (job, earlier), (numbers, task, rows) = shared, item
    tiles = rows // earlier.tiling.tile[0]
    with files.copies_at({**job.copies, **task.copies}):
        hashes, records = file_hashes(job, task.sites), _records(earlier, task.block, rows)
        stand = _standing(job, task.sites, tiles, records, hashes)
        old = unless_torn(lambda: _read(job, earlier, task, rows, stand)) if stand.any() else None
        stand &= old is not None
        if earlier.sums_from and (stand != (rows >= 0)).any():
            return [None] * len(numbers)
        new = None if stand.all() else compute_block(job, task.block, task.sites[~stand])
    buffers = _joined(job, [part for part in (old, new) if part], stand)
    each = math.prod(span.stop - span.start for span in task.block.sweeps) * len(job.study.technologies)
    stored: list[Reused | None] = []
    for block in map(job.tiling.block, numbers):
        own = slice(block.sites.start - task.block.sites.start, block.sites.stop - task.block.sites.start)
        computed, sites, taken = Computed(_share(job, buffers, own)), task.sites[own], stand[own]
        held = (record for tile in np.unique(tiles[own][taken]).tolist() for record in records[tile])
        sources = [_notes_in(record, earlier.kept) for record in held]
        sources += [part for part, used in ((old, taken.any()), (new, not taken.all())) if part and used]
        for source in sources:
            _add_notes(computed, source, set(sites.names.tolist()))
        record = store_block(job, Task(block, sites, task.copies), computed, hashes, earlier.sums_from)
        stored.append(Reused(record, int(taken.sum()) * each, bool(taken.all())))
    return stored


def _records(earlier: Earlier, block: Block, rows: Integers) -> dict[int, list[Record]]:
    """By the earlier cube's tile of sites: the records of its blocks that overlap this one, if all are finished."""
    tiling, found = earlier.tiling, {}
    sweeps = zip(block.sweeps, tiling.tile[1:], strict=True)
    spans = [range(span.start // size, (span.stop - 1) // size + 1) for span, size in sweeps]
    for tile in np.unique(rows[rows >= 0] // tiling.tile[0]).tolist():
        places = itertools.product([tile], *spans)
        records = [earlier.record(int(np.ravel_multi_index(place, tiling.counts))) for place in places]
        if all(records):
            found[tile] = [record for record in records if record]
    return found


def _standing(
    job: Job, sites: Sites, tiles: Integers, records: Mapping[int, list[Record]], hashes: Mapping[str, str]
) -> Flags:
    """The sites that are finished, did not fail, and whose own files are as they were."""
    failed = {site for own in records.values() for record in own for site, _, _ in record["failures"]}
    stand: Flags = np.isin(tiles, list(records)) & np.array([name not in failed for name in sites.names])
    for row in np.flatnonzero(stand).tolist() if hashes else ():
        own = map(files.without_secrets, job.study.weather.site_files(sites[row : row + 1]))
        stand[row] = all(record["files"].get(each) == hashes[each] for each in own for record in records[tiles[row]])
    return stand


def _read(job: Job, earlier: Earlier, task: Task, rows: Integers, stand: Flags) -> Computed:
    rows, block = rows[stand], task.block
    sweeps = sweeps_within(job.study.sweeps, block.sweeps)
    computed, wanted = Computed(empty_buffers(job, len(rows), sweeps)), dict[str, Any]()
    run = slice(int(rows[0]), int(rows[-1]) + 1) if (np.diff(rows) == 1).all() else rows
    products, (tiles, places) = (
        dict(zip(job.product_keys, job.products, strict=True)),
        divmod(rows, earlier.tiling.tile[0]),
    )
    variables = [each for key, product in products.items() if key in earlier.kept for each in product.variables]
    for variable in variables:
        span = region(earlier.store.array(variable.path).metadata.dimension_names, sweeps, block)
        if span and (variable.first == "site" or not places.all()):
            wanted[variable.path] = (run if variable.first == "site" else tiles[places == 0], *span[1:])
    found = earlier.store.read(wanted)
    for variable in (each for each in variables if each.path in found):
        values = found[variable.path].astype(variable.dtype, copy=False)
        computed.buffers[variable.path] = values if variable.first == "site" else values.sum(axis=0, keepdims=True)
    for key, product in products.items():
        if key not in earlier.kept and product.variables:
            computed.fill(key, product, _from_draws(job, product, task.sites[stand], sweeps, computed))
    return computed


def _from_draws(job: Job, product: Product, sites: Sites, sweeps: Mapping[str, Array], computed: Computed) -> Batch:
    study, buffers = job.study, computed.buffers
    results = {
        label: {name: _as_evaluated(buffers[f"draws/{name}"][:, n]) for name in product.needs if name in outputs}
        for n, (label, outputs) in enumerate(study.available.items())
    }
    return Batch(study, sites, sweeps, (), [], job.sample, {}, results, buffers, computed.notes)


def _as_evaluated(draws: Array) -> Array:
    """With an axis of years, and with one value where nothing was uncertain."""
    return (draws[..., :1] if (draws == draws[..., :1]).all() else draws)[..., None, :]


def _notes_in(record: Record, kept: Collection[str]) -> Computed:
    """An earlier block's notes may be of sites in another new block too, but the cube lists each note once."""
    owned = {key: {(sentence, item) for sentence, item in each} for key, each in record.get("notes_of", {}).items()}
    standing = {key: notes for key, notes in owned.items() if key in kept}
    notes = {(sentence, item) for sentence, item in record["notes"]}
    return Computed(
        {},
        notes=list(notes.difference(*owned.values()).union(*standing.values())),
        weather_notes=record["weather_notes"],
        drawn_years=set(map(tuple, record["drawn_years"])),
        strays=record["strays"],
        notes_of=standing,
    )


def _add_notes(computed: Computed, other: Computed, sites: Collection[str]) -> None:
    """With the failures of these sites."""
    computed.notes += other.notes
    for key, own in other.notes_of.items():
        computed.notes_of.setdefault(key, set()).update(own)
    computed.weather_notes += other.weather_notes
    computed.failures += [failure for failure in other.failures if failure[0] in sites]
    computed.drawn_years |= other.drawn_years
    for name, count in other.strays.items():
        computed.strays[name] = max(count, computed.strays.get(name, 0))


def _joined(job: Job, parts: list[Computed], stand: Flags) -> dict[str, Array]:
    """`parts` hold the sites that stand, and then the others."""
    if len(parts) == 1:
        return parts[0].buffers
    order = np.argsort(np.argsort(~stand, kind="stable"))
    pairs = {each: [part.buffers[each.path] for part in parts] for each in job.variables}
    return {v.path: np.concatenate(pair)[order] if v.first == "site" else np.add(*pair) for v, pair in pairs.items()}


def _share(job: Job, buffers: Mapping[str, Array], sites: slice) -> dict[str, Array]:
    """One block's part of a group's values. The first block takes all of each sum over sites."""
    sums = {each.path for each in job.variables if each.first != "site"}
    return {
        path: values[sites] if path not in sums else np.zeros_like(values) if sites.start else values
        for path, values in buffers.items()
    }
