"""Tunes the C library's allocator and Python's garbage collector, in processes that are enersweep's own."""

import atexit
import ctypes
import gc
import sys
from contextlib import suppress

# glibc's M_TRIM_THRESHOLD, M_TOP_PAD, M_MMAP_THRESHOLD and M_MMAP_MAX, whose 0 lets large chunks reuse memory too.
_SETTINGS = {-1: 1 << 29, -2: 1 << 24, -3: 1 << 25, -4: 0}


def keep_freed_memory() -> None:
    """Blocks free and take the same few megabytes over and over; handing them back each time is slow."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # another C library
            for setting, value in _SETTINGS.items():
                ctypes.CDLL(None).mallopt(setting, value)


def collect_seldom() -> None:
    """Libraries load a million objects that stay, and walking them over and over is a fifth of a short run."""
    gc.set_threshold(200_000, 20, 100)
    atexit.register(gc.freeze)
