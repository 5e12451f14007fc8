"""Tries a store's operation again when it fails in passing."""

import time
from collections.abc import Callable
from typing import TypeVar

from enersweep_catalog.cube.failures import PAUSES, is_store_failure, may_pass
from enersweep_catalog.files import without_secrets

Result = TypeVar("Result")


class RunError(RuntimeError):
    """The run could not go on, through no fault of the study. Running it again resumes."""


def retrying(operation: Callable[[], Result]) -> Result:
    for pause in (*PAUSES, None):
        try:
            return operation()
        except Exception as error:
            if not is_store_failure(error):
                raise
            if pause is None or not may_pass(error):
                message = f"the cube's store failed: {error}. Finished blocks are kept: mend it and run again."
                raise RunError(without_secrets(message)) from None
            time.sleep(pause)
    raise AssertionError("unreachable")
