"""A year of 60 x 60 cells in four layouts, through the command line, against bare decompression and atlite.

`python benchmarks/grid.py [FOLDER]` keeps the synthetic files in FOLDER for the next time; they take some minutes
to make. Each ratio is taken within a round, and the median of the rounds counts.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from enersweep.terminal import print_table
from enersweep_flows.ingest import READING
from harness import peak_memory, print_verdicts

SIDE, ROUNDS = 60, 3
LAYOUTS = {"cds": "*.nc", "cutout": "cutout.nc", "arco": "era5.zarr", "merra2": "*.nc4"}
TURBINE = {"model": "wind", "turbine": "siemens_swt_2300_93", "hub_height": 80}
TWO = {"pv": {"model": "pv", "tilt": 30}, "wind": TURBINE}
EIGHT = TWO | {
    "pv_flat": {"model": "pv", "tilt": 10},
    "pv_east": {"model": "pv", "tilt": 30, "azimuth": 90},
    "pv_one_axis": {"model": "pv", "mount": "north_south_axis"},
    "pv_two_axis": {"model": "pv", "mount": "two_axis"},
    "wind_v90": TURBINE | {"turbine": "vestas_v90_3000"},
    "wind_tall": TURBINE | {"hub_height": 120},
}
# What PV and wind read of each layout. The files hold more.
READ = {
    "cds": ["ssrd", "fdir", "t2m", "u10", "v10", "u100", "v100"],
    "cutout": ["influx_direct", "influx_diffuse", "temperature", "wnd100m"],
    "merra2": ["SWGDN", "T2M", "U10M", "V10M", "U50M", "V50M"],
}


def make_files(root: Path) -> None:
    import grid_files

    def once(name: str, write: Any, *sources: Any) -> None:
        if not (root / name).exists():
            print(f"Writing {name}", file=sys.stderr)
            with tempfile.TemporaryDirectory(dir=root) as scratch:
                (folder := Path(scratch, name)).mkdir()
                write(*(source() for source in sources), folder)
                folder.rename(root / name)

    year = cache(grid_files.weather)
    for layout in LAYOUTS:
        once(layout, getattr(grid_files, layout), partial(year, SIDE))
    year.cache_clear()
    once("tiny", grid_files.cds, partial(year, 6))
    once("wide", grid_files.cds, partial(year, 2 * SIDE))
    once("long", lambda folder: grid_files.cds_years(root / "cds", folder, 4))


def decompress(root: Path, layout: str) -> None:
    """In a child process: the variables that the study reads, through their format's own library, and no more."""
    import h5py
    import zarr

    start = time.perf_counter()
    for _, array in zarr.open_group(root / "arco/era5.zarr").arrays() if layout == "arco" else ():
        array[:]
    for path in sorted((root / layout).glob("*.nc*")):
        with h5py.File(path) as file:
            for name in filter(file.__contains__, READ[layout]):
                file[name][:]
    print(json.dumps({"seconds": time.perf_counter() - start}))


def run_atlite(root: Path, count: str) -> None:
    """In a child process: the same plants' mean capacity factors, with the file's own chunks for Dask."""
    import atlite
    import dask
    import xarray

    with xarray.open_dataset(root / "cutout/cutout.nc") as data:
        chunks = {"time": data.temperature.encoding["chunksizes"][0]}
    dask.config.set(scheduler="synchronous")
    start, means = time.perf_counter(), {}
    cutout = atlite.Cutout(root / "cutout/cutout.nc", chunks=chunks)
    for label, plant in (TWO if count == "2" else EIGHT).items():
        if plant["model"] == "pv":
            facing = {"slope": float(plant.get("tilt", 0)), "azimuth": float(plant.get("azimuth", 180))}
            tracking = {"north_south_axis": "horizontal", "two_axis": "dual"}.get(plant.get("mount"))
            factors = cutout.pv("CSi", facing, tracking, aggregate_time="mean")
        else:
            name = "Vestas_V90_3MW" if "vestas" in plant["turbine"] else "Siemens_SWT_2300kW"
            turbine = atlite.resource.get_windturbineconfig(name, True) | {"hub_height": plant["hub_height"]}
            factors = cutout.wind(turbine, aggregate_time="mean")
        means[label] = float(factors.mean())
    print(json.dumps({"seconds": time.perf_counter() - start, "means": means}))


def on_one_core() -> None:
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])


def peer(root: Path, *arguments: str) -> dict[str, Any]:
    command = [sys.executable, "-W", "ignore", __file__, str(root), *arguments]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True, preexec_fn=on_one_core).stdout)


def command_line(
    root: Path, name: str, technologies: dict[str, Any], *, workers: int = 0, cold: bool = True, verb: str = "run"
) -> dict[str, Any]:
    """One process, on one core unless it has workers. Their clock runs from the first stage to the last line."""
    work = root / "work"
    for old in ("results", "cache") if cold else ("results",):
        shutil.rmtree(work / old, ignore_errors=True)
    work.mkdir(exist_ok=True)
    weather = {"source": "grid", "path": str(root / name / LAYOUTS.get(name, "*.nc"))}
    study = {"sites": {"grid": {"cells": "weather"}}, "weather": weather, "technologies": technologies}
    (work / "study.yaml").write_text(json.dumps(study))
    options = [] if verb == "plan" else ["--workers", str(workers)] if workers else ["--inline"]
    os.sync()
    start, peak, lines = time.perf_counter(), 0.0, {}
    with psutil.Popen(
        [sys.executable, "-u", "-m", "enersweep", verb, "study.yaml", *options],
        cwd=work,
        env=os.environ | {"ENERSWEEP_CACHE": str(work / "cache")},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=None if workers else on_one_core,
    ) as process:
        for line in process.stdout:
            lines[line.strip()] = time.perf_counter()
            for child in process.children() if line.startswith("Writing the report") else ():
                with suppress(psutil.Error):
                    peak = max(peak, peak_memory(child) * ("worker" in " ".join(child.cmdline()[:4])))
    if process.returncode:
        raise SystemExit("\n".join(lines))
    if workers:
        start = min(when for line, when in lines.items() if line.startswith(READING))
    return {"seconds": max(lines.values()) - start, "worker": peak, "lines": list(lines)}


def planned_seconds(root: Path, layout: str) -> float:
    words = next(line for line in command_line(root, layout, TWO, verb="plan")["lines"] if line.startswith("Time"))
    return float(words.split()[2]) * (60 if " min " in words else 1)


def one_round(root: Path) -> tuple[dict[str, float], dict[str, tuple[float, str, float]]]:
    """Seconds, and each ratio with its target."""
    seconds, ratios = {"Start-up: the same command on 36 cells": command_line(root, "tiny", TWO)["seconds"]}, {}
    (start_up,) = seconds.values()

    def beyond(label: str, name: str, technologies: dict[str, Any], **options: Any) -> dict[str, Any]:
        found = command_line(root, name, technologies, **options)
        seconds[label] = found["seconds"] - start_up * ("workers" not in options)
        return found

    for layout in LAYOUTS:
        bare = seconds[f"{layout}: bare decompression"] = peer(root, "decompress", layout)["seconds"]
        beyond(f"{layout}: PV and wind", layout, TWO)
        own = seconds[f"{layout}: PV and wind"]
        again = beyond(f"{layout}: a second study, of 8 technologies", layout, EIGHT, cold=False)
        read = sum(line.startswith(READING) for line in again["lines"])
        planned = seconds[f"{layout}: plan's estimate"] = planned_seconds(root, layout)
        ratios[f"{layout}: PV and wind / bare decompression"] = own / bare, "at most", 3
        ratios[f"{layout}: ingests in the second study"] = read, "at most", 0
        ratios[f"{layout}: the factor by which plan is off"] = max(planned / own, own / planned), "at most", 2
    beyond("cutout: 8 technologies", "cutout", EIGHT)
    for count, job, target in (("2", "PV and wind", 2), ("8", "8 technologies", 7)):
        seconds[f"atlite: {job}"] = peer(root, "atlite", count)["seconds"]
        ratios[f"atlite / ours, {job}"] = seconds[f"atlite: {job}"] / seconds[f"cutout: {job}"], "at least", target
    peaks = []
    for name, label in (("cds", "cds"), ("wide", "4 times the cells"), ("long", "4 times the years")):
        if name != "cds":
            beyond(label, name, TWO)
            ratios[f"Time for {label}"] = seconds[label] / seconds["cds: PV and wind"], "at most", 4.5
        peaks += [beyond(f"{label}, {n} workers", name, TWO, workers=n)["worker"] for n in (1, 2)]
        speed_up = seconds[f"{label}, 1 workers"] / seconds[f"{label}, 2 workers"]
        ratios[f"Speed of 2 workers / 1, {label}"] = speed_up, "at least", 1.6
    ratios["Largest worker, GB"] = max(peaks) / 1e9, "at most", 1
    return seconds, ratios


def main(root: Path) -> None:
    subprocess.run([sys.executable, "-W", "ignore", __file__, str(root), "make"], check=True)
    for name, technologies in (("tiny", TWO), ("merra2", EIGHT)):  # compiles the kernels
        command_line(root, name, technologies)
    rounds = [one_round(root) for _ in range(ROUNDS)]
    print_table(
        ["Job", "Seconds"], [[job, float(np.median([each[0][job] for each in rounds]))] for job in rounds[0][0]]
    )
    print()
    print_verdicts([[(name, *found) for name, found in ratios.items()] for _, ratios in rounds])


if __name__ == "__main__":
    if len(sys.argv) > 2:
        {"make": make_files, "decompress": decompress, "atlite": run_atlite}[sys.argv[2]](
            Path(sys.argv[1]), *sys.argv[3:]
        )
    elif len(sys.argv) == 2:
        Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
        main(Path(sys.argv[1]).absolute())
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
