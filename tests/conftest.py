import ipaddress
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import enersweep
from enersweep_flows.processes.memory import collect_seldom, keep_freed_memory

# As the command line does, which shortens the many small runs.
collect_seldom()
keep_freed_memory()

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

for name in [name for name in os.environ if name.startswith(("PREFECT_", "DASK_", "AWS_", "ENERSWEEP_CACHE"))]:
    del os.environ[name]
os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false", AWS_EC2_METADATA_DISABLED="true")


def _loopback_only(event, arguments):
    if event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
        if host != "localhost" and not ipaddress.ip_address(host).is_loopback:
            raise OSError(f"tests talk to loopback only, not to {host}")


sys.addaudithook(_loopback_only)


def pytest_collection_modifyitems(items):
    """The slowest files go first, so that the parallel test processes end together."""
    slow = ["test_clusters.py", "test_browser.py", "test_processes.py"]
    items.sort(key=lambda item: slow.index(item.path.name) if item.path.name in slow else len(slow))


@pytest.fixture(scope="session", autouse=True)
def own_home(tmp_path_factory):
    """Keeps the user's enersweep and Prefect folders out of it. Parallel test processes share one database."""
    base = tmp_path_factory.getbasetemp()
    home = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "home"
    os.environ.update(ENERSWEEP_HOME=str(home), PREFECT_HOME=str(home / "user-prefect"))


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party sample files, which are not part of the project."""
    folder = os.environ.get("ENERSWEEP_SHARED")
    if not folder:
        pytest.skip("set ENERSWEEP_SHARED to the folder of third-party sample files")
    return Path(folder)


@pytest.fixture
def run(tmp_path):
    """Runs a study (a mapping, a path or a built-in name) in this process, into a cube of its own."""
    cubes = (tmp_path / f"cube{number}.zarr" for number in range(1000))
    return lambda study: enersweep.run(study, out=next(cubes), inline=True, report=False)


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs the command line in this process, from `tmp_path`. Gives (status, stdout, stderr)."""
    from enersweep.cli import main

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["enersweep", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            main()
        return (exit_.value.code or 0, *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    return invoke


@pytest.fixture(scope="session")
def built_in():
    """A built-in study's cube, made once for all test processes."""
    from filelock import FileLock

    def cube(name):
        folder = Path(os.environ["ENERSWEEP_HOME"]).with_name("built-in")
        folder.mkdir(exist_ok=True)
        with FileLock(folder / f"{name}.made"):
            out = folder / f"{name}.zarr"
            return enersweep.open(out) if out.exists() else enersweep.run(name, out, inline=True)

    return cube
