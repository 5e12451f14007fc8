"""Decides whether a run may write at a location, before anything is written."""

import os
import shutil
from pathlib import Path
from typing import Any

from enersweep_catalog import files
from enersweep_catalog.cube import FORMAT_VERSION
from enersweep_catalog.cube.location import BEING_REPLACED, draft_of, enclosing_cube, filesystem, read_root
from enersweep_catalog.cube.members import block_variables
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError, listed, readable_size
from enersweep_flows.plan import Plan
from enersweep_flows.retries import RunError, retrying
from enersweep_flows.reuse.changes import what_changed


def resumable(plan: Plan, location: str, *, overwrite: bool) -> dict[str, Any] | None:
    """The root metadata of the cube to resume, or None to start anew. Raises if neither is safe."""
    shown = files.without_secrets(location)
    try:
        root = retrying(lambda: read_root(location))
        in_use = root is None and retrying(lambda: _holds_anything(location))
        torn = in_use and bool(retrying(lambda: block_variables(location)))
    except RunError as error:
        raise InputError(f"cannot use {shown}: {str(error).partition(': ')[2].partition('. Finished')[0]}.") from None
    if torn and not overwrite:
        raise InputError(f"the zarr.json of {shown} is damaged. Replace the cube with --overwrite.")
    if in_use and not torn:
        raise InputError(f"{shown} exists and is not an enersweep cube, so it is left alone. Choose another --out.")
    if root is None and (around := enclosing_cube(location)):
        raise InputError(f"{shown} lies inside the cube {files.without_secrets(around)}. Choose another --out.")
    if root and not files.is_url(location) and not os.access(location, os.W_OK):
        raise InputError(f"{shown} is read-only. Make it writable, or choose another --out.")
    if root and not overwrite:
        attrs = root["attributes"]
        if attrs["fingerprint"] != plan.fingerprint or attrs["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"{shown} holds a different study ({_differences(plan, location)}). "
                "Choose another --out, or replace it with --overwrite."
            )
        if root.get("consolidated_metadata"):
            return root
    if not files.is_url(location):
        # The old cube stays while its draft is written, so its room does not count.
        check_disk(plan, Path(draft_of(location) if overwrite and (root or torn) else location))
    return None


def holds_a_cube(location: str) -> bool:
    return bool(retrying(lambda: read_root(location) or block_variables(location)))


def resumable_draft(plan: Plan, draft: str) -> dict[str, Any] | None:
    """As `resumable`. The draft of another study is given up."""
    attrs = (retrying(lambda: read_root(draft)) or {}).get("attributes", {})
    if attrs.get("fingerprint") == plan.fingerprint:
        return resumable(plan, draft, overwrite=False)
    return None if holds_a_cube(draft) else resumable(plan, draft, overwrite=False)


def _holds_anything(location: str) -> bool:
    system, path = filesystem(location)
    if not system.exists(path):
        return False
    # A run that was killed early leaves only its claim, or a write's temporary file.
    return bool(system.isfile(path)) or any(not _is_leftover(name) for name in system.ls(path, detail=False))


def _is_leftover(path: str) -> bool:
    name = path.rstrip("/").rpartition("/")[2]
    return name.startswith(".enersweep-") or (name.startswith("zarr.") and name.endswith(".partial"))


def is_earlier_form(plan: Plan, location: str) -> bool:
    """Whether the cube there is of another study, all of whose cells this one keeps."""
    try:
        attrs = (retrying(lambda: read_root(location)) or {}).get("attributes", {})
    except RunError:  # `resumable` says why
        return False
    other = attrs.get("fingerprint", plan.fingerprint) != plan.fingerprint and BEING_REPLACED not in attrs
    return other and not what_changed(plan, retrying(lambda: StoredCube(location)))


def _differences(plan: Plan, location: str) -> str:
    changed = what_changed(plan, retrying(lambda: StoredCube(location)))
    return f"it differs in {listed(changed or ['its sites or analyses'], 4)}"


def check_disk(plan: Plan, path: Path) -> None:
    existing = next(folder for folder in (path, *path.parents) if folder.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"cannot write in {existing}. Choose another --out.")
    free = shutil.disk_usage(existing).free
    if plan.disk_bytes > free and existing == path:
        free += sum(file.stat().st_size for file in path.rglob("*") if file.is_file())
    if plan.disk_bytes > free:
        remedy = "Set sampling.keep_draws to false, list fewer outputs, or choose another --out."
        raise InputError(
            f"the cube needs up to {readable_size(plan.disk_bytes)}, and the disk of {path} has "
            f"{readable_size(free)} free. {remedy}"
        )
