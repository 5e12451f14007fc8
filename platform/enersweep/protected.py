"""Keeps an output from replacing a study, a study's input or part of a cube."""

import fnmatch
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from enersweep_catalog import files
from enersweep_catalog.cube.location import enclosing_cube, filesystem
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError
from enersweep_catalog.study.document import MAX_STUDY_BYTES
from enersweep_catalog.tables.text import decode

_STUDIES_READ = 50


def refuse_protected(location: str, cube: StoredCube | None = None, hashes: Mapping[str, str] | None = None) -> None:
    """The inputs are those of `cube`, those with these `hashes`, and whatever a study nearby names."""
    if around := enclosing_cube(location):
        what = f"lies inside the cube {files.shown(around)}"
    elif not _is_file(location):
        return
    elif _study_in(location):
        what = "is a study"
    elif _is_input(location, cube, {**(hashes or {}), **json.loads(cube.attrs["input_hashes"] if cube else "{}")}):
        what = "is an input of a study"
    else:
        return
    raise InputError(f"{files.without_secrets(location)} {what}, so it is left alone. Choose another --out.")


def _is_file(location: str) -> bool:
    system, path = filesystem(location)
    return bool(system.isfile(path))


def _study_in(location: str) -> dict[str, Any] | None:
    from ruamel.yaml import YAML
    from ruamel.yaml.error import YAMLError

    with suppress(InputError, YAMLError, RecursionError, ValueError):
        text = decode(files.read_bytes(location, MAX_STUDY_BYTES), location)
        content = YAML(typ="safe").load(text) if "technologies" in text else None
        return content if isinstance(content, dict) and "technologies" in content else None
    return None


def _texts(value: Any, seen: set[int]) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list) and id(value) not in seen:  # aliases may repeat a part many times
        seen.add(id(value))
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each, seen)


def _is_input(location: str, cube: StoredCube | None, hashes: Mapping[str, str]) -> bool:
    """By its content or, as it may have been edited since, by its name from a study's folder."""
    if files.digest(location) in hashes.values() or files.without_secrets(location) in hashes:
        return True
    if files.is_url(location):
        return False
    target, own = Path(location).resolve(), [*hashes, *_texts(cube.study if cube else {}, set())]
    folders = {Path.cwd(), *target.parents[:3], *(Path(cube.location).parents[:2] if cube else ())}
    named = [(Path.cwd(), text) for text in own]
    for folder in folders:
        for path in islice((p for ending in ("yaml", "yml") for p in folder.glob(f"*.{ending}")), _STUDIES_READ):
            if path.is_file() and (study := _study_in(str(path))):
                named += [(folder, text) for text in (*own, *_texts(study, set()))]
    written = {(folder, text.partition("#")[0]) for folder, text in named if "." in text and "\0" not in text}
    places = (os.path.realpath(files.locate(str(folder), text)) for folder, text in written)
    return any(str(target) == place or fnmatch.fnmatchcase(str(target), place) for place in places)
