"""Reads a cell's draws from the hours run at a few nodes of its uncertain hourly inputs, and checks that."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from enersweep_catalog.weather.batch import WeatherBatch
from enersweep_kernels.arrays import Floats, Integers
from enersweep_kernels.uncertainty.response import interpolate, sparse_grid

TOLERANCE = 1e-3
# A few checks can miss the worst draw, so nodes are added until those are well inside the tolerance.
_AIM, _LAST_AIM = 0.3 * TOLERANCE, 0.6 * TOLERANCE
# Where checks lie between two corners of the inputs' range. A response that needs many nodes is rough, and gets more.
_CHECKS, _MANY_NODES = 6, 60
_PLACES = np.concatenate([[0.07, 0.19, 0.37, 0.58, 0.77, 0.93], np.linspace(0.03, 0.98, 18)])
_FIRST_LEVEL, _LAST_LEVEL = 2, 9
_MOST_NODES, _MOST_INPUTS = 1200, 20
# A response must save this many times the runs that it takes.
_LEAST_GAIN = 3

Run = Callable[[WeatherBatch, Integers, Floats], Mapping[str, Floats]]
"""From a batch, its sites' places among those asked for, and (sites, input, point) values to (sites, point, ...)."""


class Responses(NamedTuple):
    outputs: dict[str, Floats]
    """(sites, row, ...)."""
    error: Floats
    """Each site's worst relative error in the check; NaN where every row's hours were run."""


def usual_runs(inputs: int, rows: int) -> int:
    return min(len(sparse_grid(inputs, _FIRST_LEVEL + 1).nodes) + _CHECKS, rows) if inputs < 8 else rows


def exactly(run: Run, batch: WeatherBatch, sites: Integers, values: Floats) -> dict[str, Floats]:
    """Each distinct row is run once."""
    flat = np.vstack([np.zeros(values.shape[-1]), *values])
    _, first, index = np.unique(flat, axis=1, return_index=True, return_inverse=True)
    found = run(batch, sites, values[..., first])
    return {name: each[:, index.ravel()] for name, each in found.items()}


def respond(
    run: Run, batch: WeatherBatch, values: Floats, powers: Collection[str], shares: Collection[str]
) -> Responses:
    """Outputs at (sites, input, row) values. Each site takes the first level that passes its own check.

    `powers` are the outputs that go as powers of the inputs, and `shares` those that are shares of the energy.
    """
    sites, inputs, _ = values.shape
    pending, error, outputs = np.arange(sites), np.full(sites, np.nan), dict[str, Floats]()

    def keep(places: Integers, found: Mapping[str, Floats]) -> None:
        for name, each in found.items():
            if places.size == sites:
                outputs[name] = each
            else:
                outputs.setdefault(name, np.empty((sites, *each.shape[1:])))[places] = each

    def part() -> WeatherBatch:
        return batch if pending.size == sites else batch.part(pending)

    levels = _levels(batch, values)
    low, high = values.min(axis=-1, keepdims=True), values.max(axis=-1, keepdims=True)
    middle, reach = (high + low) / 2, (high - low) / 2
    points = (values - middle) / reach
    checked = _spread_rows(points) if levels else np.empty((sites, 0), np.int64)
    exact, at_nodes, checks, done = dict[str, Floats](), dict[str, Floats](), 0, 0
    for level in levels:
        nodes = sparse_grid(inputs, level).nodes.T
        due = _PLACES.size if nodes.shape[1] > _MANY_NODES or level == levels[-1] else _CHECKS
        rows = np.take_along_axis(values, checked[:, None, checks:due], -1)
        wanted = np.concatenate([rows, (middle + reach * nodes[:, done:]).clip(low, high)], axis=-1)
        for name, each in run(part(), pending, wanted[pending]).items():
            for kept, new in ((exact, each[:, : due - checks]), (at_nodes, each[:, due - checks :])):
                kept[name] = np.concatenate([kept[name], new], axis=1) if done else new
        checks, done = due, nodes.shape[1]
        read = _read(level, at_nodes, np.take_along_axis(points[pending], checked[pending, None, :due], -1), powers)
        worst = _worst_error(read, exact, shares)
        passed = worst <= (_LAST_AIM if level == levels[-1] else _AIM)
        if passed.any():
            error[pending[passed]] = worst[passed]
            own = {name: each[passed] for name, each in at_nodes.items()}
            keep(pending[passed], _read(level, own, points[pending[passed]], powers))
        pending = pending[~passed]
        exact, at_nodes = ({name: each[~passed] for name, each in kept.items()} for kept in (exact, at_nodes))
        if not pending.size:
            return Responses(outputs, error)
    keep(pending, exactly(run, part(), pending, values[pending]))
    return Responses(outputs, error)


def _levels(batch: WeatherBatch, values: Floats) -> list[int]:
    """Those that are worth trying. There are none for inputs that take only a few values."""
    _, inputs, rows = values.shape
    sample = np.sort(values[..., :256], axis=-1)
    kinds = 1 + np.count_nonzero(np.diff(sample), axis=-1)
    if inputs > _MOST_INPUTS or batch.alike(kinds.prod(axis=1, dtype=float) <= 32):
        return []
    levels: list[int] = []
    for level in range(_FIRST_LEVEL, _LAST_LEVEL + 1):
        if len(sparse_grid(inputs, level).nodes) + _CHECKS > min(rows / _LEAST_GAIN, _MOST_NODES):
            break
        levels.append(level)
    return levels


def _spread_rows(points: Floats) -> Integers:
    """(sites, check): real rows, from near one corner of the inputs' range to the other, and off its nodes."""
    along = points.sum(axis=1)
    low, high = along.min(axis=1, keepdims=True), along.max(axis=1, keepdims=True)
    targets = low + (high - low) * _PLACES
    return np.column_stack([np.abs(along - target[:, None]).argmin(axis=1) for target in targets.T])


def _read(level: int, at_nodes: Mapping[str, Floats], points: Floats, powers: Collection[str]) -> dict[str, Floats]:
    found = {}
    for name, each in at_nodes.items():
        table = each.reshape(*each.shape[:2], -1).swapaxes(1, 2)
        logged = np.asarray((table > 0).all(axis=(1, 2)) & (name in powers))
        values = interpolate(level, np.log(table, out=table.copy(), where=logged[:, None, None]), points)
        if logged.all():
            np.exp(values, out=values)
        else:
            values[logged] = np.exp(values[logged])
            np.maximum(values, np.minimum(table.min(axis=-1, keepdims=True), 0), out=values)
        found[name] = values.swapaxes(1, 2).reshape(len(each), -1, *each.shape[2:])
    return found


def _worst_error(read: Mapping[str, Floats], exact: Mapping[str, Floats], shares: Collection[str]) -> Floats:
    """A value below the site's usual one is judged against that: in the calmest draws, one hour is a thousandth.

    A share's error counts as the energy that it stands for.
    """
    errors = []
    for name, each in exact.items():
        size = np.abs(exact["capacity_factor"] if name in shares else each)
        scale = np.maximum(size, size.mean(axis=1, keepdims=True) + 1e-12)
        error = np.abs(read[name] - each) * (size if name in shares else 1) / scale
        errors.append(np.nan_to_num(error, nan=np.inf).reshape(len(each), -1).max(axis=1))
    return np.asarray(np.max(errors, axis=0))
