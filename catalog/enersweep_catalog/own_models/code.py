"""A user's function, packed with all of the user's code that it needs, so that a worker needs none of their files."""

import hashlib
import inspect
import io
import linecache
import marshal
import pickle
import re
import site
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from enersweep_catalog.errors import InputError

_CACHED = type(cache(len))
_OURS = ("enersweep", "enersweep_flows", "enersweep_catalog", "enersweep_kernels")


@cache
def _installed_folders() -> tuple[str, ...]:
    here = Path(__file__).parents[3]
    libraries = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    ours = [str(here / folder) for folder in ("catalog", "flows", "kernels", "platform")]
    return (*libraries, *(str(Path(each, name)) for each in ours for name in _OURS), "<frozen")


def is_users_file(path: str) -> bool:
    return not path.startswith(_installed_folders()) and "site-packages" not in path


def is_users_module(name: str | None) -> bool:
    """One that is not installed, so that a worker cannot be expected to have it."""
    module = sys.modules.get(name or "")
    if module is None or name == "__main__":
        return True
    path = vars(module).get("__file__")
    return isinstance(path, str) and path.endswith(".py") and is_users_file(path)


def failure_text(error: BaseException, sources: Mapping[str, list[str]] | None = None) -> str:
    """What went wrong, at the user's own line."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [each for each in frames if each.filename in sources] if sources else []
    own = own or [each for each in frames if is_users_file(each.filename) and not each.filename.endswith(".pyx")]
    words = re.sub(r"\x1b\[[\d;]*m", "", str(getattr(error, "msg", error))).split()
    said = f"{type(error).__name__}: {' '.join(words)[:300]}".rstrip(". ")
    if isinstance(error, SyntaxError) and error.filename:
        return f"{Path(error.filename).name}, line {error.lineno}: {said}."
    return f"{_place(own[-1].filename, own[-1].lineno or 0, sources or {})}: {said}." if own else f"{said}."


def _place(path: str, line: int, sources: Mapping[str, list[str]]) -> str:
    lines = sources.get(path) or linecache.getlines(path)
    name = "a notebook cell" if "ipykernel_" in path or path.startswith("<ipython") else Path(path).name
    return f"{name}, line {line}" + (f" ({lines[line - 1].strip()[:200]})" if 0 < line <= len(lines) else "")


@dataclass(frozen=True)
class Code:
    packed: bytes
    digest: str
    """It changes with the function, its helpers and the values that they read."""
    sources: Mapping[str, list[str]]
    """The lines of the user's files, for messages."""
    place: str
    """Where the function starts."""

    @property
    def function(self) -> Callable[..., Any]:
        """A copy, also in the process that packed it: a run is the same wherever it is done."""
        try:
            return _unpacked(self.packed)
        except Exception as error:
            raise InputError(f"{self.place}: {failure_text(error)} Install what it needs on every worker.") from None


@lru_cache(maxsize=32)
def _unpacked(packed: bytes) -> Callable[..., Any]:
    return pickle.loads(packed)  # type: ignore[no-any-return]


def pack(function: Callable[..., Any], source: str = "") -> Code:
    """`source` is the text of the file that it came from."""
    buffer, digester = io.BytesIO(), _Digester()
    try:
        with _by_value():
            _Packer(buffer).dump(function)
        digest = digester.digest((function, source))
    except Exception as error:
        remedy = "Open files and connections inside the function."
        raise InputError(f"it cannot be sent to a worker ({type(error).__name__}: {error}). {remedy}") from None
    sources = {path: linecache.getlines(path) for path in sorted(digester.paths)}
    code = getattr(inspect.unwrap(getattr(function, "func", function)), "__code__", None)
    place = _place(code.co_filename, code.co_firstlineno, sources) if code else type(function).__name__
    return Code(buffer.getvalue(), digest[:16], sources, place)


@contextmanager
def _by_value() -> Iterator[None]:
    known = cloudpickle.list_registry_pickle_by_value()
    names = [name for name in list(sys.modules) if name != "__main__" and name not in known and is_users_module(name)]
    modules = [module for name in names if getattr(module := sys.modules[name], "__name__", None) == name]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _cached_again(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    return lru_cache(**settings)(function)


def _is_jitted(item: Any) -> bool:
    return type(item).__module__.startswith("numba") and hasattr(item, "py_func")


def _jitted_again(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Without Numba's cache on disk, which the copy would spoil for the user's own imports."""
    import numba

    return numba.jit(**options)(function)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, CodeType):  # cloudpickle leaves out the file's name, which messages need
            return marshal.loads, (marshal.dumps(item),)
        if _is_jitted(item) and is_users_module(item.py_func.__module__):
            return _jitted_again, (item.py_func, item.targetoptions)
        if isinstance(item, _CACHED) and is_users_module(item.__module__):  # else it would go by name
            return _cached_again, (item.__wrapped__, item.cache_parameters())
        return super().reducer_override(item)


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(each) for each in code.co_consts if isinstance(each, CodeType)))


class _Digester:
    """A hash that, unlike a pickle's, is the same in every process and every notebook kernel."""

    def __init__(self) -> None:
        self.paths: set[str] = set()
        self._seen: dict[int, Any] = {}

    def digest(self, item: Any) -> str:
        buffer = io.BytesIO()
        pickler = type("Pickler", (_Packer,), {"persistent_id": staticmethod(self._stand_in)})(buffer)
        pickler.fast = True  # whether two equal texts are one object must not count
        try:
            pickler.dump(item)
        except (ValueError, RecursionError, pickle.PicklingError):  # it refers to itself
            (pickler := type(pickler)(buffer := io.BytesIO())).dump(item)
        return hashlib.sha256(buffer.getvalue()).hexdigest()

    def _stand_in(self, item: Any) -> str | None:
        if isinstance(item, set | frozenset):
            return str(sorted(map(self.digest, item)))
        if isinstance(item, CodeType):
            return self.digest((item.co_code, item.co_consts, item.co_names, item.co_varnames))
        if isinstance(item, _CACHED) or _is_jitted(item):
            return self.digest(item.__wrapped__)
        if not isinstance(item, FunctionType | ModuleType | type):
            return None
        module = item.__name__ if isinstance(item, ModuleType) else item.__module__
        name = item.__name__ if isinstance(item, ModuleType) else item.__qualname__
        if not is_users_module(module):
            return f"{module}:{name}"
        if id(item) in self._seen:
            return name
        self._seen[id(item)] = item
        return self.digest((name, self._parts(item)))

    def _parts(self, item: FunctionType | ModuleType | type) -> Any:
        own = {key: each for key, each in sorted(vars(item).items()) if not key.startswith(("__", "_abc_"))}
        if isinstance(item, type):
            methods = {key: each for key, each in vars(item).items() if isinstance(each, FunctionType)}
            return item.__bases__, own | methods
        if isinstance(item, ModuleType):
            return own
        self.paths.add(item.__code__.co_filename)
        read = {name: item.__globals__[name] for name in sorted(_names(item.__code__)) if name in item.__globals__}
        cells = []
        for cell in item.__closure__ or ():
            with suppress(ValueError):  # not yet filled
                cells.append(cell.cell_contents)
        return item.__code__, item.__defaults__, item.__kwdefaults__, cells, read, own
