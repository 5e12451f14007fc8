"""Writes a file whole or not at all, on disk or at a URL."""

import os
import uuid
from pathlib import Path

from enersweep_catalog import files
from enersweep_catalog.cube.location import filesystem
from enersweep_catalog.errors import InputError


def save(location: str, content: bytes) -> None:
    if files.is_url(location):
        system, path = filesystem(location)
        system.pipe_file(path, content)
        return
    target = Path(location)
    if target.exists() and not target.is_file() and not target.is_dir():  # a pipe, or /dev/stdout
        target.write_bytes(content)
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        temporary.write_bytes(content)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def save_for_user(written: str | os.PathLike[str], content: bytes) -> str:
    """Save where the user asked, and give the location as it may be shown."""
    location = files.locate(".", os.fspath(written))
    shown = files.without_secrets(location)
    try:
        save(location, content)
    except OSError as error:
        raise InputError(
            f"cannot write {shown}: {error.strerror or type(error).__name__}. Choose another --out."
        ) from None
    return shown
