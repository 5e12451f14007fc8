"""Which of the files in a cube's folder are the cube's. A user's own are never among them."""

import json
import os
import re
from collections.abc import Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import groupby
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
    top = f"{root}/{group}".rstrip("/")
    # fsspec would ask the disk about each file.
    paths = system.find(top) if files.is_url(location) else (f"{at}/{n}" for at, _, own in os.walk(top) for n in own)
    names = [path[len(root) :].replace(os.sep, "/").lstrip("/") for path in paths]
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


def delete(location: str, paths: Collection[str], needed: Iterable[str] = ()) -> None:
    """Folders go too, once they are empty, but for those that the `needed` files are about to lie in."""
    system, root = filesystem(location)
    if files.is_url(location):
        if paths:
            system.rm([f"{root}/{path}" for path in paths])
        return

    def remove_if_empty(folder: str) -> None:
        with suppress(OSError):
            Path(location, folder).rmdir()

    deepest_first = sorted(_folders(paths) - _folders(needed), key=_depth, reverse=True)
    with ThreadPoolExecutor(8) as pool:  # freeing a file's blocks mostly waits for the disk
        list(pool.map(lambda path: Path(location, path).unlink(missing_ok=True), paths))
        for _, level in groupby(deepest_first, _depth):
            list(pool.map(remove_if_empty, level))


def _depth(path: str) -> int:
    return path.count("/")


def _folders(paths: Iterable[str]) -> set[str]:
    return {path[: slash.start()] for path in paths for slash in re.finditer("/", path)}
