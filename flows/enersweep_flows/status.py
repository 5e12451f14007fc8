"""How far a cube has come, from its blocks' own records."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.cube.store import CheckedStore
from enersweep_flows.block_tasks import Record, is_intact, stored_record
from enersweep_flows.claim import is_claimed
from enersweep_flows.integrity import damaged_arrays
from enersweep_flows.stages import Progress, no_progress
from enersweep_flows.tally import Tally
from enersweep_flows.tiling import stored_tiling


def cube_status(cube: StoredCube, *, verify: bool = False, progress: Progress = no_progress) -> dict[str, Any]:
    """With `verify`, every finished block and every other array is read back and compared with its checksum."""
    store, tiling, tally = CheckedStore(cube), stored_tiling(cube.attrs), Tally()
    finished, failed_sites, damaged = 0, set[str](), []

    def inspect(number: int) -> tuple[Record | None, bool]:
        record = stored_record(store, number)
        if record is None:
            return None, cube.status == "running"
        return record, not verify or is_intact(store, tiling.block(number), record)

    with ThreadPoolExecutor(8) as pool:
        for number, (record, sound) in enumerate(pool.map(inspect, range(tiling.blocks if cube.nodes else 0))):
            progress("Reading blocks", number + 1, tiling.blocks)
            damaged += [number] * (not sound)
            if record:
                finished += 1
                tally.add(record)
                failed_sites.update(site for site, _, _ in record["failures"])
    return {
        "cube": cube.path,
        "study": cube.name,
        "status": cube.status,
        "being_written": is_claimed(cube.location),
        "blocks": tiling.blocks,
        "finished_blocks": finished,
        "failed_sites": len(failed_sites),
        "failures": cube.failures if cube.status != "running" else tally.all_failures(),
        "verified": verify,
        "damaged_blocks": damaged,
        "damaged_arrays": damaged_arrays(cube) if verify else [],
    }
