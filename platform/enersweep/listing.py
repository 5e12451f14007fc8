"""Finds the cubes under a folder or a URL."""

import math
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from enersweep.cube import Cube
from enersweep_catalog import files
from enersweep_catalog.cube.location import cube_location, filesystem, read_root
from enersweep_catalog.errors import InputError

_DEPTH = 3


def find_cubes(written: str) -> dict[str, str]:
    """Each cube's location, by its path below the folder. Links that lead out of the folder are not followed."""
    location = cube_location(written)
    system, top = filesystem(location)
    remote, found, level = files.is_url(location), dict[str, str](), [""]
    try:
        if read_root(location):
            return {files.shown(location): location}
        if not system.exists(top) or not system.isdir(top):
            raise InputError(f"no folder {files.without_secrets(location)}. Give a cube, or a folder of cubes.")
        for _ in range(_DEPTH):
            below = [f"{path}/{name}".lstrip("/") for path in level for name in _folders(system, f"{top}/{path}")]
            below = [
                path
                for path in below
                if remote or Path(location, path).resolve().is_relative_to(Path(location).resolve())
            ]
            found |= {path: f"{location}/{path}" for path in below if read_root(f"{location}/{path}")}
            level = [path for path in below if path not in found]
    except OSError as error:
        raise InputError(files.without_secrets(f"cannot list {location}: {error}.")) from None
    return dict(sorted(found.items()))


def _folders(system: Any, path: str) -> list[str]:
    try:
        entries = system.ls(path, detail=True)
    except PermissionError:
        return []
    names = (entry["name"].rstrip("/").rpartition("/")[2] for entry in entries if entry["type"] == "directory")
    return [name for name in names if not name.startswith(".")]


def describe(path: str, location: str) -> dict[str, Any]:
    cube, (system, root) = Cube(location), filesystem(location)
    try:
        changed = system.modified(f"{root}/zarr.json")
    except (NotImplementedError, OSError):
        changed = None
    shape = cube.nodes.get(cube.objective, {}).get("shape", [0])
    return {
        "cube": path,
        "study": cube.name,
        "status": cube.status,
        "sites": shape[0],
        "cells": math.prod(shape),
        "draws": cube.study["sampling"]["draws"],
        "weather": "synthetic" if cube.attrs["synthetic_weather"] else "",
        "written_utc": changed.astimezone(UTC).strftime("%Y-%m-%d %H:%M") if isinstance(changed, datetime) else "",
    }
