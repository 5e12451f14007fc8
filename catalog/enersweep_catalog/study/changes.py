"""A key of a study changed for one run, as by `--set`."""

import re
from typing import Any

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.study.document import Document, Path

# Their entries have names of the user's own, so a slip would add one, and no later check would see it.
_NAMED = ("technologies", "uncertain", "sweep", "derived")


def change(document: Document, key: str, value: Any) -> None:
    """`key` is dotted, with a list's entries counted from 0. A value of None removes the key."""
    *outer, last = re.sub(r"\[(\d+)\]", r".\1", key.strip()).split(".")
    inner, path = document.data, Path()
    for part in outer:
        step = _step(inner, part, key, path)
        if isinstance(inner, dict) and inner.get(step) is None:
            if path and path[0] in _NAMED and len(path) <= 1 + (path[0] == "sweep") and step not in inner:
                raise InputError(f"--set {key}: {path[-1]} has no {quoted(part)}. {suggest(part, inner)}")
            inner[step] = {}
        inner, path = inner[step], (*path, step)
    step = _step(inner, last, key, path)
    if value is None and isinstance(inner, dict) and step not in inner:
        raise InputError(f"--set {key}: there is no such key to remove. Give a value. {suggest(last, inner)}")
    if value is None:
        del inner[step]
    else:
        inner[step] = value
    path = (*path, step)
    document.changed.add(path)
    document.spellings = {own: text for own, text in document.spellings.items() if own[: len(path)] != path}


def _step(inner: Any, part: str, key: str, path: Path) -> Any:
    where = ".".join(map(str, path)) or "the study"
    if isinstance(inner, list):
        if not part.isdecimal() or int(part) >= len(inner):
            raise InputError(f"--set {key}: {where} is a list. Give a place from 0 to {len(inner) - 1}, or a new list.")
        return int(part)
    if not isinstance(inner, dict) or not part:
        raise InputError(f"--set {key}: {where} has no key {quoted(part)}. Set {where} as a whole.")
    return part
