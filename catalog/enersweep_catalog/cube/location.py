"""Where a cube lies: a folder, or any URL that fsspec can open."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from enersweep_catalog import files
from enersweep_catalog.errors import InputError

LATEST = "latest"
BEING_REPLACED = "being_replaced"
"""A root attribute, while the cube's complete draft is copied over it."""
_EXTRAS = {"s3": "s3", "s3a": "s3", "gs": "gcs", "gcs": "gcs", "az": "azure", "abfs": "azure", "abfss": "azure"}


def cube_location(written: str) -> str:
    written = written.removeprefix("file://")
    return written.rstrip("/") if files.is_url(written) else files.locate(".", written)


def draft_of(location: str) -> str:
    """Where the cube that is to replace this one is written."""
    stem = location.removesuffix(".zarr")
    return f"{stem}.enersweep-new{location[len(stem) :]}"


def enclosing_cube(location: str) -> str | None:
    """The cube within whose folder a location lies."""
    if files.is_url(location):
        parts = location.split("/")
        folders = ["/".join(parts[:end]) for end in range(3, len(parts))]
    else:
        folders = list(map(str, Path(location).resolve().parents))
    for folder in folders:
        with suppress(Exception):  # a user need not be allowed to read above their own folder
            if read_root(folder):
                return folder
    return None


def followed(location: str) -> str:
    """The cube that a schedule's `latest` points to: by a link on disk, else by a small file that names it."""
    folder, _, name = location.replace(os.sep, "/").rpartition("/")
    if name != LATEST:
        return location
    if not files.is_url(location) and Path(location).is_symlink():
        return str(Path(folder, Path(location).readlink()))
    system, path = filesystem(location)
    if not system.isfile(path):
        return location
    return f"{folder}/{system.cat_file(path).decode(errors='replace').strip().rpartition('/')[2]}"


def filesystem(location: str) -> tuple[Any, str]:
    """The fsspec file system and the path within it."""
    import fsspec

    try:
        # Another process may be writing, so listings must not be cached.
        options = {"use_listings_cache": False} if files.is_url(location) else {}
        return fsspec.core.url_to_fs(location, **options)  # type: ignore[no-any-return]
    except (ImportError, ValueError) as error:
        if isinstance(error, ImportError) and (extra := _EXTRAS.get(location.partition("://")[0])):
            problem = f"{location} needs an extra. Install it with: pip install 'enersweep[{extra}]'."
            raise InputError(files.without_secrets(problem)) from None
        raise InputError(files.without_secrets(f"cannot open {location}: {error}.")) from None


def store_of(location: str, *, read_only: bool, strict: bool = False) -> Any:
    """With `strict`, a missing chunk is an error."""
    from zarr.storage import FsspecStore, LocalStore

    if strict:
        from enersweep_catalog.cube.strict_store import StrictStore

        return StrictStore(store_of(location, read_only=read_only))
    if files.is_url(location):
        from enersweep_catalog.cube.patient_store import PatientStore

        return PatientStore(FsspecStore.from_url(location, {"use_listings_cache": False}, read_only=read_only))
    return LocalStore(location, read_only=read_only)


def read_root(location: str) -> dict[str, Any] | None:
    """The root's metadata if a cube lies here, else None."""
    try:
        if files.is_url(location):
            system, root = filesystem(location)
            content = system.cat_file(f"{root}/zarr.json")
        else:
            content = Path(location, "zarr.json").read_bytes()
        metadata = json.loads(content)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, json.JSONDecodeError, UnicodeDecodeError):
        return None
    attrs = metadata.get("attributes") if isinstance(metadata, dict) else None
    return metadata if isinstance(attrs, dict) and {"fingerprint", "format_version"} <= attrs.keys() else None
