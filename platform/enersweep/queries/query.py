"""Selects, filters, ranks and groups a cube's values, reading only the chunks that they lie in."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from enersweep.queries.selection import Clause, Where, clauses_of, coordinate_named, holds, positions
from enersweep.queries.variables import find_variable, loaded, statistic_of, variable_paths
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError, quoted, suggest

if TYPE_CHECKING:
    import pandas

MAX_ROWS = 5_000_000
AGGREGATES = ("mean", "sum", "min", "max", "median")
UNDEFINED = "undefined_draws"
_VALUES_PER_READ = 1_000_000
_SITES_TRIED = 8
_CENTRAL = ("mean", "median", "p50", "q50")


def query(
    cube: StoredCube,
    output: str | Sequence[str],
    where: Where = None,
    *,
    stat: str | Sequence[str] = "mean",
    top: int | None = None,
    near: Sequence[float] | None = None,
    bbox: Sequence[float] | None = None,
    best: bool = False,
    group_by: str | None = None,
    agg: str = "mean",
    columns: Sequence[str] = (),
    rank: bool = True,
) -> "pandas.DataFrame":
    import pandas

    names = [name.strip() for name in output.split(",")] if isinstance(output, str) else list(output)
    group = find_variable(cube, names[0]).attrs["group"]
    stats = list(dict.fromkeys(each.strip().lower() for each in (stat.split(",") if isinstance(stat, str) else stat)))
    pairs = [(find_variable(cube, name, group), each) for name in names for each in stats]
    shown = [statistic_of(cube, *pair).rename(f"{pair[0].name}" + f"_{pair[1]}" * (len(stats) > 1)) for pair in pairs]
    # One statistic ranks the rows, and is what a filter tests.
    stat = next((each for each in stats if each in _CENTRAL or len(stats) == 1), "mean")
    unshown = [] if stat in stats else [statistic_of(cube, pairs[0][0], stat).rename(f"{pairs[0][0].name}_mean")]
    first, dims = (unshown or shown[stats.index(stat) :])[0], _dims(shown[0])
    if top is not None and top < 1:
        raise InputError("--top must be 1 or more.")
    if agg not in AGGREGATES:
        raise InputError(f"no aggregate {quoted(agg)}. {suggest(agg, AGGREGATES)}")
    if best and "technology" not in dims:
        raise InputError(f"{first.name} has no technologies to choose among. Leave out --best.")
    clauses = clauses_of(where)
    by_label = [clause for clause in clauses if coordinate_named(first, clause.name)]
    filters = [(clause, _filtered(cube, first, clause, group, stat)) for clause in clauses if clause not in by_label]
    ranked_output = _output_behind(cube, pairs[0][0]) if best or top else None
    if ranked_output and (target := cube.target_of(ranked_output)) is not None:
        filters += [(clause, target.assign_attrs(group="")) for clause in clauses_of([f"{target.name}!=0"])]
    for other in (*shown, *(variable for _, variable in filters)):
        _require_same_cells(first, other)
    if len({variable.name for variable in shown}) < len(shown):
        raise InputError("two of these variables have one name. Query them one at a time.")
    values = [str(variable.name) for variable in (*shown, *unshown)]
    undefined = [] if group or group_by or "undefined" in stats else _undefined_draws(cube, str(pairs[0][0].name))
    extra = [_column(first, name) for name in (*columns, *[group_by] * bool(group_by))]
    kept, distance = positions(first, by_label, near, bbox)
    lowest_first, ranked = first.attrs.get("better") == "lower", bool(top or (rank and first.attrs.get("better")))

    def in_order(frame: Any) -> Any:
        ordered = frame.sort_values(first.name, ascending=lowest_first, kind="stable")
        return ordered.dropna(subset=[first.name]).head(top) if top else ordered

    frames: list[Any] = []
    unranked = cube.root["technology"].to_numpy()[~np.array(cube.ranked(ranked_output))] if ranked_output else []
    for frame in _frames([*shown, *unshown, *undefined], filters, kept, extra):
        if best:
            frame = frame[~frame["technology"].isin(unranked)]
            frame = frame.dropna(subset=[first.name]).sort_values(first.name, ascending=lowest_first, kind="stable")
            others = [dim for dim in dims if dim != "technology"]
            frame = (frame.drop_duplicates(others) if others else frame.head(1)).sort_index()
        frames.append(in_order(frame) if top and not group_by else frame)
        if sum(map(len, frames)) > MAX_ROWS:
            raise InputError(f"the answer has over {MAX_ROWS:,} rows. Narrow it with --where or --top.")
    answer = pandas.concat(frames, ignore_index=True)
    if group_by:
        dims = [extra[-1], *(dim for dim in dims if dim not in ("site", extra[-1]))]
        answer = _grouped(answer, dims, values, agg)
    answer = (in_order(answer) if ranked else answer).reset_index(drop=True)
    if undefined and not answer[UNDEFINED][answer[first.name].notna()].any():
        del answer[UNDEFINED]
    answer = answer.drop(columns=[variable.name for variable in unshown])
    if distance is not None and not group_by:
        answer["distance_km"] = round(distance, 1)
    described = {str(variable.name): variable.attrs for variable in shown}
    answer.attrs = {
        "dimensions": dims,
        "units": {name: attrs.get("units", "1") for name, attrs in described.items()},
        "long_names": {name: attrs.get("long_name", name) for name, attrs in described.items()},
        "better": first.attrs.get("better"),
        "statistic": ",".join(stats),
        "of": {str(variable.name): [str(pair[0].name), pair[1]] for variable, pair in zip(shown, pairs, strict=True)},
        "best_of": first["technology"].to_numpy().tolist() if best else [],
        "study": cube.name,
        "status": cube.status,
        "synthetic_weather": bool(cube.attrs["synthetic_weather"]),
    }
    return answer


def without_spread(cube: StoredCube, output: str) -> list[str]:
    """Those of some outputs whose draws are alike at each of a sample of sites, so that any level is the mean."""
    certain = []
    for variable in (find_variable(cube, name.strip()) for name in output.split(",")):
        if not variable.attrs["group"]:
            sites = np.unique(np.linspace(0, variable.sizes["site"] - 1, _SITES_TRIED).astype(int))
            low, high = (loaded(statistic_of(cube, variable, level).isel(site=sites)) for level in ("q05", "q95"))
            certain += [str(variable.name)] * bool((low == high).any() and not (low < high).any())
    return certain


def _output_behind(cube: StoredCube, variable: Any) -> str | None:
    """The model's output that a variable is, or is the draws or a tail of."""
    name = variable.name if variable.attrs["group"] in ("", "draws", "statistics") else variable.attrs.get("output")
    return str(name) if name in cube.root.data_vars else None


def _require_same_cells(first: Any, other: Any) -> None:
    one, two = (f"{variable.attrs['group']}/{variable.name}".lstrip("/") for variable in (first, other))
    if not set(_dims(other)) <= set(_dims(first)):
        raise InputError(f"{two} has dimensions that {one} lacks. Query it by itself.")
    for dim in _dims(other) if first.attrs["group"] != other.attrs["group"] else ():
        if not np.array_equal(first[dim], other[dim]):
            raise InputError(f"{two} and {one} differ along {dim}. Query them one at a time.")


def _undefined_draws(cube: StoredCube, name: str) -> list[Any]:
    """A statistic leaves such draws out, which flatters a plant that seldom pays back."""
    if cube.study["sampling"]["draws"] == 1:
        return []
    return [statistic_of(cube, find_variable(cube, name), "undefined").rename(UNDEFINED)]


def _dims(variable: Any) -> list[str]:
    return [dim for dim in variable.dims if dim != "draw" or "quantile" not in variable.attrs]


def _column(variable: Any, name: Any) -> str:
    found = coordinate_named(variable, name)
    if found is None:
        known = [str(each).removeprefix("site_") for each in variable.coords]
        raise InputError(f"no site column {quoted(name)}. {suggest(name, known)}")
    return found


def _filtered(cube: StoredCube, first: Any, clause: Clause, group: str, stat: str) -> Any:
    """The variable that a clause on a value tests: at the query's statistic, or its own, as in `npv.p90>0`."""
    name, _, own = clause.name.partition(".")
    known = [path.rpartition("/")[2] for path in variable_paths(cube)]
    if name.rpartition("/")[2] not in known:
        labels = [str(each).removeprefix("site_") for each in first.coords]
        raise InputError(
            f"nothing to select by is called {quoted(clause.name)}. {suggest(clause.name, [*labels, *known])}"
        )
    variable = find_variable(cube, name, group)
    return statistic_of(cube, variable, own or ("mean" if variable.attrs["group"] else stat))


def _frames(
    shown: list[Any], filters: list[tuple[Clause, Any]], kept: dict[str, Any], extra: list[str]
) -> Iterator[Any]:
    """The rows, a slab of the first dimension at a time."""
    import pandas

    first, dims = shown[0], _dims(shown[0])
    spans = {dim: kept[dim] if dim in kept else np.arange(first.sizes[dim]) for dim in dims}
    per_label = math.prod(len(spans[dim]) if dim in spans else size for dim, size in list(first.sizes.items())[1:])
    step = max(1, _VALUES_PER_READ // max(per_label, 1)) if dims and dims[0] != "technology" else 10**12
    for start in range(0, max(len(spans[dims[0]]), 1) if dims else 1, step):
        slab = {dim: span[start : start + step] if dim == dims[0] else span for dim, span in spans.items()}
        sizes = {dim: len(span) for dim, span in slab.items()}

        def column(variable: Any, slab: dict[str, Any] = slab, sizes: dict[str, int] = sizes) -> Any:
            if 0 in sizes.values():
                return np.empty(0, object if variable.dtype.kind == "T" else variable.dtype)
            part = loaded(
                variable.reset_coords(drop=True).isel({dim: slab[dim] for dim in variable.dims if dim in slab})
            )
            values = part.variable.set_dims(sizes).transpose(*sizes).to_numpy().ravel()
            return values.astype(object) if values.dtype.kind == "T" else values

        labels = {name: column(first.coords[name].reset_coords(drop=True)) for name in dict.fromkeys([*dims, *extra])}
        frame = pandas.DataFrame({**labels, **{variable.name: column(variable) for variable in shown}})
        passing = [holds(column(variable), clause, required=False) for clause, variable in filters]
        yield frame[np.logical_and.reduce(passing)] if passing else frame


def _grouped(answer: Any, dims: list[str], values: list[str], agg: str) -> Any:
    if any(answer[name].dtype.kind not in "fiu" for name in values):
        raise InputError("text cannot be aggregated. Leave out --group-by.")
    groups = answer.groupby(dims, sort=False, dropna=False)
    found = groups[values].sum(min_count=1) if agg == "sum" else groups[values].agg(agg)
    return found.assign(sites=groups[values[0]].count()).reset_index()
