"""Users' files, on disk or at a URL. Every input is read through this module."""

import gzip
import hashlib
import io
import os
import posixpath
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from importlib.util import find_spec
from pathlib import Path
from typing import IO, ParamSpec, TypeVar

from enersweep_catalog.cube.failures import may_pass, until_it_passes
from enersweep_catalog.errors import InputError, readable_size, suggest

MAX_FILE_BYTES = 128_000_000
DATA = Path(__file__).parent / "data"
# Locations that each machine resolves in its own installation.
_PACKAGED = re.compile(r"(builtin|pvlib):([\w./-]+)")
_URL = re.compile(r"[a-zA-Z][\w+.-]+(://|::)")
_copies: ContextVar[Mapping[str, str] | None] = ContextVar("copies", default=None)


Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _PassingFaultError(InputError):
    """A URL's server failed in a way that may not last."""


def read_may_pass(error: Exception) -> bool:
    """Whether a failed read of a URL is worth another try."""
    return may_pass(error) and not isinstance(error, FileNotFoundError)


def patiently(read: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a function that uses `opened`: starts it again after a server's passing fault."""

    @wraps(read)
    def tried(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        return until_it_passes(lambda: read(*arguments, **options), lambda error: isinstance(error, _PassingFaultError))

    return tried


def is_url(location: str) -> bool:
    return bool(_URL.match(location))


def is_local(location: str) -> bool:
    """Whether only machines that share this one's disk can read `location`."""
    return not is_url(location) and not _PACKAGED.fullmatch(location)


def without_secrets(text: str) -> str:
    """`text` with the user, password and query string of each URL in it left out."""
    text = re.sub(r"(://)[^/\s]*@", r"\1", text)
    return re.sub(r"(://[^\s?]*)\?[^\s\"']*", r"\1", text)


def home() -> Path:
    """Where enersweep keeps its own state: downloads and the embedded Prefect server's database."""
    import platformdirs

    return Path(os.environ.get("ENERSWEEP_HOME") or platformdirs.user_data_dir("enersweep")).absolute()


def locate(folder: str, written: str) -> str:
    """The location of a path written in a file that lies in `folder`."""
    written = written.strip()
    if not is_local(written):
        return written
    path = Path(os.path.expanduser(written.replace("\\", "/")))  # noqa: PTH111 (never raises)
    if is_url(folder) and not path.is_absolute():
        scheme, _, rest = folder.partition("://")
        return f"{scheme}://{posixpath.normpath(posixpath.join(rest, path.as_posix()))}"
    return os.path.normpath(Path(folder, path).absolute())


def folder_of(location: str) -> str:
    location = reachable(location)
    if not is_url(location):
        return str(Path(location).absolute().parent)
    folder = location.rpartition("/")[0]
    return folder if is_url(folder) else f"{folder}/"


def shown(location: str) -> str:
    """A location as messages and cubes name it."""
    return without_secrets(location).replace("\\", "/").rstrip("/").rpartition("/")[2] or location


@contextmanager
def copies_at(copies: Mapping[str, str]) -> Iterator[None]:
    """Read these files from their copies, on a machine that lacks the originals."""
    token = _copies.set(copies)
    try:
        yield
    finally:
        _copies.reset(token)


def reachable(location: str) -> str:
    """The path or URL at which this process can open `location`."""
    packaged = _PACKAGED.fullmatch(location)
    if not packaged:
        return (_copies.get() or {}).get(location, location)
    spec = find_spec("pvlib") if packaged[1] == "pvlib" else None
    return str((Path(spec.origin).parent / "data" if spec and spec.origin else DATA) / packaged[2])


def require(location: str) -> None:
    """Refuse a local file that is not there. A URL is tried when it is read."""
    if is_url(reachable(location)):
        return
    path = Path(reachable(location))
    if not os.path.exists(path):  # noqa: PTH110 (also false for a name that is too long)
        siblings = [entry.name for entry in path.parent.iterdir()] if os.path.isdir(path.parent) else []  # noqa: PTH112
        hint = suggest(path.name, siblings)
        remedy = hint if hint.startswith("Did") else "Check the path."
        raise InputError(f"no file {path}. {remedy}")


@contextmanager
def opened(location: str) -> Iterator[IO[bytes]]:
    target = reachable(location)
    require(location)
    if not is_url(target) and not Path(target).is_file():
        raise InputError(f"{target} is not a file. Name the file itself.")
    try:
        if is_url(target):
            import fsspec

            with fsspec.open(target, "rb") as stream:
                yield stream
        else:
            with Path(target).open("rb") as stream:
                yield stream
    except InputError:
        raise
    except Exception as error:  # each file system raises its own kinds
        reason = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        kind = _PassingFaultError if is_url(target) and read_may_pass(error) else InputError
        raise kind(without_secrets(f"cannot read {location}: {reason}")) from None


@patiently
def read_bytes(location: str, limit: int = MAX_FILE_BYTES) -> bytes:
    """A file's content, unpacked if it is gzip. Either form is refused past `limit` bytes."""
    with opened(location) as stream:
        size = getattr(stream, "size", None) if is_url(reachable(location)) else os.fstat(stream.fileno()).st_size
        content = b"" if size and size > limit else stream.read(size or limit + 1)
    if content[:2] == b"\x1f\x8b":
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(content)) as packed:
                pieces = iter(lambda: packed.read(1 << 20) if packed.tell() <= limit else b"", b"")
                content = b"".join(pieces)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{shown(location)}: the gzip data is cut short or damaged. Copy it again.") from None
    if max(len(content), size or 0) > limit:
        raise InputError(
            f"{shown(location)}: larger than the limit of {readable_size(limit)}, unpacked. "
            "Keep only the rows and columns that the study needs."
        )
    return content


@patiently
def digest(location: str) -> str:
    """SHA-256 of a file as it is stored."""
    checksum = hashlib.sha256()
    with opened(location) as stream:
        while piece := stream.read(1 << 20):
            checksum.update(piece)
    return checksum.hexdigest()
