"""Whether a study still gives the cells that a cube holds, and if not, which keys changed them."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from enersweep_catalog.cube import FORMAT_VERSION
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.cube.store import CheckedStore
from enersweep_catalog.errors import listed, quoted
from enersweep_catalog.sites import is_text
from enersweep_flows.block_tasks import unless_torn
from enersweep_flows.layout import site_coordinates
from enersweep_flows.plan import Plan
from enersweep_kernels.arrays import Array, Integers

# These add to a cube, or describe it. None changes a cell that it holds.
_HARMLESS = ("name", "description", "sites", "objective", "sensitivity", "analyses")
_ORDERED = ("technologies", "sweep")
_ABSENT = object()


def what_changed(plan: Plan, cube: StoredCube) -> list[str]:
    """Empty if every finished cell still stands."""
    old, new = json.loads(cube.attrs.get("study", "{}")), json.loads(plan.resolved)
    keys = [key for key in {**new, **old} if key not in (*_HARMLESS, "outputs")]
    found = [text for key in keys for text in _differences(key, old.get(key, {}), new.get(key, {}))]
    found = found or list(_differences("outputs", old.get("outputs"), new["outputs"]))
    if found:
        return found
    if "basis" not in cube.attrs or cube.attrs["format_version"] != FORMAT_VERSION or not cube.nodes:
        return ["its sites or analyses, and this cube is too old or too unfinished to be added to"]
    basis = json.loads(cube.attrs["basis"])
    found += [
        f"the version of {name}" for name, each in plan.basis.versions.items() if basis["versions"].get(name) != each
    ]
    found += ["the project years that are drawn"] * (basis["years"] != plan.basis.years)
    sites: list[str] | None = unless_torn(lambda: list(_site_differences(plan, cube)))
    return found + (["its sites, which are damaged"] if sites is None else sites)


def _shown(value: Any) -> str:
    text = "nothing" if value is _ABSENT else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 40 else f"{text[:40]}…"


def _differences(key: str, old: Any, new: Any) -> Iterator[str]:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        if isinstance(old, dict) or isinstance(new, dict):
            yield f"{key} ({'added' if old is _ABSENT else 'removed' if new is _ABSENT else 'rewritten'})"
        elif key.endswith(".model's source") and old != new:
            yield key.removesuffix("'s source") + " (its code, or a value that it reads, has changed)"
        elif old != new:
            yield f"{key} ({_shown(old)} then, {_shown(new)} now)"
        return
    for name in {**new, **old}:
        yield from _differences(f"{key}.{name}", old.get(name, _ABSENT), new.get(name, _ABSENT))
    ordered = key in _ORDERED or (key.count(".") == 1 and key.startswith("sweep.") and "step" not in new)
    if ordered and old.keys() == new.keys() and list(old) != list(new):
        yield f"the order of {key}"


def earlier_rows(plan: Plan, cube: StoredCube) -> Integers:
    """Each of the study's sites' place in the cube; -1 for a new one."""
    places = {name: row for row, name in enumerate(CheckedStore(cube).array("site")[...].tolist())}
    return np.array([places.get(name, -1) for name in plan.study.sites.names.tolist()], np.int64)


def _site_differences(plan: Plan, cube: StoredCube) -> Iterator[str]:
    store, rows, new = CheckedStore(cube), earlier_rows(plan, cube), site_coordinates(plan.study)
    kept, names = rows >= 0, store.array("site")[...]
    if kept.sum() < names.size:
        yield f"sites (it lacks {listed(np.delete(names, rows[kept]), 3)})"
        return
    old = [path for path, node in cube.nodes.items() if "/" not in path and node.get("dimension_names") == ["site"]]
    surveyed = {f"site_{column}" for column in (plan.land.columns if plan.land else ())}  # they follow from `land`
    for name in (name for name in dict.fromkeys([*new, *old]) if name not in surveyed):
        then = store.array(name)[...][rows[kept]] if name in old else None
        now = new[name].values[kept] if name in new else None
        differs = _comparable(then, kept.sum()) != _comparable(now, kept.sum())
        if name in ("latitude", "longitude") and then is not None and now is not None:
            differs &= ~np.isnan(then + now)  # unknown while a site's file cannot be read
        if differs.any():
            yield f"sites ({name.removeprefix('site_')} of {quoted(names[rows[kept][differs.argmax()]])})"


def _comparable(values: Array | None, size: int) -> Array:
    """A column that a table lacks is one that is empty."""
    if values is None:
        return np.full(size, "", object)
    return values.astype(object) if is_text(values) else np.where(np.isnan(values), "", values.astype(object))
