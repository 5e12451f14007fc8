"""Checks the arrays that no block writes: coordinates, sampled inputs and the analyses' results."""

import json
from concurrent.futures import ThreadPoolExecutor

from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.cube.store import CubeStore, checksum
from enersweep_flows.block_tasks import unless_torn
from enersweep_flows.layout import RECORDS


def damaged_arrays(cube: StoredCube) -> list[str]:
    """Without a stored checksum, a torn chunk still shows, but a lost one does not."""
    if not cube.nodes:
        return []
    store, known = CubeStore(cube.location, read_only=True), json.loads(cube.attrs.get("checksums", "{}"))
    of_blocks = {RECORDS, *json.loads(cube.nodes[RECORDS]["attributes"]["variables"])}
    paths = sorted(path for path, node in cube.nodes.items() if "shape" in node and path not in of_blocks)

    def is_damaged(path: str) -> bool:
        found = unless_torn(lambda: checksum([store.read(path, cube.nodes[path])]))
        return found is None or found != known.get(path, found)

    with ThreadPoolExecutor(8) as pool:
        return [path for path, damaged in zip(paths, pool.map(is_damaged, paths), strict=True) if damaged]
