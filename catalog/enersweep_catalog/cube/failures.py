"""Which failures of a store are worth another try."""

import errno

PAUSES = (0.1, 0.5, 2.0, 5.0)
_LASTING = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.ENOTDIR, errno.ENAMETOOLONG)


def is_store_failure(error: Exception) -> bool:
    """Object stores also raise their client library's own kinds."""
    library = type(error).__module__.partition(".")[0]
    return isinstance(error, OSError) or library in ("aiohttp", "botocore", "aiobotocore")


def may_pass(error: Exception) -> bool:
    refused = isinstance(error, PermissionError) or type(error).__name__ == "NoCredentialsError"
    return is_store_failure(error) and not refused and getattr(error, "errno", None) not in _LASTING
