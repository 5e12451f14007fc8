"""One single-threaded Dask worker on loopback: `python -m` this with a scheduler's address and a folder."""

import asyncio
import importlib
import os
import sys

from enersweep_flows.processes.tether import hold_on


async def serve(scheduler: str, folder: str) -> None:
    from distributed import Worker

    # Slow imports, done while the Prefect server starts.
    for module in ("enersweep_flows.block_tasks", "scipy.stats", "pvlib.spa"):
        importlib.import_module(module)

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    async with Worker(scheduler, nthreads=1, memory_limit=0, local_directory=folder, **loopback) as worker:  # type: ignore[arg-type]
        await worker.finished()


if __name__ == "__main__":
    hold_on()
    os.dup2(2, 1)  # nobody reads the output pipe
    asyncio.run(serve(*sys.argv[1:]))
