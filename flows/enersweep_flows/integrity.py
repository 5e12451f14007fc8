"""Checks and mends what no block writes: metadata, coordinates, sampled inputs and the analyses' results."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.cube.store import CheckedStore, CubeStore, checksum
from enersweep_flows.block_tasks import unless_torn
from enersweep_flows.layout import RECORDS, restore
from enersweep_flows.plan import Plan
from enersweep_flows.retries import retrying


def damaged_arrays(cube: StoredCube) -> list[str]:
    """Groups count too."""
    if not cube.nodes:
        return []
    store, paths = CheckedStore(cube), sorted(cube.nodes)
    known = json.loads(cube.attrs.get("checksums", "{}"))
    of_blocks = {RECORDS, *json.loads(cube.nodes[RECORDS]["attributes"]["variables"])}

    def is_damaged(path: str) -> bool:
        if not retrying(lambda: store.has_metadata(path)):
            return True
        if path in of_blocks or "shape" not in cube.nodes[path]:
            return False
        found = unless_torn(lambda: checksum([np.asarray(store.array(path)[...])]))
        return found is None or found != known.get(path, found)

    with ThreadPoolExecutor(8) as pool:
        return [path for path, damaged in zip(paths, pool.map(is_damaged, paths), strict=True) if damaged]


def mend(cube: StoredCube, plan: Plan, damaged: list[str]) -> None:
    """The cube is left `running`, as its analyses must run again."""
    store = CubeStore(cube.location)
    store.set_attrs(status="running")
    for path in damaged:
        store.restore_metadata(path, cube.nodes[path])
    restore(store, plan, damaged)
