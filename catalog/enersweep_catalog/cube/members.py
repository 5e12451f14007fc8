"""Which of the files in a cube's folder are the cube's. A user's own are never among them."""

import json
import re
from collections.abc import Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from enersweep_catalog import files
from enersweep_catalog.cube.location import filesystem, read_root

RECORDS = "run/blocks"
_ZARR_FILE = re.compile(r"(.+?)/(zarr\.json|c(/\d+)*|(c(/\d+)*|zarr)\.[0-9a-f]{32}\.partial)")


def block_variables(location: str) -> list[str]:
    """The arrays that blocks write. They show that this is a cube even when its root is torn."""
    system, root = filesystem(location)
    with suppress(FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        metadata = json.loads(system.cat_file(f"{root}/{RECORDS}/zarr.json"))
        return list(json.loads(metadata["attributes"]["variables"]))
    return []


def zarr_files(location: str, group: str = "") -> list[str]:
    """The metadata and chunks of every array and group at or below `group`, but for the root's own."""
    system, root = filesystem(location)
    names = [name[len(root) :].lstrip("/") for name in system.find(f"{root}/{group}".rstrip("/"))]
    known = set(names)
    return [name for name in names if (found := _ZARR_FILE.fullmatch(name)) and f"{found[1]}/zarr.json" in known]


def top_names(paths: Iterable[str]) -> set[str]:
    return {path.partition("/")[0] for path in paths}


def own_names(location: str) -> set[str]:
    """The arrays and groups in the root that enersweep wrote."""
    attrs = (read_root(location) or {}).get("attributes", {})
    names = top_names([RECORDS, *block_variables(location), *json.loads(attrs.get("checksums", "{}"))])
    return names.union(json.loads(attrs.get("leftovers", "[]")))


def own_files(location: str, names: Collection[str]) -> list[str]:
    return [path for path in zarr_files(location) if path.partition("/")[0] in names]


def delete(location: str, paths: Collection[str]) -> None:
    """Folders go too, once they are empty."""
    system, root = filesystem(location)
    if files.is_url(location):
        if paths:
            system.rm([f"{root}/{path}" for path in paths])
        return
    with ThreadPoolExecutor(8) as pool:  # freeing a file's blocks mostly waits for the disk
        list(pool.map(lambda path: Path(location, path).unlink(missing_ok=True), paths))
    holders = {path.rpartition("/")[0] for path in paths} - {""}
    for folder in sorted({each for own in map(Path, holders) for each in (own, *own.parents[:-1])}, reverse=True):
        with suppress(OSError):
            Path(location, folder).rmdir()
