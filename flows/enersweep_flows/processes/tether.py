"""Child processes that end with their parent, however it ends.

Each child watches its standard input, which the system closes even when the parent is killed.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Mapping
from typing import IO


def start(module: str, *arguments: str, environment: Mapping[str, str], log: IO[bytes]) -> subprocess.Popen[bytes]:
    # In a session of its own, Ctrl-C reaches only the parent, which then stops its children in order.
    # -P keeps a user's files in the working folder from shadowing modules.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        env=dict(environment),
        start_new_session=True,
    )


def stop(child: subprocess.Popen[bytes]) -> None:
    child.kill()
    child.communicate()


def last_words(log: IO[bytes]) -> str:
    log.seek(0)
    return " ".join(log.read()[-2000:].decode(errors="replace").strip().splitlines()[-2:]) or "no message"


def hold_on() -> None:
    """Called first in the child."""
    # On Windows, a read that waits on standard input itself blocks the loading of NumPy's libraries.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def exit_with_parent() -> None:
        os.read(pipe, 1)
        os._exit(0)

    threading.Thread(target=exit_with_parent, daemon=True).start()
