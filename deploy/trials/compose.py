"""Runs compose.yaml's own commands as plain processes on loopback, until a scheduled sweep lands in the store.

It needs `weed`, `initdb` and `postgres` on the path (conda-forge's seaweedfs and postgresql),
and the stack's ports free. Only addresses, folders and the schedule's time differ from the containers'.
"""

import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import psutil
from ruamel.yaml import YAML

DEPLOY, PASSWORD = Path(__file__).parent.parent, secrets.token_hex(12)
SERVICES = YAML(typ="safe").load(DEPLOY / "compose.yaml")["services"]
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
# PostgreSQL refuses to run as root.
DATABASE_USER = {"user": "nobody"} if os.geteuid() == 0 else {}


def localised(text: object, work: Path) -> str:
    text = re.sub(r"\$\{\w+_PASSWORD[^}]*\}", PASSWORD, str(text))
    text = re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", text).replace("0.0.0.0", "127.0.0.1")
    text = re.sub(rf"(?<=[/@])({'|'.join(SERVICES)})(?=[:/]\w)", "127.0.0.1", text)
    return re.sub(r"(/data|/home/enersweep)\b", lambda folder: f"{work}/{Path(folder[0]).name}", text)


def environment(service: str, work: Path) -> dict[str, str]:
    own = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "AWS_", "DASK_"))}
    image = dict(re.findall(r"(?m)^(?:ENV|   ) (\w+)=(\S+)", (DEPLOY / "Dockerfile").read_text()))
    del image["NUMBA_CACHE_DIR"]
    given = image | SERVICES[service].get("environment", {})
    folders = {"PREFECT_HOME": str(work / f"{service}-home"), "ENERSWEEP_HOME": str(work / "state")}
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    return own | {name: localised(value, work) for name, value in given.items()} | folders | path


def wait_for(what: str, condition: Callable[[], Any], work: Path, seconds: float = 180) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            logs = "".join(f"\n== {log.name}\n{log.read_text()[-1500:]}" for log in sorted(work.glob("*.log")))
            raise SystemExit(f"Gave up waiting for {what}.{logs}")
        time.sleep(1)
    print(f"Seen: {what}", flush=True)


def listens(port: int) -> bool:
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


def stop(process: int) -> None:
    """With all that it started: a Prefect worker gives each flow run a session of its own."""
    parent = psutil.Process(process)
    for each in (parent, *parent.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            each.kill()


def main(work: Path, stack: ExitStack) -> None:
    def command(service: str) -> list[str]:
        return [localised(word, work) for word in SERVICES[service]["command"]]

    def start(service: str, words: list[str], **options: Any) -> None:
        log = stack.enter_context((work / f"{service}.log").open("a"))
        options |= {"env": environment(service, work), "cwd": work, "stdout": log, "stderr": log}
        process = stack.enter_context(subprocess.Popen(words, start_new_session=True, **options))
        stack.callback(stop, process.pid)

    def succeeds(service: str, *words: str, **options: Any) -> bool:
        with (work / "commands.log").open("a") as log:
            options |= {"env": environment(service, work), "cwd": work, "stdout": log, "stderr": log}
            return subprocess.run(words, check=False, timeout=300, **options).returncode == 0

    if taken := [port for port in (4200, 5432, 8080, 8786, 8888, 9000, 9333) if listens(port)]:
        raise SystemExit(f"These ports are in use: {taken}")
    work.chmod(0o755)
    for folder in ("database", "data", "enersweep"):
        (work / folder).mkdir()
    if DATABASE_USER:
        shutil.chown(work / "database", "nobody")
    (work / "password").write_text(PASSWORD)
    made = ("initdb", "-D", "database", "-U", "prefect", "--pwfile", "password", "--auth", "scram-sha-256")
    wait_for("a database", lambda: succeeds("postgres", *made, **DATABASE_USER), work, 0)
    start("postgres", ["postgres", "-D", "database", "-h", "127.0.0.1", "-k", ""], **DATABASE_USER)
    start("storage", ["weed", *command("storage")])
    start("dask-scheduler", [*command("dask-scheduler"), *LOOPBACK])
    created = ("createdb", f"--maintenance-db=postgresql://prefect:{PASSWORD}@127.0.0.1/postgres", "prefect")
    wait_for("PostgreSQL", lambda: succeeds("postgres", *created), work)
    start("prefect-server", command("prefect-server"))
    for _ in range(SERVICES["dask-worker"]["deploy"]["replicas"]):
        start("dask-worker", [*command("dask-worker"), *LOOPBACK])
    wait_for("the bucket", lambda: listens(9000) and succeeds("bucket", *command("bucket")), work)
    healthy = SERVICES["prefect-server"]["healthcheck"]["test"][1:]
    wait_for("Prefect", lambda: succeeds("prefect-server", *healthy), work)
    start("prefect-worker", command("prefect-worker"))
    wait_for("the pool", lambda: succeeds("prefect-worker", "prefect", "work-pool", "inspect", "enersweep"), work)

    deployments = YAML(typ="safe").load(localised((DEPLOY / "prefect.yaml").read_text(), work))
    (deployment,) = deployments["deployments"]
    deployment["schedules"][0]["cron"] = "* * * * *"
    (work / "prefect.yaml").write_text(json.dumps(deployments))
    wait_for("the deployment", lambda: succeeds("prefect-worker", "prefect", "--no-prompt", "deploy", "--all"), work, 0)
    latest = f"{deployment['parameters']['out']}/latest"

    def landed() -> bool:
        time.sleep(10)
        return succeeds("prefect-worker", "enersweep", "status", latest, "--verify")

    wait_for(f"a scheduled sweep, whole, in {latest}", landed, work, 900)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as processes:
        main(Path(scratch), processes)
