"""The tasks that workers run: write a block, or check that a written one still holds."""

import json
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.cube.store import CubeStore
from enersweep_catalog.errors import InputError
from enersweep_catalog.sites import Sites, is_text
from enersweep_flows.blocks import Job, compute_block
from enersweep_flows.layout import RECORDS, region
from enersweep_flows.retries import retrying
from enersweep_flows.tiling import Block
from enersweep_kernels.arrays import Array

Record = dict[str, Any]
_NOTES_KEPT = 20


@dataclass(frozen=True)
class Task:
    block: Block
    sites: Sites
    copies: Mapping[str, str] = field(default_factory=dict)


def checksum(arrays: Iterable[Array]) -> int:
    total = 0
    for values in arrays:
        content = "\0".join(values.ravel().tolist()).encode() if is_text(values) else np.ascontiguousarray(values).data
        total = zlib.crc32(content, total)
    return total


def _file_hashes(job: Job, sites: Sites) -> dict[str, str]:
    hashes = {}
    for written, location in job.study.weather.site_files(sites).items():
        try:
            hashes[files.without_secrets(written)] = files.digest(location)
        except InputError:
            hashes[files.without_secrets(written)] = "unreadable"  # its sites fail when they read it
    return hashes


def write_block(job: Job, task: Task) -> Record:
    """The record goes last, so that a block with one is whole."""
    with files.copies_at({**job.copies, **task.copies}):
        hashes = _file_hashes(job, task.sites)
        computed = compute_block(job, task.block, task.sites)
    spans = {variable.path: region(variable, task.block) for variable in job.variables}
    parts = {path: (span, computed.buffers[path]) for path, span in sorted(spans.items()) if span}
    weather_notes = sorted(set(computed.weather_notes))
    record = {
        "inputs": job.inputs_digest,
        "files": hashes,
        "checksum": checksum(values for _, values in parts.values()),
        "notes": sorted(set(computed.notes)),
        "weather_notes": weather_notes[:_NOTES_KEPT],
        "failures": computed.failures,
        "strays": computed.strays,
    }
    text = json.dumps(record, ensure_ascii=False, sort_keys=True)
    store = job.store
    retrying(lambda: store.write(parts))
    retrying(
        lambda: store.write({RECORDS: ((slice(task.block.number, task.block.number + 1),), np.array([text], object))})
    )
    return dict(json.loads(text))


def stored_record(store: CubeStore, number: int) -> Record | None:
    try:
        return dict(json.loads(retrying(lambda: store.array(RECORDS)[number : number + 1])[0]))
    except (ValueError, RuntimeError):  # not written yet, or torn
        return None


def is_intact(store: CubeStore, spans: Mapping[str, tuple[slice, ...]], record: Record) -> bool:
    """Whether a block's chunks still hold what it wrote."""
    try:
        stored = retrying(lambda: checksum(store.array(path)[span] for path, span in sorted(spans.items())))
    except (ValueError, RuntimeError):  # the codec found a torn chunk
        return False
    return bool(stored == record["checksum"])


def check_block(job: Job, task: Task) -> tuple[int, Record | None]:
    """A block's number, and its record if it need not be computed again."""
    number, record = task.block.number, stored_record(job.store, task.block.number)
    if record is None or record["failures"] or record["inputs"] != job.inputs_digest:
        return number, None
    with files.copies_at({**job.copies, **task.copies}):
        if record["files"] != _file_hashes(job, task.sites):
            return number, None
    spans = {variable.path: span for variable in job.variables if (span := region(variable, task.block))}
    return number, record if is_intact(job.store, spans, record) else None
