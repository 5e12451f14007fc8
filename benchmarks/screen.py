"""`enersweep screen` through the command line on two workers: its time beside `morocco-national`, growth and memory."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

import enersweep
from bench_land import layers
from harness import peak_memory, print_verdicts


class Timed(NamedTuple):
    seconds: float
    worker_gb: float
    sites: int


def timed(folder: Path, *arguments: str) -> Timed:
    with tempfile.TemporaryDirectory(dir=folder) as place:
        command, start, peak = (
            [sys.executable, "-m", "enersweep", *arguments, "--workers", "2"],
            time.perf_counter(),
            0.0,
        )
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with psutil.Popen(command, cwd=place, env=os.environ | {"ENERSWEEP_CACHE": place}, **quiet) as process:
            while process.poll() is None:
                with suppress(psutil.Error, OSError, IndexError):
                    workers = (each for each in process.children() if "worker" in " ".join(each.cmdline()[:4]))
                    peak = max([peak, *map(peak_memory, workers)])
                time.sleep(0.25)
        seconds, (cube,) = time.perf_counter() - start, Path(place, "results").glob("*.zarr")
        assert enersweep.open(cube).status == "complete"
        found = Timed(seconds, peak / 1e9, enersweep.open(cube).root.sizes["site"])
    print(f"{' '.join(arguments)}: {found.sites:,} sites, {seconds:.1f} s, {found.worker_gb:.2f} GB a worker")
    return found


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        timed(folder, "screen", "Djibouti")  # these two compile
        timed(folder, "run", "morocco-national")
        national, morocco = timed(folder, "run", "morocco-national"), timed(folder, "screen", "Morocco")
        finer, russia = (
            timed(folder, "screen", "Morocco", "--set", "sites.grid.step=0.125"),
            timed(folder, "screen", "Russia"),
        )
        paths = layers(folder, 10_000, 100)
        (folder / "land.yaml").write_text(
            f"sites: {{grid: {{within: {paths['region.gpkg']}, step: 0.25}}}}\n"
            f"land: {{exclude: [{{file: {paths['cover.tif']}, values: [2], buffer_m: 500}}]}}\n"
            "technologies: {plant: {model: metered, energy_kwh: 2000}}"
        )
        land = timed(folder, "run", str(folder / "land.yaml"))
    growth = (finer.seconds / morocco.seconds) / (finer.sites / morocco.sites)
    checks = [
        ("screen Morocco / morocco-national", morocco.seconds / national.seconds, "at most", 2),
        ("Growth of the time / that of the cells", growth, "at most", 1),
        ("screen Russia: largest worker, GB", russia.worker_gb, "at most", 1.5),
        ("A raster of 1,000 km at 100 m: largest worker, GB", land.worker_gb, "at most", 1),
    ]
    print_verdicts([checks])


if __name__ == "__main__":
    main()
