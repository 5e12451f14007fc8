"""The tasks that workers run: write a block, or check that a written one still holds."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.cube.location import read_root
from enersweep_catalog.cube.store import CubeStore, checksum
from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.sites import Sites
from enersweep_flows.blocks import Computed, Job, compute_block
from enersweep_flows.layout import RECORDS, region
from enersweep_flows.retries import RunError, retrying
from enersweep_flows.tiling import Block

Record = dict[str, Any]
_NOTES_KEPT = 20


@dataclass(frozen=True)
class Task:
    block: Block
    sites: Sites
    copies: Mapping[str, str] = field(default_factory=dict)


def file_hashes(job: Job, sites: Sites) -> dict[str, str]:
    hashes = {}
    for written, location in job.study.weather.site_files(sites).items():
        try:
            hashes[files.without_secrets(written)] = files.digest(location)
        except InputError:
            hashes[files.without_secrets(written)] = "unreadable"  # its sites fail when they read it
    return hashes


def _regions(store: CubeStore, block: Block) -> dict[str, tuple[slice, ...]]:
    """What a block writes of each variable. It is read from the cube, so that `status` needs no study."""
    paths = json.loads(store.array(RECORDS).attrs["variables"])
    dims = {path: store.array(path).metadata.dimension_names for path in paths}
    sweeps = next(each for path, each in dims.items() if "/" not in path)[2:]
    return {path: span for path, each in dims.items() if (span := region(each, sweeps, block))}


def write_block(job: Job, task: Task) -> Record:
    with files.copies_at({**job.copies, **task.copies}):
        hashes = file_hashes(job, task.sites)
        computed = compute_block(job, task.block, task.sites)
    return store_block(job, task, computed, hashes)


def store_block(
    job: Job, task: Task, computed: Computed, hashes: Mapping[str, str], sums_from: str | None = None
) -> Record:
    """`hashes` are those of the sites' files. The record goes last, so that a block with one is whole.

    `sums_from` marks a block whose sums are shared out as an earlier cube's were. They add up only with their like.
    """
    store, number = job.store, task.block.number
    # A cluster's worker can outlive a killed run, and must not write into the study that replaced it.
    root = retrying(lambda: read_root(job.location))
    if root is None or root["attributes"]["fingerprint"] != job.fingerprint:
        raise RunError("the cube was deleted or replaced while this run was writing it.")
    if job.keeps_values and computed.failures and (kept := _kept_record(job, task, computed.failures)):
        return kept
    parts = {
        path: (span, computed.buffers[path]) for path, span in retrying(lambda: _regions(store, task.block)).items()
    }
    record = {
        "inputs": job.inputs_digest,
        "files": hashes,
        "checksum": checksum(values for _, values in parts.values()),
        "notes": sorted(set(computed.notes)),
        **({"notes_of": {key: sorted(each) for key, each in computed.notes_of.items()}} if computed.notes_of else {}),
        "weather_notes": sorted(set(computed.weather_notes))[:_NOTES_KEPT],
        "failures": computed.failures,
        "drawn_years": sorted(computed.drawn_years),
        "strays": computed.strays,
        **({"sums_from": sums_from} if sums_from else {}),
    }
    text = json.dumps(record, ensure_ascii=False, sort_keys=True)
    retrying(lambda: store.write(parts))
    retrying(lambda: store.write({RECORDS: ((slice(number, number + 1),), np.array([text], object))}))
    return dict(json.loads(text))


def _kept_record(job: Job, task: Task, failures: list[tuple[str, str, str]]) -> Record | None:
    """The stored block's record, if it has values where these failures are. It is left to be computed again."""
    record = stored_record(job.checked_store, task.block.number)
    before = {(site, technology) for site, technology, _ in record["failures"]} if record else set()
    new = [failure for failure in failures if failure[:2] not in before]
    if record is None or not new or not is_intact(job.checked_store, task.block, record):
        return None
    kept = f"The earlier values of {listed(task.sites.names, 3)} are kept, and are stale; --accept gives them up."
    return record | {"failures": [*record["failures"], *([site, label, f"{why} {kept}"] for site, label, why in new)]}


def unless_torn(read: Callable[[], Any]) -> Any:
    """None where a chunk is damaged or lost. A failing store is another matter."""
    try:
        return retrying(read)
    except RunError:
        raise
    except (ValueError, RuntimeError, MemoryError):
        return None


def stored_record(store: CubeStore, number: int) -> Record | None:
    record: Record | None = unless_torn(lambda: json.loads(store.array(RECORDS)[number : number + 1][0]))
    return record


def is_intact(store: CubeStore, block: Block, record: Record) -> bool:
    """Whether a block's chunks still hold what it wrote."""
    stored = unless_torn(lambda: checksum(store.array(path)[span] for path, span in _regions(store, block).items()))
    return bool(stored == record["checksum"])


def check_record(job: Job, task: Task) -> tuple[int, Record | None]:
    """A block's number, and its record if it did not fail and its inputs are as they were. No values are read."""
    number, record = task.block.number, stored_record(job.checked_store, task.block.number)
    if record is None or record["failures"] or record["inputs"] != job.inputs_digest:
        return number, None
    with files.copies_at({**job.copies, **task.copies}):
        return number, record if record["files"] == file_hashes(job, task.sites) else None


def check_block(job: Job, task: Task) -> tuple[int, Record | None]:
    """A block's number, and its record if it need not be computed again."""
    number, record = check_record(job, task)
    return number, record if record and is_intact(job.checked_store, task.block, record) else None
