"""Tunes the C library's allocator, in processes that are enersweep's own."""

import ctypes
import sys
from contextlib import suppress

# glibc's M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD, in bytes.
_SETTINGS = {-1: 1 << 28, -2: 1 << 24, -3: 1 << 25}


def keep_freed_memory() -> None:
    """Blocks free and take the same few megabytes over and over; handing them back each time is slow."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # another C library
            for setting, value in _SETTINGS.items():
                ctypes.CDLL(None).mallopt(setting, value)
