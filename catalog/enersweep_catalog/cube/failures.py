"""Which failures of a store are worth another try, and how often."""

import errno
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

DAMAGED = "part of a cube cannot be read. enersweep status CUBE --verify names it; running its study again mends it."
PAUSES = (0.1, 0.5, 2.0, 5.0)
_LASTING = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.ENOTDIR, errno.ENAMETOOLONG)
_LIBRARIES = ("aiohttp", "botocore", "aiobotocore", "gcsfs", "google", "adlfs", "azure")
_NO_ACCESS = ("NoCredentialsError", "DefaultCredentialsError", "RefreshError", "ClientAuthenticationError")


def is_store_failure(error: Exception) -> bool:
    """Object stores also raise their client library's own kinds."""
    library = type(error).__module__.partition(".")[0]
    return isinstance(error, OSError) or library in _LIBRARIES


def may_pass(error: Exception) -> bool:
    status = getattr(error, "status_code", None) or getattr(error, "code", None)
    refused = isinstance(error, PermissionError) or type(error).__name__ in _NO_ACCESS or status in (400, 401, 403, 404)
    return is_store_failure(error) and not refused and getattr(error, "errno", None) not in _LASTING


def until_it_passes(operation: Callable[[], Result], passing: Callable[[Exception], bool] = may_pass) -> Result:
    """Try `operation` again after each of `PAUSES`. A lasting failure, or the last one, is raised."""
    for pause in PAUSES:
        try:
            return operation()
        except Exception as error:
            if not passing(error):
                raise
            time.sleep(pause)
    return operation()
