"""A Prefect API server on loopback: `python -m` this. It prints its port once it answers."""

import asyncio
import os
import socket
from pathlib import Path

from filelock import FileLock

from enersweep_flows.processes.memory import collect_seldom
from enersweep_flows.processes.tether import hold_on


async def serve() -> None:
    import uvicorn

    listener = socket.create_server(("127.0.0.1", 0))
    # Two runs must not create or migrate the database at once.
    with FileLock(Path(os.environ["PREFECT_HOME"], "start.lock")):
        from prefect.server.api.server import create_app

        server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=True), log_level="error"))
        serving = asyncio.create_task(server.serve([listener]))
        while not server.started and not serving.done():
            await asyncio.sleep(0.02)
    if server.started:
        print(listener.getsockname()[1], flush=True)
    os.dup2(2, 1)  # nobody reads the output pipe from here on
    await serving


if __name__ == "__main__":
    hold_on()
    collect_seldom()
    asyncio.run(serve())
