"""Faults, clusters and schedules, on real processes: `prefect server start`, `dask scheduler`, `dask worker` and S3."""

import hashlib
import itertools
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import psutil
import pytest
import trustme
import xarray as xr

import enersweep
import enersweep_flows
from enersweep_catalog import files
from enersweep_flows import claim
from grids import as_the_cds_sends, era5_grid, grid_study
from helpers import (
    ANNUITY,
    ENERSWEEP,
    GREENSBORO,
    SAND_POINT,
    V90,
    all_gone,
    background,
    finished_blocks,
    free_port,
    once_writing,
    stored_bytes,
    uniform,
    wait_until,
)

pytestmark = pytest.mark.slow

BIN, BLOCKS, SECRET = Path(sys.executable).parent, 6, "dummy-secret-key"
LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
STUDY = {
    "name": "faults",
    "sites": [{"name": f"s{n}", "weather": f"{n % 2}.csv"} for n in range(BLOCKS)],
    "uncertain": {"slope": uniform(10, 40)},
    "sampling": {"draws": 16384},
    "defaults": ANNUITY,
    "outputs": ["lcoe"],
    "technologies": {"pv": {"model": "pv", "tilt": "slope"}, "wind": V90},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("faults")
    (path / "study.yaml").write_text(json.dumps(STUDY))
    for number, source in enumerate((GREENSBORO, SAND_POINT)):
        (path / f"{number}.csv").write_bytes(files.read_bytes(source))
    assert enersweep.plan(path / "study.yaml").blocks == BLOCKS
    enersweep.run(path / "study.yaml", path / "undisturbed", inline=True)
    return path


@pytest.fixture(scope="module")
def prefect(tmp_path_factory):
    port, home = free_port(), tmp_path_factory.mktemp("prefect")
    environment = {
        **os.environ,
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS": "1",
    }
    command = (BIN / "prefect", "--no-prompt", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui")
    with (
        background(*command, env=environment) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{port}/api", timeout=60) as api,
    ):

        def answers():
            assert server.poll() is None
            with suppress(httpx.TransportError):
                return api.get("/health").is_success

        wait_until(answers)
        yield api


@pytest.fixture(scope="module")
def s3():
    """moto's server, which fails every `fail_every`th request on demand, and those that `refuses` picks."""
    import logging

    import boto3
    from moto.server import create_backend_app
    from werkzeug.serving import make_server

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    moto, requests = create_backend_app("s3"), itertools.count(1)

    def application(environ, respond):
        if server.refuses(environ) or (server.fail_every and next(requests) % server.fail_every == 0):
            server.failed += 1
            environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
            respond("500 Internal Server Error", [("Content-Type", "application/xml")])
            return [b"<Error><Code>Unlucky</Code><Message>a passing fault</Message></Error>"]
        return moto(environ, respond)

    server = make_server("127.0.0.1", 0, application, threaded=True)
    server.fail_every = server.failed = 0
    server.refuses = lambda environ: False
    threading.Thread(target=server.serve_forever, daemon=True).start()
    keys = {"AWS_ACCESS_KEY_ID": "dummy-id", "AWS_SECRET_ACCESS_KEY": SECRET, "AWS_DEFAULT_REGION": "us-east-1"}
    with pytest.MonkeyPatch.context() as patch:
        # With one attempt, the client library hides no failure from enersweep.
        for name, value in {
            **keys,
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.server_port}",
            "AWS_MAX_ATTEMPTS": "1",
        }.items():
            patch.setenv(name, value)
        bucket = boto3.resource("s3").create_bucket(Bucket="cubes")
        server.content = lambda name: {
            each.key.removeprefix(f"{name}/"): each.get()["Body"].read()
            for each in bucket.objects.filter(Prefix=f"{name}/")
        }
        yield server
    server.shutdown()


@pytest.fixture
def stack():
    with ExitStack() as entered:
        yield entered


@pytest.fixture
def start(folder, prefect, stack):
    def started(*arguments, program=ENERSWEEP):
        environment = {**os.environ, "PREFECT_API_URL": str(prefect.base_url), "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
        environment["PYTHONFAULTHANDLER"] = "1"
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return stack.enter_context(background(*program, *arguments, cwd=folder, env=environment, **pipes))

    return started


@pytest.fixture
def cluster(stack, tmp_path):
    """Starts a scheduler and a worker in a folder of their own. Gives the address and the scheduler's process."""

    def started(*tls, worker_environment=None):
        address, common = f"{'tls' if tls else 'tcp'}://127.0.0.1:{(port := free_port())}", (*LOOPBACK, *tls)
        scheduler = stack.enter_context(background(BIN / "dask", "scheduler", "--port", port, *common, cwd=tmp_path))
        worker = (
            BIN / "dask",
            "worker",
            address,
            "--nthreads",
            "1",
            "--no-nanny",
            "--local-directory",
            tmp_path,
            *common,
        )
        stack.enter_context(background(*worker, cwd=tmp_path, env={**os.environ, **(worker_environment or {})}))
        return address, scheduler

    return started


def assert_succeeds(process, seconds):
    """A run that hangs is made to say where."""
    with suppress(subprocess.TimeoutExpired):
        process.communicate(timeout=seconds)
    process.send_signal(signal.SIGABRT)  # does nothing once it has ended
    printed = "".join(process.communicate(timeout=30))
    assert process.returncode == 0, printed


def assert_rerun_mends(cli, folder, name, unfinished=None):
    unfinished = BLOCKS - finished_blocks(folder / name) if unfinished is None else unfinished
    status, out, err = cli("run", folder / "study.yaml", "--inline", "--out", folder / name)
    assert status == 0, err
    assert 0 < unfinished < BLOCKS and f"{unfinished} of {BLOCKS} blocks computed" in out
    assert stored_bytes(folder / name) == stored_bytes(folder / "undisturbed")


def test_a_killed_worker_is_replaced(start, folder):
    process = start("run", "study.yaml", "--out", "worker", "--workers", "1")
    (worker,) = once_writing(process, folder / "worker")
    worker.kill()
    assert_succeeds(process, 180)
    assert stored_bytes(folder / "worker") == stored_bytes(folder / "undisturbed")


def test_a_live_run_keeps_others_out_and_a_killed_one_does_not(start, folder, cli):
    out = folder / "driver"
    process = start("run", "study.yaml", "--out", out, "--workers", "1")
    children = once_writing(process, out)
    process.send_signal(signal.SIGSTOP)
    status, _, err = cli("run", folder / "study.yaml", "--inline", "--out", out, "--overwrite")
    assert status == 2 and "another run is writing" in err and "a run is writing it" in cli("status", out)[1]
    process.kill()
    wait_until(lambda: all_gone(children), 30)
    assert "its run has stopped" in cli("status", out)[1] and "unfinished" in cli("query", out, "lcoe")[2]
    assert xr.open_zarr(out).attrs["status"] == "running"
    assert_rerun_mends(cli, folder, "driver")


def test_a_killed_scheduler_stops_the_run_cleanly(start, cluster, folder, cli, stack):
    address, scheduler = cluster()
    process = start("run", "study.yaml", "--out", "scheduler", "--scheduler", address)
    once_writing(process, folder / "scheduler")
    scheduler.kill()
    _, err = process.communicate(timeout=180)
    assert process.returncode == 1 and "lost the Dask scheduler" in err and "Traceback" not in err
    stack.close()  # the orphaned worker could still finish its block
    assert_rerun_mends(cli, folder, "scheduler")


def test_torn_chunks_are_found_and_recomputed(folder, cli):
    out = shutil.copytree(folder / "undisturbed", folder / "torn")
    assert cli("status", out, "--verify")[0] == 0
    chunk = out / "draws/lcoe/c/1/0/0"
    chunk.write_bytes(chunk.read_bytes()[:1000])
    (out / "lcoe/c/3/0").unlink()
    (out / "run/blocks/c/4").write_bytes(b"\x28\xb5")
    status, report, _ = cli("status", out, "--verify", "--format", "json")
    assert (status, json.loads(report)["damaged_blocks"]) == (1, [1, 3, 4])
    assert_rerun_mends(cli, folder, "torn", 3)


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="limits on a running process need Linux")
def test_a_disk_that_fills_up_mid_write(folder, cli, stack):
    """Filling a real disk needs a mount; a limit on file size makes the kernel cut a write short in the same way."""
    command = (*ENERSWEEP, "run", "study.yaml", "--inline", "--out", "full")
    process = stack.enter_context(background(*command, cwd=folder, stderr=subprocess.PIPE, text=True))
    once_writing(process, folder / "full")
    psutil.Process(process.pid).rlimit(psutil.RLIMIT_FSIZE, (20_000, 20_000))
    _, err = process.communicate(timeout=180)
    assert process.returncode == 1 and "store failed" in err and "Traceback" not in err
    assert_rerun_mends(cli, folder, "full")


@pytest.mark.skipif(not Path("/proc/self/cwd").exists(), reason="needs a path that differs between processes")
def test_tls_workers_with_another_disk_write_to_a_flaky_s3(start, cluster, folder, s3, prefect, tmp_path, cli):
    authority, pem = trustme.CA(), {name: tmp_path / f"{name}.pem" for name in ("ca", "cert")}
    authority.cert_pem.write_to_path(pem["ca"])
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem["cert"])
    address, _ = cluster("--protocol", "tls", "--tls-ca-file", pem["ca"], "--tls-cert", pem["cert"])
    s3.fail_every = 41
    # This path leads to the study in the driver, and to an empty folder in the worker.
    study, tls = "/proc/self/cwd/study.yaml", ("--tls-ca", pem["ca"], "--tls-cert", pem["cert"])
    process = start("run", study, "--out", "s3://cubes/remote.zarr", "--scheduler", address, *tls)
    printed = "".join(process.communicate(timeout=300))
    s3.fail_every = 0
    assert process.returncode == 0 and s3.failed > 5, printed
    assert s3.content("remote.zarr") == stored_bytes(folder / "undisturbed")
    recorded = [prefect.post(f"/{kind}/filter", json={}).text for kind in ("flow_runs", "logs", "artifacts")]
    assert "remote.zarr" in recorded[0] and not any(SECRET in text for text in (printed, *recorded))
    assert cli("query", "s3://cubes/remote.zarr", "lcoe")[1] == cli("query", folder / "undisturbed", "lcoe")[1]
    assert re.search(r"remote\.zarr +faults +complete", cli("runs", "s3://cubes")[1])


def test_a_passing_fault_after_the_report_does_not_fail_a_finished_run(start, folder, s3, monkeypatch):
    reported, turns = threading.Event(), itertools.cycle([True, False])

    def every_other_read_of_the_root(environ):
        if environ["REQUEST_METHOD"] == "PUT" and environ["PATH_INFO"].endswith(".html"):
            reported.set()
        root = environ["REQUEST_METHOD"] == "GET" and environ["PATH_INFO"].endswith("late.zarr/zarr.json")
        return root and reported.is_set() and next(turns)

    failed = s3.failed
    monkeypatch.setattr(s3, "refuses", every_other_read_of_the_root)
    small = ("--set", "sampling.draws=16")
    assert_succeeds(start("run", "study.yaml", "--out", "s3://cubes/late.zarr", *small), 180)
    assert s3.failed >= failed + 2


def test_an_input_on_a_flaky_s3_is_read_again(s3, monkeypatch):
    import fsspec

    fsspec.filesystem("s3").pipe_file("cubes/input.csv", b"a,b")
    failed = s3.failed
    monkeypatch.setattr(s3, "fail_every", 5)
    for _ in range(4):
        assert files.read_bytes("s3://cubes/input.csv") == b"a,b"
        assert files.digest("s3://cubes/input.csv") == hashlib.sha256(b"a,b").hexdigest()
    assert s3.failed > failed


def test_a_cluster_is_checked_before_any_work(cluster, folder, tmp_path, stack):
    from distributed import Client

    from enersweep.api import prepare
    from enersweep_flows.execute import NO_TLS, attach_cluster

    def attach(address, out):
        with Client(address) as client, ExitStack() as held:
            attach_cluster(prepare(folder / "study.yaml", out), held, None, client, NO_TLS, out)

    altered = shutil.copytree(enersweep_flows.__path__[0], tmp_path / "altered/enersweep_flows")
    (altered / "newer.py").write_text("NEWER = True\n")
    other, same = cluster(worker_environment={"PYTHONPATH": str(altered.parent)})[0], cluster()[0]
    with pytest.raises(enersweep.InputError, match="Install the same one everywhere"):
        attach(other, str(tmp_path / "cube"))
    with pytest.raises(enersweep.InputError, match="does not see what this machine writes"):
        attach(same, "memory://cube")
    assert not (tmp_path / "cube").exists()


def test_a_claim_on_an_object_store_ends_with_its_lease(s3, monkeypatch):
    import fsspec

    monkeypatch.setattr(claim, "BEAT_SECONDS", 0.2)
    monkeypatch.setattr(claim, "LEASE_SECONDS", 2)
    with (
        claim.claim("s3://cubes/held"),
        pytest.raises(enersweep.InputError, match="another run"),
        claim.claim("s3://cubes/held"),
    ):
        pass
    fsspec.filesystem("s3").pipe_file(
        f"cubes/held/{claim.CLAIM}", b'{"run": "dead", "host": "elsewhere", "process": 1}'
    )
    with claim.claim("s3://cubes/held") as require_held:
        require_held()
        assert b"dead" not in s3.content("held")[claim.CLAIM]
    assert not s3.content("held")


def test_a_schedule_fires_and_moves_latest_only_to_a_new_complete_cube(start, folder, prefect, cli):
    study = {**STUDY, "name": "nightly", "sites": [{"name": "a", "weather": "night.csv"}], "sampling": {"draws": 16}}
    (folder / "nightly.yaml").write_text(json.dumps(study))
    weather, out = folder / "night.csv", folder / "nightly"
    weather.write_bytes(files.read_bytes(GREENSBORO))
    process = start("schedule", "nightly.yaml", "--cron", "* * * * * */5", "--out", out, "--workers", "1")

    def ended(**more):
        assert process.poll() is None, process.communicate()
        states = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}, **more}
        return prefect.post(
            "/flow_runs/filter", json={"flows": {"name": {"any_": ["enersweep-scheduled"]}}, "flow_runs": states}
        ).json()

    def summaries():
        return [
            each["data"]
            for each in prefect.post(
                "/artifacts/filter", json={"artifacts": {"key": {"any_": ["enersweep-summary"]}}}
            ).json()
        ]

    wait_until(lambda: len(ended()) >= 2, 300)
    assert all(run["auto_scheduled"] and run["state_type"] == "COMPLETED" for run in ended())
    (first,) = out.glob("nightly-*.zarr")
    assert (out / "latest").resolve() == first and xr.open_zarr(out / "latest").attrs["status"] == "complete"
    assert any("nightly: complete" in text for text in summaries()) and any("unchanged" in text for text in summaries())

    weather.write_text("no weather")
    wait_until(lambda: any(run["state_type"] == "FAILED" for run in ended()), 300)
    assert (out / "latest").resolve() == first
    weather.write_bytes(files.read_bytes(SAND_POINT))
    wait_until(lambda: (out / "latest").resolve() != first, 300)
    assert len(list(out.glob("nightly-*.zarr"))) == 2 and "file night.csv" in cli("diff", first, out / "latest")[1]


def test_a_schedule_refuses_what_prefect_should_not_store(cli):
    for arguments, expected in (
        (("s3://id:key@cubes/x", "0 2 * * *"), "credentials"),
        (("out", "nightly"), "is no schedule"),
    ):
        status, _, err = cli("schedule", "demo", "--out", arguments[0], "--cron", arguments[1])
        assert status == 2 and expected in err and "key@" not in err


@pytest.fixture(scope="module")
def gridded(folder):
    """A study whose weather makes several pieces, and its cube from an undisturbed run."""
    as_the_cds_sends(era5_grid(40, 40), folder / "cds")
    (folder / "grid.yaml").write_text(json.dumps(grid_study("cds/*.nc")))
    return enersweep.run(folder / "grid.yaml", folder / "gridded", inline=True, report=False)


def test_an_ingest_resumes_after_a_kill_while_another_run_shares_it(start, folder, gridded, tmp_path, monkeypatch):
    monkeypatch.setenv("ENERSWEEP_CACHE", str(tmp_path))
    process = start("run", "grid.yaml", "--inline", "--out", "killed")
    wait_until(lambda: any(tmp_path.rglob("*.f32")))
    process.kill()
    process.wait()
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.f32")}
    for process in [start("run", "grid.yaml", "--inline", "--out", name) for name in ("killed", "beside")]:
        assert_succeeds(process, 180)
    assert all(path.stat().st_mtime_ns == written for path, written in kept.items())
    assert len(kept) < len([*tmp_path.rglob("*.f32")])
    assert stored_bytes(folder / "killed") == stored_bytes(folder / "beside") == stored_bytes(gridded.path)


def test_a_cache_on_a_full_disk(start, folder, gridded, tmp_path, monkeypatch):
    monkeypatch.setenv("ENERSWEEP_CACHE", str(tmp_path))
    process = start("run", "grid.yaml", "--inline", "--out", "no_room")
    psutil.Process(process.pid).rlimit(psutil.RLIMIT_FSIZE, (2_000_000, 2_000_000))
    _, err = process.communicate(timeout=180)
    assert process.returncode == 1 and "is on a full disk" in err and "Traceback" not in err
    assert not [*tmp_path.rglob("*.f32"), *tmp_path.rglob("*.partial")]


@pytest.mark.skipif(not Path("/proc/self/cwd").exists(), reason="needs a path that differs between processes")
@pytest.mark.parametrize("cache", ["s3://cubes/cache", "/proc/self/cwd/cache"])
def test_workers_with_another_disk_get_gridded_weather(start, cluster, gridded, s3, prefect, monkeypatch, cache):
    monkeypatch.setenv("ENERSWEEP_CACHE", cache)
    name = f"grid_{cache[0].isalpha()}.zarr"
    process = start("run", "/proc/self/cwd/grid.yaml", "--out", f"s3://cubes/{name}", "--scheduler", cluster()[0])
    assert_succeeds(process, 300)
    assert s3.content(name) == stored_bytes(gridded.path)
    assert any(task["name"].startswith("ingest") for task in prefect.post("/task_runs/filter", json={}).json())


def test_workers_ingest_from_an_object_store_into_it(start, cluster, folder, gridded, s3, monkeypatch, cli):
    import fsspec

    fsspec.filesystem("s3").put(str(folder / "cds"), "cubes/source", recursive=True)
    monkeypatch.setenv("ENERSWEEP_CACHE", "s3://cubes/shared")
    (folder / "remote.yaml").write_text(json.dumps(grid_study("s3://cubes/source/*.nc")))
    process = start("run", "remote.yaml", "--out", "s3://cubes/all_remote.zarr", "--scheduler", cluster()[0])
    assert_succeeds(process, 300)
    assert (enersweep.open("s3://cubes/all_remote.zarr")["energy"] == gridded["energy"]).all()
    assert "wind_speed@10" in cli("cache")[1] and cli("cache", "--clear")[0] == 0 and not s3.content("shared")


COLLECTING_ON_THE_NETWORK_THREAD = """
import gc, sys, fsspec.asyn, enersweep
loop = fsspec.asyn.get_loop()
def collect():
    if gc.isenabled():
        gc.collect(0)
    loop.call_later(0.002, collect)
gc.set_threshold(0)
def around(read):
    def reading(*arguments):
        import h5py
        cycle = [h5py.h5p.create(h5py.h5p.FILE_ACCESS)]
        cycle.append(cycle)
        del cycle
        return read(*arguments)
    return reading
File = fsspec.spec.AbstractBufferedFile
File.readinto = around(File.readinto)
loop.call_soon_threadsafe(collect)
enersweep.run(*sys.argv[1:], inline=True, report=False)
assert gc.isenabled()
"""


def test_a_garbage_collection_does_not_hang_the_reading_of_remote_hdf5(start, folder, s3, tmp_path, monkeypatch):
    """Any thread may be the one that collects. Here it is always fsspec's, and there is always h5py's garbage."""
    import fsspec

    as_the_cds_sends(era5_grid(2, 2), tmp_path / "cds")
    fsspec.filesystem("s3").put(str(tmp_path / "cds"), "cubes/small", recursive=True)
    monkeypatch.setenv("ENERSWEEP_CACHE", str(tmp_path / "cache"))
    (folder / "small.yaml").write_text(json.dumps(grid_study("s3://cubes/small/*.nc")))
    program = (sys.executable, "-c", COLLECTING_ON_THE_NETWORK_THREAD)
    assert_succeeds(start("small.yaml", tmp_path / "cube", program=program), 60)
    assert (enersweep.open(tmp_path / "cube")["energy"] > 0).all()


def test_a_real_cutout_goes_through_prefect_and_dask_to_a_map(start, folder, shared):
    path = str(shared / "data/grids/atlite_cutout_portugal.nc")
    (folder / "portugal.yaml").write_text(json.dumps(grid_study(path, allow_part_year=True)))
    process = start("run", "portugal.yaml", "--out", "portugal.zarr")
    assert_succeeds(process, 300)
    assert enersweep.open(folder / "portugal.zarr")["energy"].shape == (609, 2)
    assert "heatmap" in (folder / "portugal.html").read_text()
