"""A small study through the command line, whole process, beside the first release. Both have compiled their kernels."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from harness import Result, race

RELEASED, PACKAGES = "05152a9", ("platform", "flows", "catalog", "kernels")


def _command(folder: str, environment: dict[str, str], *arguments: str) -> None:
    command = [sys.executable, "-m", "enersweep", *arguments]
    subprocess.run(command, cwd=folder, env=os.environ | environment, check=True, capture_output=True)


def measure() -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASED, *PACKAGES], cwd=Path(__file__).parent.parent)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        (work := Path(folder, "work")).mkdir()
        old = {"PYTHONPATH": os.pathsep.join(str(Path(folder, name)) for name in PACKAGES)}
        _command(str(work), old, "init", "pv")
        cubes, results = (f"{number}.zarr" for number in range(100)), []

        def run(environment: dict[str, str], *options: str) -> None:
            _command(str(work), environment, "run", "study.yaml", "--out", next(cubes), *options)

        for name, options in (("on Prefect and Dask", ()), ("inline", ("--inline",))):
            times = race(partial(run, old, *options), partial(run, {}, *options), rounds=2)
            results.append(Result(f"A small study {name}", "the first release", *times, 2))
    return results
