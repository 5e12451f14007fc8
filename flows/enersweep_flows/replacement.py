"""Replaces a cube by its complete draft, so that at every moment one of the two is whole."""

import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from enersweep_catalog import files
from enersweep_catalog.cube import members
from enersweep_catalog.cube.location import BEING_REPLACED, draft_of, filesystem, read_root
from enersweep_catalog.cube.reader import StoredCube, naming_damage
from enersweep_catalog.cube.store import CubeStore
from enersweep_catalog.errors import InputError
from enersweep_flows.retries import retrying


def _filled(cube: StoredCube) -> Any:
    values = cube[cube.objective]
    others = [dim for dim in values.dims if dim not in ("site", "technology")]
    return values.notnull().any(others).reset_coords(drop=True).compute(scheduler="synchronous")


def cells_lost(location: str) -> int:
    """How many pairs of a site and a technology have a value in a cube, and failed in its draft."""
    draft = retrying(lambda: StoredCube(draft_of(location)))
    if draft.status == "complete":
        return 0
    try:
        with naming_damage():
            had = retrying(lambda: _filled(StoredCube(location)))
    except InputError:  # a cube that cannot be read has nothing to lose
        return 0
    return int((had & ~retrying(lambda: _filled(draft))).sum())


def _copy(draft: str, location: str, path: str) -> None:
    if files.is_url(location):
        (system, source), (_, target) = filesystem(draft), filesystem(location)
        system.cp_file(f"{source}/{path}", f"{target}/{path}")
        return
    Path(location, path).parent.mkdir(parents=True, exist_ok=True)
    Path(location, path).unlink(missing_ok=True)
    try:
        os.link(Path(draft, path), Path(location, path))
    except OSError:  # not every disk has links
        shutil.copyfile(Path(draft, path), Path(location, path))


def put_draft_in_place(location: str) -> None:
    """It can be done again after a kill. Until it is done, readers are sent to the draft."""
    draft, store = draft_of(location), CubeStore(location)
    root = retrying(lambda: read_root(draft)) or {}
    drafted = retrying(lambda: members.own_names(draft))
    new = retrying(lambda: members.own_files(draft, drafted))
    names = drafted | retrying(lambda: members.own_names(location))
    marks = {"status": "running", BEING_REPLACED: True, "leftovers": json.dumps(sorted(names))}
    retrying(lambda: store.put_root({**root, "consolidated_metadata": None, "attributes": root["attributes"] | marks}))
    retrying(lambda: members.delete(location, members.own_files(location, names), needed=new))
    with ThreadPoolExecutor(16 if files.is_url(location) else 1) as pool:
        list(pool.map(lambda path: retrying(lambda: _copy(draft, location, path)), new))
    retrying(lambda: store.put_root(root))
    retrying(lambda: CubeStore(draft).set_attrs(status="running", fingerprint=""))  # half deleted, it is no draft
    retrying(lambda: members.delete(draft, new))
    retrying(lambda: members.delete(draft, ["zarr.json"]))
    if not files.is_url(draft):
        with suppress(OSError):
            Path(draft).rmdir()


def finish_replacing(location: str) -> None:
    """Completes a replacement that was killed."""
    attrs = (retrying(lambda: read_root(location)) or {}).get("attributes", {})
    if attrs.get(BEING_REPLACED) and retrying(lambda: read_root(draft_of(location))):
        put_draft_in_place(location)
