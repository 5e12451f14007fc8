"""Kills, claims and overwrites on SeaweedFS, and clusters whose workers come and go."""

import json
import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress

import pytest

import enersweep
from enersweep_catalog.cube.failures import is_store_failure, may_pass
from enersweep_catalog.cube.location import filesystem
from enersweep_flows.executors import DaskExecutor
from helpers import ANNUITY, ENERSWEEP, GREENSBORO, background, free_port, one_site, stored_bytes, uniform, wait_until

pytestmark = pytest.mark.slow


def study(low=10):
    sites = [{"name": f"s{n}", "weather": GREENSBORO} for n in range(5)]
    plant = {"model": "pv", "tilt": "slope", **ANNUITY}
    uncertain = {"uncertain": {"slope": uniform(low, 40)}, "sampling": {"draws": 16384}, "outputs": ["lcoe"]}
    return {"sites": sites, "technologies": {"pv": plant}, **uncertain}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return stored_bytes(enersweep.run(study(), tmp_path_factory.mktemp("calm") / "c", inline=True, report=False).path)


@pytest.fixture(scope="module")
def seaweed(tmp_path_factory):
    if not shutil.which("weed"):
        pytest.skip("install SeaweedFS, as from conda-forge, to test on a real object store")
    import s3fs

    ports = {
        f"{part}.port{kind}": free_port() for part in ("master", "volume", "filer", "s3") for kind in ("", ".grpc")
    }
    flags = {**ports, "dir": tmp_path_factory.mktemp("weed"), "ip": "127.0.0.1", "ip.bind": "127.0.0.1"}
    flags |= {"s3.port.iceberg": 0, "master.volumeSizeLimitMB": 64, "volume.max": 50}
    keys = {"AWS_ACCESS_KEY_ID": "dummy-id", "AWS_SECRET_ACCESS_KEY": "dummy-key", "AWS_DEFAULT_REGION": "us-east-1"}
    with pytest.MonkeyPatch.context() as patch, ExitStack() as stack:
        for name, value in {**keys, "AWS_ENDPOINT_URL": f"http://127.0.0.1:{ports['s3.port']}"}.items():
            patch.setenv(name, value)
        stack.enter_context(background("weed", "server", "-s3", *(f"-{k}={v}" for k, v in flags.items())))
        s3fs.S3FileSystem.clear_instance_cache()
        stack.callback(s3fs.S3FileSystem.clear_instance_cache)
        system = filesystem("s3://cubes")[0]

        def ready():
            with suppress(Exception):
                system.makedirs("cubes", exist_ok=True)
                system.pipe_file("cubes/ready", b"1")
                return True

        wait_until(ready)
        yield


def content(location):
    system, root = filesystem(location)
    return {
        path[len(root) + 1 :]: system.cat_file(path)
        for path in system.find(f"{root}/")
        if path != root and "/.enersweep-" not in path
    }


@pytest.mark.parametrize("on_a_store", [False, True])
def test_killed_runs_and_overwrites_lose_nothing(on_a_store, request, undisturbed, tmp_path, cli):
    out = request.getfixturevalue("seaweed") or "s3://cubes/c" if on_a_store else str(tmp_path / "c")
    system, root = filesystem(out)
    arguments = ("run", "study.yaml", "--inline", "--no-report", "--out", out)

    def killed_while_writing(cube, *flags):
        with background(*ENERSWEEP, *arguments, *flags) as process:
            wait_until(lambda: system.exists(f"{cube}/run/blocks/c/0") or process.poll() is not None)
            assert process.poll() is None

    (tmp_path / "study.yaml").write_text(json.dumps(study(20)))
    killed_while_writing(root)
    status, said, err = cli(*arguments)
    assert status == 0 and "5 of 5" not in said, err
    old = content(out)
    (tmp_path / "study.yaml").write_text(json.dumps(study()))
    killed_while_writing(f"{root}.enersweep-new", "--overwrite")
    assert content(out) == old
    status, said, err = cli(*arguments, "--overwrite")
    assert status == 0 and "5 of 5" not in said, err
    assert content(out) == undisturbed and not content(f"{out}.enersweep-new")


def test_googles_and_azures_errors_are_told_apart():
    from azure.core.exceptions import ClientAuthenticationError, ServiceRequestError
    from gcsfs.retry import HttpError

    errors = [HttpError({"code": 503}), ServiceRequestError("x"), HttpError({"code": 401}), ClientAuthenticationError()]
    assert all(map(is_store_failure, errors))
    assert list(map(may_pass, errors)) == [True, True, False, False]


@pytest.fixture
def adaptive():
    from distributed import LocalCluster

    def cluster(stack, **options):
        loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
        made = stack.enter_context(LocalCluster(n_workers=0, threads_per_worker=1, **loopback, **options))
        made.adapt(minimum=0, maximum=4 if options else 2, interval="300ms")
        return made

    with ExitStack() as entered:
        yield lambda **options: cluster(entered, **options)


def test_an_adaptive_cluster_grows_with_the_waiting_tasks_and_shrinks(adaptive):
    from distributed import Client

    with Client(cluster := adaptive(processes=False), set_as_default=False) as client:
        tasks = DaskExecutor(client, may_grow=True).map(lambda *_: time.sleep(0.2), None, range(10_000))
        assert any(len(cluster.scheduler.workers) == 4 for _ in zip(range(200), tasks, strict=False))
        tasks.close()
        wait_until(lambda: not cluster.scheduler.workers)


def test_losing_every_worker_at_each_stage_costs_only_time(adaptive, undisturbed, tmp_path):
    from enersweep.api import prepare
    from enersweep_flows.execute import execute

    cluster, run, struck = adaptive(), prepare(study(), tmp_path / "c", report=False), []

    def kill_all():
        wait_until(lambda: any(worker.pid for worker in list(cluster.workers.values())) or len(struck) > 1)
        for pid in filter(None, [worker.pid for worker in list(cluster.workers.values())]):
            with suppress(ProcessLookupError):
                os.kill(pid, 9)

    def progress(doing, done, total):
        if (doing, done) in {("Checking the cluster", 0), ("Computing blocks", 1), ("Computing blocks", 4)}:
            struck.append(doing)
            threading.Thread(target=kill_all).start()

    run.progress = progress
    execute(run, scheduler=cluster)
    assert len(struck) == 3 and stored_bytes(tmp_path / "c") == undisturbed


def test_a_task_outlives_more_workers_than_dask_allows(tmp_path):
    from distributed import Client, LocalCluster

    def pre_empted(folder, item):
        if (deaths := len(list(folder.iterdir()))) < 2:
            (folder / str(deaths)).touch()
            os._exit(1)
        return item

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"allowed_failures": 0}}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        assert list(DaskExecutor(client).map(pre_empted, tmp_path, [7])) == [7]


def test_a_first_run_in_a_notebook_says_that_it_compiles_and_no_more(tmp_path):
    plant = {"wind": {"model": "wind", "turbine": "vestas_v90_3000", "hub_height": 80}}
    cell = f"async def cell(): enersweep.run({one_site(plant, GREENSBORO)}, progress=True, report=False)"
    command = [sys.executable, "-c", f"import asyncio, gc, enersweep\n{cell}\nasyncio.run(cell()); gc.collect()"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "numba")}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and "Compiling kernels" in done.stderr and "Warning" not in done.stderr, done.stderr
