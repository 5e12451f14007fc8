"""Tries a store's operation again when it fails in passing."""

import errno
import time
from collections.abc import Callable
from typing import TypeVar

from enersweep_catalog.files import without_secrets

Result = TypeVar("Result")
_PAUSES = (0.1, 0.5, 2.0, 5.0)
_LASTING = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.ENOTDIR, errno.ENAMETOOLONG)


class RunError(RuntimeError):
    """The run could not go on, through no fault of the study. Running it again resumes."""


def retrying(operation: Callable[[], Result]) -> Result:
    for pause in (*_PAUSES, None):
        try:
            return operation()
        except Exception as error:
            # Object stores raise their client library's own kinds.
            remote = type(error).__module__.partition(".")[0] in ("aiohttp", "botocore", "aiobotocore")
            if not isinstance(error, OSError) and not remote:
                raise
            if pause is None or getattr(error, "errno", None) in _LASTING:
                message = f"the cube's store failed: {error}. Finished blocks are kept: mend it and run again."
                raise RunError(without_secrets(message)) from None
            time.sleep(pause)
    raise AssertionError("unreachable")
