"""Writes a file whole or not at all, on disk or at a URL."""

import uuid
from pathlib import Path

from enersweep_catalog import files
from enersweep_catalog.cube.location import filesystem


def save(location: str, content: bytes | memoryview) -> None:
    if files.is_url(location):
        system, path = filesystem(location)
        system.pipe_file(path, bytes(content))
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
