"""What changed between two cubes: their inputs, then their results."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from enersweep.best import best_options
from enersweep.queries.variables import loaded
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import listed
from enersweep_flows.analyses.datasets import slabs

_SITES_PER_READ = 2000
_WORKINGS = ("run", "sums", "draws")
# Another processor may round differently.
_SAME = 1e-9


def _named(item: dict[str, Any], number: int) -> tuple[Any, Any]:
    if len(item) == 1 and "method" not in item:
        return next(iter(item.items()))
    return item.get("method") or next(iter(item), number), item


def _flat(value: Any, path: str = "") -> dict[str, Any]:
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = dict(map(_named, value, range(len(value)))) | {"count": len(value)}
    if isinstance(value, dict) and value:
        return {
            key: leaf for name, item in value.items() for key, leaf in _flat(item, f"{path}.{name}".lstrip(".")).items()
        }
    return {path: value}


def _changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    return ((key, old.get(key), new.get(key)) for key in {**old, **new} if old.get(key) != new.get(key))


def _shared(a: StoredCube, b: StoredCube, dim: str) -> tuple[Any, Any]:
    """The positions in each cube of the labels that both have."""
    found = b.root.indexes[dim].get_indexer(a.root.indexes[dim])
    return np.flatnonzero(found >= 0), found[found >= 0]


def _differ(old: Any, new: Any) -> Any:
    numeric = old.dtype.kind == new.dtype.kind == "f"
    return (
        ~np.isclose(old, new, rtol=_SAME, atol=0, equal_nan=True)
        if numeric
        else old.astype(str) != new.astype(str)
        if old.dtype.kind != "T" or new.dtype.kind != "T"
        else old != new
    )


def input_changes(a: StoredCube, b: StoredCube) -> list[dict[str, Any]]:
    studies = [_flat({key: value for key, value in cube.study.items() if key != "sites"}) for cube in (a, b)]
    rows = list(_changes(*studies))
    for attribute, label in (("input_hashes", "file"), ("versions", "version of")):
        found = _changes(*(json.loads(cube.attrs[attribute]) for cube in (a, b)))
        rows += [(f"{label} {key}", old and old[:12], new and new[:12]) for key, old, new in found]
    names = [set(cube.root.indexes["site"]) for cube in (a, b)]
    if names[0] != names[1]:
        rows.append(
            (
                "sites in one only",
                listed(sorted(names[0] - names[1])) or None,
                listed(sorted(names[1] - names[0])) or None,
            )
        )
    here, there = _shared(a, b, "site")
    columns = [{str(name) for name, item in cube.root.coords.items() if item.dims == ("site",)} for cube in (a, b)]
    rows += [
        (name, "present" if name in columns[0] else None, "present" if name in columns[1] else None)
        for name in sorted(columns[0] ^ columns[1])
    ]
    for name in sorted(columns[0] & columns[1]):
        old, new = a.root[name].to_numpy()[here], b.root[name].to_numpy()[there]
        if (changed := np.flatnonzero(_differ(old, new))).size:
            sites = listed(a.root.indexes["site"][here[changed]], 1)
            rows.append((f"{name} at {sites}", old.tolist()[changed[0]], new.tolist()[changed[0]]))
    return [{"input": key, "before": old, "after": new} for key, old, new in rows]


def result_changes(a: StoredCube, b: StoredCube) -> list[dict[str, Any]]:
    """Over the cells that both have. A sweep that only one has is compared with the other's single value."""
    picks = {str(dim): _shared(a, b, str(dim)) for dim in a.root[a.objective].dims if dim in b.root.dims}
    if all(set(cube.root[cube.objective].dims) - set(picks) for cube in (a, b)):
        return []  # each has a sweep of its own, so no cell has a counterpart
    rows = []
    for name in (name for name in a.root.data_vars if name in b.root and all(len(pair[0]) for pair in picks.values())):
        cells = changed = 0
        largest, where, sums = 0.0, "", np.zeros(3)
        for start in range(0, len(picks["site"][0]), _SITES_PER_READ):
            span = {
                dim: [side[start : start + _SITES_PER_READ] if dim == "site" else side for side in pair]
                for dim, pair in picks.items()
            }
            parts = [
                loaded(cube.root[name].isel({dim: pair[side] for dim, pair in span.items()}).reset_coords(drop=True))
                for side, cube in enumerate((a, b))
            ]
            old = parts[0].broadcast_like(parts[1]).transpose(*picks, ...)
            before, after = old.to_numpy(), parts[1].broadcast_like(old).transpose(*old.dims).to_numpy()
            both, differs = ~np.isnan(before + after), _differ(before, after)
            cells, changed = cells + int((~(np.isnan(before) & np.isnan(after))).sum()), changed + int(differs.sum())
            sums += [before[both].sum(), after[both].sum(), both.sum()]
            shares = np.divide(
                after - before, np.abs(before), out=np.zeros(before.shape), where=both & differs & (before != 0)
            )
            cell = np.unravel_index(np.abs(shares).argmax(), shares.shape)
            if abs(shares[cell]) > abs(largest):
                largest, where = (
                    float(shares[cell]),
                    ", ".join(str(old[dim].to_numpy()[i]) for dim, i in zip(old.dims, cell, strict=True)),
                )
        means = (sums[:2] / sums[2]).tolist() if sums[2] else [None, None]
        row = {"output": name, "units": a.root[name].attrs["units"], "cells": cells, "changed": changed}
        rows.append(row | {"mean_before": means[0], "mean_after": means[1], "largest_change": largest, "at": where})
    return rows


def _is_changed(old: Any, new: Any) -> bool:
    if old.dims != new.dims or old.shape != new.shape:
        return True
    pairs = zip(slabs(old), slabs(new), strict=True) if old.ndim and old.size else [(old.to_numpy(), new.to_numpy())]
    return any(np.any(_differ(*pair)) for pair in pairs)


def changed_groups(a: StoredCube, b: StoredCube) -> list[str]:
    """The groups below the root that only one has, or that differ in a label or a value."""

    def differs(group: str) -> bool:
        if group not in a.groups or group not in b.groups:
            return True
        old, new = a.group(group), b.group(group)
        own = {*old.data_vars, *old.indexes}
        return own != {*new.data_vars, *new.indexes} or any(_is_changed(old[name], new[name]) for name in own)

    return [name for name in sorted({*a.groups, *b.groups}) if name.split("/")[0] not in _WORKINGS and differs(name)]


def diff(a: StoredCube, b: StoredCube) -> dict[str, Any]:
    best = [
        rows[0][: len(cube.root[cube.objective].dims) + 1] if (rows := best_options(cube, 1)[2]) else None
        for cube in (a, b)
    ]
    return {
        "inputs": input_changes(a, b),
        "results": result_changes(a, b),
        "changed_groups": changed_groups(a, b),
        "best_before": best[0],
        "best_after": best[1],
    }
