"""`enersweep runs`, `diff`, `report` and `explore`."""

import json
from typing import Annotated, Literal

import typer

from enersweep.commands.options import CubePath
from enersweep.commands.query import opened
from enersweep.terminal import figure, print_table, say, warn

Printed = Annotated[Literal["table", "json"], typer.Option(help="How to print it.")]
Folder = Annotated[str, typer.Argument(metavar="[PATH]", help="A cube, or a folder or URL that holds cubes.")]


def runs(path: Folder = "results", format: Printed = "table") -> None:
    """List the cubes under a folder or URL."""
    from enersweep.listing import describe, find_cubes

    rows = [describe(name, location) for name, location in find_cubes(path).items()]
    if format == "json":
        print(json.dumps(rows, indent=2))
    elif rows:
        print_table([key.replace("_utc", " (UTC)") for key in rows[0]], [list(row.values()) for row in rows])
    else:
        warn("There are no cubes there.")


def diff(
    a: Annotated[str, typer.Argument(metavar="A", help="The earlier cube.")],
    b: Annotated[str, typer.Argument(metavar="B", help="The later cube.")],
    format: Printed = "table",
) -> None:
    """Show what changed between two runs' inputs and results."""
    from enersweep.diff import diff as changes

    found = changes(opened(a), opened(b))
    if format == "json":
        print(json.dumps(found, indent=2))
        return
    if found["inputs"]:
        rows = [
            [row["input"], *("-" if row[key] is None else str(row[key])[:60] for key in ("before", "after"))]
            for row in found["inputs"]
        ]
        print_table(["Input", "A", "B"], rows)
    else:
        say("The inputs are the same.")
    say("")
    changed = [row for row in found["results"] if row["changed"]]
    groups = f"\nThese groups differ: {', '.join(found['changed_groups'])}" if found["changed_groups"] else ""
    if not changed:
        same = f"The {'outputs' if groups else 'results'} are the same in every cell that both have.{groups}"
        say(same if found["results"] else "They share no cell.")
        return
    print_table(
        ["Output", "Unit", "Cells changed", "Mean in A", "Mean in B", "Largest change", "At"],
        [
            [
                row["output"],
                row["units"],
                f"{row['changed']:,} of {row['cells']:,}",
                row["mean_before"],
                row["mean_after"],
                f"{row['largest_change']:+.2%}" if row["at"] else "",
                row["at"],
            ]
            for row in changed
        ],
    )
    for label, key in (("\nBest in A", "best_before"), ("Best in B", "best_after")):
        say(f"{label}: {', '.join(map(figure, found[key] or ['nothing']))}")
    if groups:
        say(groups)


def report(
    cube: CubePath,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="An .html or a .pdf; beside the cube by default.")
    ] = None,
    site: Annotated[str | None, typer.Option(metavar="NAME", help="The site to show; the best by default.")] = None,
) -> None:
    """Write a cube's report: one HTML file that works offline, or a PDF."""
    from enersweep.report.page import report_location

    source = opened(cube)
    say(source.report(out or report_location(source.location), site=site))


def explore(
    path: Folder = "results",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8765,
    host: Annotated[str, typer.Option(help="Any other address lets other machines read the cubes.")] = "127.0.0.1",
) -> None:
    """Browse cubes in a local, read-only web page."""
    from enersweep.explorer.server import make_server

    with make_server(path, host, port) as server:
        if not server.is_private:
            warn(f"Warning: anyone who can reach {host} can read these cubes; there is no password.")
        print(f"Open http://{host}:{server.server_port}/ in a browser. Ctrl-C stops it.", flush=True)
        server.serve_forever()
