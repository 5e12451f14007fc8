"""Times the kernels inside a running Dask worker. `start` and `read` are for `Client.run`."""

import sys
import time
from collections.abc import Callable
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from enersweep_flows import block_tasks
from enersweep_kernels.synthesis.field import Field

_in_kernels = [0.0]
_laps: list[tuple[float, float]] = []


def _timed(kernel: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any, **options: Any) -> Any:
        start = time.perf_counter()
        result = kernel(*arguments, **options)
        _in_kernels[0] += time.perf_counter() - start
        return result

    return call


def _watched(value: Any) -> Any:
    """A kernel or a module of them with timers on, and anything else as it is. Conversions are no kernels."""
    if isinstance(value, ModuleType) and value.__name__.startswith("enersweep_kernels"):
        return SimpleNamespace(**{name: _watched(each) for name, each in vars(value).items()})
    home = value.__module__ if isinstance(value, FunctionType | Dispatcher) else ""
    return _timed(value) if home.startswith("enersweep_kernels") and not home.endswith(".arrays") else value


def start() -> None:
    """Only calls from outside `enersweep_kernels` are timed, so nothing counts twice."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("enersweep_catalog", "enersweep_flows")):
            vars(module).update({key: _watched(value) for key, value in vars(module).items()})
    Field.at = _timed(Field.at)

    def compute(*arguments: Any, compute_block: Any = block_tasks.compute_block) -> Any:
        _in_kernels[0], start, working = 0.0, time.perf_counter(), time.thread_time()
        computed = compute_block(*arguments)
        # A kernel's clock runs on while the driver has its core, so only the share that it worked counts.
        working = time.thread_time() - working
        _laps.append((_in_kernels[0] * working / (time.perf_counter() - start), working))
        return computed

    block_tasks.compute_block = compute


def read() -> tuple[float, float]:
    """Processor seconds in the kernels, and in the models as a whole.

    The first block also loads the compiled code, so it counts as an average one.
    """
    kernels, models = np.mean(_laps[1:], axis=0) * len(_laps)
    return float(kernels), float(models)
