"""One single-threaded Dask worker on loopback: `python -m` this with a scheduler's address and a folder."""

import asyncio
import gc
import importlib
import os
import sys

from enersweep_flows.processes.memory import keep_freed_memory
from enersweep_flows.processes.tether import hold_on


def warm_up() -> None:
    """What every first block would wait for, done while the Prefect server starts."""
    import numpy as np

    from enersweep_catalog.models import models
    from enersweep_catalog.weather.sources import sources
    from enersweep_flows.analyses.registry import analyses, sensitivity_methods
    from enersweep_kernels.periods import row_means

    for module in ("enersweep_flows.block_tasks", "h5py", "scipy.stats", "pvlib.spa"):
        importlib.import_module(module)
    for load in (models, sources, analyses, sensitivity_methods):
        load()
    row_means(np.zeros((1, 1), np.float32))  # Numba sets itself up on its first call


async def serve(scheduler: str, folder: str) -> None:
    from distributed import Worker

    warm_up()
    gc.freeze()  # else each full collection would walk all these modules
    gc.enable()
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    async with Worker(scheduler, nthreads=1, memory_limit=0, local_directory=folder, **loopback) as worker:  # type: ignore[arg-type]
        await worker.finished()


if __name__ == "__main__":
    hold_on()
    keep_freed_memory()
    gc.disable()  # until the libraries are loaded
    os.dup2(2, 1)  # nobody reads the output pipe
    asyncio.run(serve(*sys.argv[1:]))
