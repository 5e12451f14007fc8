"""Calls to a weather service: within its rate limits, patient with its failures, and cached on disk."""

import hashlib
import json
import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, quoted

ATTEMPTS = 5
_LONGEST_PAUSE = 120.0
_LONG_WAIT = 10.0
_BUSY = (429, 502, 503, 504, 529)
announcer: ContextVar[Callable[[str], None] | None] = ContextVar("announcer", default=None)


@contextmanager
def announcing(say: Callable[[str], None]) -> Iterator[None]:
    """Downloads that start within this tell `say` of each long wait: why, and until when."""
    token = announcer.set(say)
    try:
        yield
    finally:
        announcer.reset(token)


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
    say: Callable[[str], None] | None = None

    def pause(self, seconds: float, reason: str) -> None:
        if self.say and seconds >= _LONG_WAIT:
            self.say(f"Waiting until {time.strftime('%H:%M:%S', time.localtime(time.time() + seconds))} {reason}")
        self.sleep(max(seconds, 0))

    def failed(self, weight: float) -> None:
        """A call that failed counts as one, whatever it asked for."""
        with self._lock:
            last = max(index for index, (_, own) in enumerate(self._calls) if own == weight)
            self._calls[last] = self._calls[last][0], 1

    def least_seconds(self, weights: Sequence[float]) -> float:
        """The time that these calls must be spread over."""
        heaviest = max(weights, default=1)
        whole = ((max(allowed // heaviest, 1) * heaviest, seconds) for allowed, seconds in self.windows)
        return max(((sum(weights) - 1e-6) // allowed * seconds for allowed, seconds in whole if weights), default=0)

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
                        self.pause(pause, f"for the service's quota of {allowed:,g} calls in {seconds / 60:g} min")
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
        wait, status = pause * 2**attempt, None
        try:
            response = client.get(request.url, params={**request.parameters, **secret})
        except httpx.HTTPError as error:
            problem = f"no answer ({type(error).__name__})"
            limit.failed(request.weight)
        else:
            status, problem = response.status_code, "a reply that is not weather"
            if status == 200 and check(response.content):
                return bytes(response.content)
            if status != 200:
                limit.failed(request.weight)
                problem = _reason(response)
            if status == 429 and problem.startswith(("Hourly", "Daily", "Monthly")):
                raise ServiceDownError(f"{problem} Run again then; downloads are kept.")
            if 300 <= status < 500 and status not in (408, 429):
                raise InputError(f"refused the request: {quoted(problem) if len(problem) < 80 else problem[:300]}.")
            asked = response.headers.get("retry-after", "")
            wait = float(asked) if asked.isdigit() else 30 * pause if problem.startswith("Minutely") else wait
        if attempt + 1 < ATTEMPTS:
            limit.pause(min(wait, _LONGEST_PAUSE), f"to ask again, after {problem[:80]}")
    failure = ServiceDownError if status is None or status in _BUSY else InputError
    raise failure(f"gave {problem[:200]}, {ATTEMPTS} times. Check the network, and run again; downloads are kept.")


def keep(path: Path, content: bytes) -> None:
    """Whole or not at all, also when two runs download the same request."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".partial", delete=False) as temporary:
        temporary.write(content)
        temporary.flush()
        os.fsync(temporary.fileno())
    Path(temporary.name).replace(path)
