"""Runs on a real Prefect server and real Dask workers."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

import enersweep
from helpers import ANNUITY, ENERSWEEP, GREENSBORO, SAND_POINT, V90, all_gone, once_writing, stored_bytes, uniform

pytestmark = pytest.mark.slow

STUDY = {
    "name": "processes",
    "sites": [{"name": f"s{n}", "weather": (GREENSBORO, SAND_POINT)[n % 2]} for n in range(8)],
    "uncertain": {"slope": uniform(10, 40), "capex": uniform(800, 1200), "rise": uniform(0, 0.03, each="year")},
    "sampling": {"draws": 4096},
    "defaults": {**ANNUITY, "finance": "cash_flow", "capex_per_kw": "capex", "inflation": "rise"},
    "technologies": {"pv": {"model": "pv", "tilt": "slope"}, "wind": V90},
    "sensitivity": {"samples": 2048},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("processes")
    (path / "study.yaml").write_text(json.dumps(STUDY))
    assert enersweep.plan(path / "study.yaml").blocks == 8
    enersweep.run(path / "study.yaml", out=path / "inline", inline=True)
    return path


def start(folder, out, *options):
    command = [*ENERSWEEP, "run", "study.yaml", "--out", out, *options]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_two_workers_give_the_inline_cube_as_a_prefect_flow_on_loopback(folder):
    process = start(folder, "two", "--workers", "2")
    children = once_writing(process, folder / "two")
    sockets = [item for each in (psutil.Process(process.pid), *children) for item in each.net_connections()]
    out, err = process.communicate(timeout=180)
    assert process.returncode == 0, err
    assert len(children) == 3 and all_gone(children)
    assert {item.laddr.ip for item in sockets} == {"127.0.0.1"}
    assert stored_bytes(folder / "two") == stored_bytes(folder / "inline")
    assert "Best by lcoe" in out and str(folder / "two") in out
    assert all(
        line.startswith(("Starting", "Laying", "Computing", "Analysing", "Writing", "Note"))
        for line in err.splitlines()
    )
    with closing(sqlite3.connect(Path(os.environ["ENERSWEEP_HOME"], "prefect/prefect.db"))) as database:
        query = "select state_type from flow_run where parameters like ?"
        assert database.execute(query, [f"%{folder / 'two'}%"]).fetchall() == [("COMPLETED",)]


def test_ctrl_c_leaves_no_process_and_a_script_resumes_on_one_worker(folder):
    process = start(folder, "one", "--workers", "1")
    children = once_writing(process, folder / "one")
    process.send_signal(signal.SIGINT)
    _, err = process.communicate(timeout=60)
    assert process.returncode == 130 and "Interrupted" in err and "Traceback" not in err
    assert all_gone(children) and enersweep.open(folder / "one").status == "running"
    # Users' scripts seldom guard their main code.
    (folder / "script.py").write_text("import enersweep\nprint(enersweep.run('study.yaml', 'one', workers=1).status)")
    resumed = subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True, timeout=180)
    assert (resumed.stdout, resumed.stderr) == ("complete\n", "")
    assert stored_bytes(folder / "one") == stored_bytes(folder / "inline")
