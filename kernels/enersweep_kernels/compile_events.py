"""Tells when Numba compiles a kernel, rather than loading it from its cache."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def when_compiling(tell: Callable[[], None] | None) -> Iterator[None]:
    """Calls `tell` at the first compilation within the block."""
    if tell is None:
        yield
        return
    from numba.core import event

    untold = [tell]

    class Listener(event.Listener):
        def on_start(self, event: Any) -> None:
            while untold:
                untold.pop()()

        def on_end(self, event: Any) -> None:
            return

    with event.install_listener("numba:compile", Listener()):
        yield
