"""The best options of a cube, for the end of a run."""

from collections.abc import Mapping

import numpy as np

from enersweep.places import buildable
from enersweep_catalog.cube.reader import StoredCube

_VALUES_PER_READ = 2_000_000


def best_options(
    cube: StoredCube, count: int = 8, held: Mapping[str, int] | None = None
) -> tuple[str, list[str], list[list[object]]]:
    """A title, headings and rows. Each site and technology appears once, at its best sweep values.

    `held` fixes some sweeps, by position.
    """
    objective = cube.root[cube.objective]
    sign = -1 if objective.attrs.get("better") == "higher" else 1
    found: list[tuple[float, tuple[int, ...]]] = []
    kept = buildable(cube)
    step = max(1, _VALUES_PER_READ * len(objective) // objective.size)
    for start in range(0, len(objective), step):
        values = objective.variable[start : start + step].to_numpy().copy()
        values[:, ~np.array(cube.ranked(cube.objective))] = np.nan
        values[~kept[start : start + step]] = np.nan
        values[cube.misses_target(cube.objective, {"site": slice(start, start + step)})] = np.nan
        for name, position in (held or {}).items():
            along = np.moveaxis(values, objective.get_axis_num(name), 0)
            along[np.arange(len(along)) != position] = np.nan
        scores = np.nan_to_num(sign * values, nan=np.inf).reshape(values.shape[0] * values.shape[1], -1)
        flat = np.arange(len(scores)) * scores.shape[1] + scores.argmin(axis=1)
        for index in flat[np.argsort(scores.min(axis=1), kind="stable")[:count]]:
            site, *others = map(int, np.unravel_index(index, values.shape))
            found.append((float(scores.item(index)), (start + site, *others)))
    uncertain = cube.study["sampling"]["draws"] > 1
    levels = (["q10", "q90"] if sign == 1 else ["q90", "q10"]) * uncertain
    levels += ["undefined"] * uncertain
    rows = []
    for score, cell in sorted(entry for entry in found if np.isfinite(entry[0]))[:count]:
        place = [
            objective[dim].variable[index].to_numpy().item() for dim, index in zip(objective.dims, cell, strict=True)
        ]
        for axis in range(2, objective.ndim):  # a sweep that makes no difference has no best value
            line = dict(zip(map(str, objective.dims), (*cell[:axis], slice(None), *cell[axis + 1 :]), strict=True))
            along = np.where(cube.misses_target(cube.objective, line), np.nan, objective.variable[line].to_numpy())
            place[axis] = "any" if along.size > 1 and np.allclose(along, along[0], 1e-6, 0) else place[axis]
        spread = cube.statistics[cube.objective][cell].sel(statistic=levels).to_numpy().tolist() if levels else []
        rows.append([*place, sign * score, *spread])
    title = f"{'Best by' if objective.attrs.get('better') else 'Lowest'} {cube.objective} ({objective.attrs['units']})"
    title += ", on synthetic weather" * bool(cube.attrs["synthetic_weather"])
    headings = [
        *map(str, objective.dims),
        *(["mean", "P10", "P90", "undefined draws"] if uncertain else [cube.objective]),
    ]
    shown = len(headings) - (uncertain and not any(row[-1] for row in rows))
    return title, headings[:shown], [row[:shown] for row in rows]
