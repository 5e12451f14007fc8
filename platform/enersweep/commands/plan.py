"""`enersweep plan`."""

from enersweep.commands.options import Changes, Out, Study
from enersweep.commands.parsing import changes
from enersweep.terminal import say, warn
from enersweep_catalog.errors import listed, readable_size


def _duration(seconds: float) -> str:
    for limit, length, unit in ((120, 1, "s"), (7200, 60, "min"), (172_800, 3600, "h")):
        if seconds < limit:
            return f"{max(seconds / length, 1):.0f} {unit}"
    return f"{seconds / 86400:,.0f} days"


def _reading(seconds: float, new_bytes: int) -> str:
    if not new_bytes:
        return "none; the cache has it all"
    return f"{readable_size(new_bytes)} into the cache, in roughly {_duration(seconds)} of the time below"


def _downloads(calls: int, seconds: float, forced: float) -> str:
    if not calls:
        return "none; the cache has them all"
    quota = ", as the service's quota allows" if forced >= seconds else ""
    daily = ". A run stops at each day's limit, and the next resumes" if forced >= 86_400 else ""
    return f"{calls:,} calls, in roughly {_duration(seconds)}{quota}{daily}"


def plan(study: Study, out: Out = None, changed: Changes = None) -> None:
    """Check a study, and show its cells, blocks, disk and memory. No cube is written."""
    from enersweep.api import prepare

    prepared = prepare(study, out, overwrite=out is None, changes=changes(changed))
    planned, checked = prepared.plan, prepared.plan.study
    if out is None:
        from pathlib import Path

        from enersweep_flows.target import check_disk

        check_disk(planned, Path(prepared.location))
    else:
        prepared.check()
    sizes = {"sites": len(checked.sites), "technologies": len(checked.technologies)}
    sizes |= {name: len(values) for name, values in checked.sweeps.items()}
    uncertainty, extra = checked.uncertainty, planned.rows - checked.uncertainty.draws
    draws = f"{uncertainty.draws:,} ({uncertainty.method}) of {listed(uncertainty.factors, 12)}"
    source = checked.weather
    lines = {
        "Study": checked.name,
        "Cells": f"{planned.cells:,} = " + " x ".join(f"{size:,} {name}" for name, size in sizes.items()),
        "Draws": draws if checked.is_uncertain else "none; nothing is uncertain",
        "Sensitivity": f"{extra:,} more evaluations of each cell" if extra else None,
        "Weather": source.name + " (synthetic)" * source.synthetic if checked.resources else None,
        "Downloads": planned.downloads and _downloads(*planned.downloads),
        "Reading": planned.reading and _reading(*planned.reading),
        "Land": planned.land and f"{', '.join(planned.land.columns)}; {len(planned.land.pending):,} tiles to read",
        "Hourly runs": f"up to {sum(planned.hourly_runs.values()):,} at each site" if planned.hourly_runs else None,
        "Outputs": ", ".join(checked.outputs),
        "Analyses": ", ".join(analysis.group for analysis in planned.analyses) or None,
        "Blocks": f"{planned.blocks:,}",
        "Disk": f"up to {readable_size(planned.disk_bytes)}, before compression",
        "Memory": f"about {readable_size(planned.worker_bytes)} in each worker",
        "Time": f"roughly {_duration(planned.core_seconds)} on one core, after start-up"
        + (
            f" and {_duration(planned.downloads[1])} of downloads" if planned.downloads and planned.downloads[0] else ""
        ),
    }
    for label, text in lines.items():
        if text:
            say(f"{label + ':':<13}{text}")
    for label, runs in planned.hourly_runs.items():
        if runs >= planned.rows > 1:
            warn(f"Note: {label} runs the hours {runs:,} times at each site, because an hourly parameter varies.")
    for note in planned.notes:
        warn(f"Note: {note}")
