"""Tries a store's operation again when it fails in passing."""

from collections.abc import Callable
from typing import TypeVar

from enersweep_catalog.cube.failures import is_store_failure, until_it_passes
from enersweep_catalog.errors import RunError
from enersweep_catalog.files import without_secrets

__all__ = ["Result", "RunError", "retrying"]

Result = TypeVar("Result")


def retrying(operation: Callable[[], Result]) -> Result:
    try:
        return until_it_passes(operation)
    except Exception as error:
        if not is_store_failure(error):
            raise
        message = f"the cube's store failed: {error}. Finished blocks are kept: mend it and run again."
        raise RunError(without_secrets(message)) from None
