"""Studies and files that several test modules use."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

GREENSBORO, SAND_POINT = "pvlib:723170TYA.CSV", "pvlib:703165TY.csv"
AGADIR = "data/morocco/hourly/MAR_SS_Agadir-Massira.Intl.AP.602520_TMYx.epw.gz"
RABAT = "data/morocco/hourly/MAR_RK_Rabat-Sale.AP.601350_TMYx.epw.gz"
REPOSITORY, RELEASED = Path(__file__).parent.parent, ["05152a9"]
PACKAGES = {"platform": "enersweep"} | {name: f"enersweep_{name}" for name in ("flows", "catalog", "kernels")}
ENERSWEEP = [sys.executable, "-m", "enersweep"]
V90 = {"model": "wind", "turbine": "vestas_v90_3000", "hub_height": 80}
ANNUITY = {"finance": "annuity", "capex_per_kw": 1000, "om_per_kw_year": 0, "discount_rate": 0.05, "lifetime": 20}


def released_code(commit, folder):
    """A released version's packages, from the repository's history."""
    folder.mkdir(exist_ok=True)
    archive = subprocess.run(["git", "archive", commit, *PACKAGES], cwd=REPOSITORY, stdout=subprocess.PIPE, check=True)
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return folder


def uniform(low, high, **more):
    return {"distribution": "uniform", "low": low, "high": high, **more}


def metered(energy_kwh=2000, **parameters):
    return {"model": "metered", "energy_kwh": energy_kwh, **parameters}


def one_site(technologies, weather_file=None, **blocks):
    site = {"name": "here"} | ({"weather": str(weather_file)} if weather_file else {})
    return {"sites": [site], "technologies": technologies, **blocks}


def value(cube, output, **selection):
    return cube[output].sel(selection).item()


def stored_bytes(cube):
    root = Path(cube)
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in root.rglob("*") if path.is_file()}


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def finished_blocks(cube):
    return len([path for path in Path(cube, "run/blocks/c").glob("*") if path.name.isdigit()])


def once_writing(process, cube, blocks=1):
    """A run's child processes, once it has written some blocks."""
    wait_until(lambda: finished_blocks(cube) >= blocks or process.poll() is not None)
    assert process.poll() is None, process.communicate()
    return psutil.Process(process.pid).children(recursive=True)


def all_gone(processes):
    def running(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(running, processes))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def background(*command, **options):
    """A process that is killed, with all that it started, when the block ends."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(list(map(str, command)), start_new_session=True, **quiet | options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def greensboro():
    """pvlib's own reading of the year, stamped at mid-hour."""
    import pvlib

    frame, _ = pvlib.iotools.read_tmy3(Path(pvlib.__path__[0], "data", "723170TYA.CSV"), coerce_year=2023)
    return frame.set_axis(frame.index - pd.Timedelta(minutes=30))


def write_epw(path, frame, *, per_hour=1, place=(36.1, -79.95, -5)):
    """An EPW file from a frame stamped at mid-step in local time."""
    header = [f"LOCATION,Town,-,-,test,0,{place[0]},{place[1]},{place[2]},273", *["COMMENTS 1,"] * 6]
    header.append(f"DATA PERIODS,1,{per_hour},Data,Sunday,1/1,12/31")
    fields = pd.DataFrame(np.zeros((len(frame), 35), int)).astype(object)
    index = frame.index
    columns = {0: index.year, 1: index.month, 2: index.day, 3: index.hour + 1, 9: 98000, 32: 999}
    names = {6: "temp_air", 13: "ghi", 14: "dni", 15: "dhi", 21: "wind_speed"}
    for field, values in (columns | {field: frame[name].to_numpy() for field, name in names.items()}).items():
        fields[field] = values
    Path(path).write_text("\n".join(header) + "\n" + fields.to_csv(header=False, index=False))
    return path
