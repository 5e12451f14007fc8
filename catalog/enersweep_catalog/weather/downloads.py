"""Calls to a weather service: within its rate limits, patient with its failures, and cached on disk."""

import hashlib
import json
import os
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, quoted

ATTEMPTS = 5
_LONGEST_PAUSE = 120.0


class Request(NamedTuple):
    url: str
    parameters: Mapping[str, str]
    weight: float = 1
    """How many calls the service counts it as."""

    def cache_path(self, service: str) -> Path:
        """Keyed on the whole request. An API key is added later, and so is no part of it."""
        whole = json.dumps([files.without_secrets(self.url), self.parameters], sort_keys=True)
        return files.home() / "weather" / service / hashlib.sha256(whole.encode()).hexdigest()[:40]


class ServiceDownError(InputError):
    """No further call will succeed for now, so the remaining sites are not tried."""


@dataclass
class RateLimit:
    windows: Sequence[tuple[float, float]]
    """(calls, seconds) pairs."""
    now: Callable[[], float] = time.monotonic
    sleep: Callable[[float], None] = time.sleep
    _calls: list[tuple[float, float]] = field(default_factory=list)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def wait(self, weight: float) -> None:
        with self._lock:
            for allowed, seconds in self.windows:
                used = weight
                for when, earlier in reversed(self._calls):
                    used += earlier
                    if used > allowed:
                        pause = when + seconds - self.now()
                        if pause > 3600:
                            raise ServiceDownError(
                                "its daily limit is reached. Run again tomorrow; downloads are kept."
                            )
                        self.sleep(max(pause, 0))
                        break
            self._calls.append((self.now(), weight))


def _reason(response: Any) -> str:
    try:
        reply = response.json()
        return str(next(reply[key] for key in ("message", "reason", "messages", "detail") if reply.get(key)))
    except (ValueError, AttributeError, StopIteration):
        return f"status {response.status_code}"


def fetch(
    client: Any,
    request: Request,
    secret: Mapping[str, str],
    limit: RateLimit,
    pause: float,
    check: Callable[[bytes], bool],
) -> bytes:
    """A reply that `check` accepts. It returns False for a garbled one, which is asked for again."""
    import httpx

    for attempt in range(ATTEMPTS):
        limit.wait(request.weight)
        wait = pause * 2**attempt
        try:
            response = client.get(request.url, params={**request.parameters, **secret})
        except httpx.HTTPError as error:
            problem = f"no answer ({type(error).__name__})"
        else:
            status, problem = response.status_code, "a reply that is not weather"
            if status == 200 and check(response.content):
                return bytes(response.content)
            if status != 200:
                problem = _reason(response)
            if status == 429 and problem.startswith(("Hourly", "Daily", "Monthly")):
                raise ServiceDownError(f"{problem} Run again then; downloads are kept.")
            if 300 <= status < 500 and status not in (408, 429):
                raise InputError(f"refused the request: {quoted(problem) if len(problem) < 80 else problem[:300]}.")
            asked = response.headers.get("retry-after", "")
            wait = float(asked) if asked.isdigit() else 30 * pause if problem.startswith("Minutely") else wait
        if attempt + 1 < ATTEMPTS:
            time.sleep(min(wait, _LONGEST_PAUSE))
    failure = ServiceDownError if problem.startswith("no answer") else InputError
    raise failure(f"gave {problem[:200]}, {ATTEMPTS} times. Check the network, and run again; downloads are kept.")


def keep(path: Path, content: bytes) -> None:
    """Whole or not at all, also when two runs download the same request."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".partial", delete=False) as temporary:
        temporary.write(content)
        temporary.flush()
        os.fsync(temporary.fileno())
    Path(temporary.name).replace(path)
