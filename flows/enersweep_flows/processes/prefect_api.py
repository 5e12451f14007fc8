"""Finds the Prefect API for a run: the user's own, or one started for the run."""

import os
import secrets
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from enersweep_catalog import files
from enersweep_flows.processes import tether
from enersweep_flows.retries import RunError

# The first start creates the database, which can take a minute on a busy machine.
_START_SECONDS = 300
NO_ANALYTICS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}


def _may_have_own_server() -> bool:
    """Asked without importing Prefect, so that a server can start meanwhile."""
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    places = (home / "profiles.toml", Path("prefect.toml"), Path(".env"), Path("pyproject.toml"))
    named = any(name in os.environ for name in ("PREFECT_API_URL", "PREFECT_PROFILE", "PREFECT_PROFILES_PATH"))
    mentioned = any(
        path.is_file() and (path.suffix != ".toml" or path.stem != "pyproject" or b"tool.prefect" in path.read_bytes())
        for path in places
    )
    return named or mentioned or "prefect" in sys.modules


def own_api_url() -> str | None:
    """The server that the user's environment or profile names."""
    for name, value in NO_ANALYTICS.items():
        os.environ.setdefault(name, value)
    if not _may_have_own_server():
        return None
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


@contextmanager
def prefect_api() -> Iterator[Callable[[], None]]:
    """Yields at once, with a function that waits until flows can run."""
    with ExitStack() as stack:
        url = own_api_url()
        yield (lambda: require_answer(url)) if url else _start_server(stack)


def require_answer(url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            problem = f"the Prefect server at {url} does not answer ({error})."
            raise RunError(files.without_secrets(f"{problem} Start it, unset PREFECT_API_URL, or use --inline."))


def _start_server(stack: ExitStack) -> Callable[[], None]:
    home = Path(os.environ.get("ENERSWEEP_PREFECT_HOME") or files.home() / "prefect").absolute()
    password = f"enersweep:{secrets.token_urlsafe()}"
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RunError(f"cannot create {home}: {error.strerror}. Set ENERSWEEP_HOME, or use --inline.") from None
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment |= NO_ANALYTICS | {
        "PREFECT_HOME": str(home),
        "PREFECT_UI_ENABLED": "false",
        "PREFECT_SERVER_API_AUTH_STRING": password,
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
        "PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT": "60",
    }
    log = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115 (the stack closes it)
    server = tether.start("enersweep_flows.processes.server", environment=environment, log=log)
    stack.callback(tether.stop, server)

    def connect() -> None:
        if not _may_have_own_server():  # else Prefect would make a folder of its own in the user's home
            stack.enter_context(_environment("PREFECT_HOME", str(home)))
        proxies_skipped = ",".join(
            filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1"])
        )
        stack.enter_context(_environment("no_proxy", proxies_skipped))
        import prefect.flow_engine  # noqa: F401 (slow, so done while the server starts)
        from prefect import settings

        deadline = threading.Timer(_START_SECONDS, server.kill)
        deadline.daemon = True
        deadline.start()
        port = server.stdout.readline().strip() if server.stdout else b""
        deadline.cancel()
        if not port.isdigit():
            reason = tether.last_words(log)
            raise RunError(f"the Prefect server did not start: {reason}. Delete {home}, or use --inline.")
        own: Any = {
            settings.PREFECT_HOME: home,
            settings.PREFECT_API_URL: f"http://127.0.0.1:{int(port)}/api",
            settings.PREFECT_API_AUTH_STRING: password,
        }
        stack.enter_context(settings.temporary_settings(own))
        stack.callback(_send_what_is_queued)

    return connect


@contextmanager
def _environment(name: str, value: str) -> Iterator[None]:
    before = os.environ.get(name)
    os.environ[name] = value
    try:
        yield
    finally:
        if before is None:
            del os.environ[name]
        else:
            os.environ[name] = before


def _send_what_is_queued() -> None:
    """Prefect sends logs and events in the background, and would keep trying a server that is gone."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    # Within an event loop, as in a notebook, these would only return coroutines. A new thread has no loop.
    with ThreadPoolExecutor(1) as pool:
        for worker in (APILogWorker, EventsWorker):
            pool.submit(worker.drain_all, timeout=10).result()


def early_prefect(stack: ExitStack, *, inline: bool) -> Callable[[], None] | None:
    """For `execute`. The server takes the longest to start, so a run starts it before it imports or plans anything."""
    return None if inline else stack.enter_context(prefect_api())
