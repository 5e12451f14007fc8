"""`enersweep status`."""

import json
from typing import Annotated

import typer

from enersweep.commands.cubes import Printed
from enersweep.commands.options import CubePath
from enersweep.terminal import progress_bar, say


def status(
    cube: CubePath,
    verify: Annotated[bool, typer.Option("--verify", help="Read the cube back against its checksums.")] = False,
    format: Printed = "table",
) -> None:
    """Show a cube's progress and failures. Exit status 1 if some of it failed or is damaged."""
    from enersweep.cube import Cube
    from enersweep_catalog.errors import listed
    from enersweep_flows.status import cube_status

    with progress_bar(shown=verify) as progress:
        found = cube_status(Cube(cube), verify=verify, progress=progress)
    damaged = found["damaged_blocks"] or found["damaged_arrays"]
    if format == "json":
        print(json.dumps(found, indent=2))
    else:
        stopped = ", but its run has stopped. Run it again to resume" * (found["status"] == "running")
        say(f"{found['study']} at {found['cube']}")
        say(f"Status:  {found['status']}{', and a run is writing it' if found['being_written'] else stopped}")
        say(f"Blocks:  {found['finished_blocks']:,} of {found['blocks']:,} finished")
        if found["damaged_blocks"]:
            say(f"Damaged: the blocks numbered {listed(found['damaged_blocks'], 10)}. Run the study again.")
        if found["damaged_arrays"]:
            say(f"Damaged: {listed(found['damaged_arrays'], 10)}. Run the study again to mend them.")
        if verify and not damaged:
            say("Checks:  every finished block matches its checksum, as do the other arrays")
        for failure in found["failures"]:
            say(f"Failed:  {failure}")
    raise typer.Exit(1 if found["failures"] or damaged else 0)
