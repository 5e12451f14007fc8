"""On a cube of 10,000 sites: a one-site query against plain xarray, whole process against whole process."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import enersweep
from harness import Result, race, require_agreement
from national import national_study

_XARRAY = (
    "import sys, xarray; print(xarray.open_zarr(sys.argv[1], chunks=None).lcoe.sel(site=sys.argv[2]).values.tolist())"
)
_MOST_REPORT_BYTES = 15e6


def measure() -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        study = national_study(Path(folder), 10_000, draws=64) | {"sensitivity": {"samples": 16}}
        cube = enersweep.run(study, Path(folder, "cube.zarr"), inline=True)
        size, site = Path(folder, "cube.html").stat().st_size, cube["site"].values[7777]
        verdict = "under" if size < _MOST_REPORT_BYTES else "NOT under"
        print(f"The report of 10,000 sites is {size / 1e6:.1f} MB: {verdict} 15 MB")

        def printed(*arguments: str) -> list:
            return json.loads(subprocess.run([sys.executable, *arguments], capture_output=True, check=True).stdout)

        def peer() -> list[float]:
            return printed("-c", _XARRAY, cube.path, site)

        def own() -> list[float]:
            rows = printed("-m", "enersweep", "query", cube.path, "lcoe", "--where", f"site={site}", "--format", "json")
            return [row["lcoe"] for row in rows]

        require_agreement("Query", own(), sorted(peer()))
        return [Result("One site of 10,000, whole process", "plain xarray", *race(peer, own), 1 / 1.5)]
