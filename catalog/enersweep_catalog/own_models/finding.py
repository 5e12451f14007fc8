"""Finds the function that a study's `model` names. Nothing else in enersweep runs a user's code to find it."""

import importlib
import inspect
import linecache
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import reduce
from importlib.metadata import entry_points
from importlib.util import decode_source, find_spec
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.own_models.code import Code, failure_text, is_users_module, pack

ENTRY_POINTS = "enersweep.models"


def registered() -> dict[str, str]:
    """The models of installed packages, as `module:function` by name. None of them is imported."""
    return {entry.name: f"{entry.module}:{entry.attr}" for entry in entry_points(group=ENTRY_POINTS)}


def find_code(written: str, folder: str | None) -> Code:
    """From `file.py:function` or `package.module:function`. `folder` is the study's; None for an installed model."""
    where, _, name = (part.strip() for part in written.rpartition(":"))
    if (folder and files.is_url(folder)) or files.is_url(written):
        raise InputError(
            "code runs only from this machine's own files. Read the study and its code, and save them here."
        )
    if not where or not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"name the function too, as in {written.rstrip(':')}:plant.")
    path = Path(files.locate(folder or ".", where)) if where.endswith(".py") else None
    content = files.read_bytes(str(path)) if path else b""
    with _importing_from(str(path.parent) if path else folder):
        try:
            module = _run_file(path, content) if path else importlib.import_module(where)
        except (Exception, SystemExit) as error:
            raise InputError(f"{where} could not be imported. {failure_text(error)}") from None
        try:
            function = reduce(getattr, name.split("."), module)
        except AttributeError:
            own = [key for key, each in vars(module).items() if isinstance(each, FunctionType)]
            raise InputError(f"{where} has no function {quoted(name)}. {suggest(name, own)}") from None
        if not callable(function):
            raise InputError(f"{name} in {where} is not a function. Name one.")
        return pack(function, _source(module, function) if path is None else decode_source(content))


def _source(module: ModuleType, function: Any) -> str:
    with suppress(OSError, TypeError):
        return inspect.getsource(inspect.getmodule(function) or module)
    return ""


def _run_file(path: Path, content: bytes) -> ModuleType:
    """Under the name that an import would give it, which Numba's cache records, unless that is taken."""
    taken = path.stem in sys.modules or getattr(find_spec(path.stem.partition(".")[0]), "origin", None) != str(path)
    module = ModuleType(f"_enersweep_own_{path.stem}" if taken else path.stem)
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(content, path, "exec", dont_inherit=True), vars(module))
    return module


@contextmanager
def _importing_from(folder: str | None) -> Iterator[None]:
    """The user's modules are forgotten afterwards, so that the next run sees their edits."""
    before, path, caching = set(sys.modules), list(sys.path), sys.dont_write_bytecode
    sys.path += [folder] if folder else []  # last, so that a file such as `random.py` hides no library
    sys.dont_write_bytecode = True  # cached bytecode misses an edit made within the same second
    importlib.invalidate_caches()
    linecache.checkcache()
    try:
        yield
    finally:
        sys.path[:], sys.dont_write_bytecode = path, caching
        for name in [name for name in sys.modules.keys() - before if is_users_module(name)]:
            del sys.modules[name]
