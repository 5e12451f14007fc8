"""Saves a file where the user asked."""

import os

from enersweep_catalog import files
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError
from enersweep_catalog.saving import save

__all__ = ["save", "save_for_user"]


def save_for_user(written: str | os.PathLike[str], content: bytes, cube: StoredCube | None = None) -> str:
    """Save where the user asked, and give the location as it may be shown. `cube` is the content's source."""
    from enersweep.protected import refuse_protected

    location = files.locate(".", os.fspath(written))
    shown = files.without_secrets(location)
    try:
        refuse_protected(location, cube)
        save(location, content)
    except OSError as error:
        raise InputError(
            f"cannot write {shown}: {error.strerror or type(error).__name__}. Choose another --out."
        ) from None
    return shown
