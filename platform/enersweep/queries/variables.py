"""Finds a variable by name, and one of its statistics."""

import re
from typing import Any

from enersweep_catalog.cube.failures import DAMAGED
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError, quoted, suggest

STATISTICS = ("mean", "median", "p10", "p50", "p90", "std", "sem", "min", "max", "q10", "q90", "undefined")
_INTERNAL = ("run", "sums", "statistics", "draws")


def variable_paths(cube: StoredCube) -> list[str]:
    """Every variable that is no coordinate, by its path."""
    arrays = {path: node for path, node in cube.nodes.items() if "shape" in node}
    linked = {name for node in arrays.values() for name in node["attributes"].get("coordinates", "").split()}
    linked |= {dim for node in arrays.values() for dim in node.get("dimension_names") or ()}
    own = (path for path in arrays if path.rpartition("/")[2] not in linked)
    return sorted(own, key=lambda path: (path.count("/"), path))


def find_variable(cube: StoredCube, name: str, group: str = "") -> Any:
    """An output, `group/variable`, or a name that only one group has. `group` is tried first."""
    cube.group()
    paths = variable_paths(cube)
    public = [path for path in paths if path.partition("/")[0] not in _INTERNAL or "/" not in path]
    found = [path for path in (f"{group}/{name}", name, f"sensitivity/{name}") if path in paths][:1]
    found = found or [path for path in public if path.endswith(f"/{name}")]
    if len(found) > 1:
        raise InputError(f"several groups have {quoted(name)}. Write one of: {', '.join(found)}.")
    if not found:
        bare = [path.rpartition("/")[2] for path in public]
        hint = suggest(name, paths if "/" in name else bare)
        unfinished = " It is unfinished, and its analyses come last." * (cube.status == "running")
        raise InputError(f"the cube has no output {quoted(name)}.{unfinished} {hint}")
    group, _, last = found[0].rpartition("/")
    return cube.group(group)[last].assign_attrs(group=group)


def statistic_of(cube: StoredCube, variable: Any, stat: str) -> Any:
    """Lazy. P90 is the value that nine draws in ten match or beat, in the output's own direction."""
    stat = {"median": "q50"}.get(stat.lower(), stat.lower())
    if stat == "mean":
        return variable
    if variable.attrs["group"]:
        raise InputError(f"{variable.name} of {variable.attrs['group']} has no statistics. Leave out --stat.")
    level = re.fullmatch(r"([pq])(\d\d?)", stat)
    if level:
        exceeded = level[1] == "p" and variable.attrs.get("better") != "lower"
        stat = f"q{100 - int(level[2]) if exceeded else int(level[2]):02}"
    stored = cube.statistics[variable.name]
    if stat in stored["statistic"].to_numpy():
        attrs = {**variable.attrs, **({"better": "lower"} if stat in ("std", "sem", "undefined") else {})}
        return stored.sel(statistic=stat, drop=True).assign_attrs(
            attrs, units="1" if stat == "undefined" else attrs["units"]
        )
    if level and "draws" in cube.groups:
        return cube.draws[variable.name].assign_attrs(variable.attrs, quantile=int(stat[1:]) / 100)
    if level:
        raise InputError("without stored draws, the levels are 5, 10, 25, 50, 75, 90 and 95, as in p90.")
    raise InputError(f"no statistic {quoted(stat)}. {suggest(stat, STATISTICS)}")


def loaded(variable: Any) -> Any:
    """The values of a selection, with a quantile of the draws worked out if it is not stored."""
    import warnings

    try:
        variable = variable.compute()
    except (RuntimeError, ValueError):
        raise InputError(DAMAGED) from None
    except OSError as error:
        raise InputError(f"part of the cube cannot be read ({type(error).__name__}). Check its store.") from None
    if "quantile" not in variable.attrs:
        return variable
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a cell without defined draws is NaN
        return variable.quantile(variable.attrs["quantile"], "draw", keep_attrs=True).drop_vars("quantile")
