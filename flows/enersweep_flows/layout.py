"""Lays out an empty cube in which each block owns whole chunks."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from importlib.metadata import version
from typing import Any

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.cube import FORMAT_VERSION, members
from enersweep_catalog.cube.store import CubeStore, Stored, linked
from enersweep_catalog.sites import is_text
from enersweep_catalog.study.study import Study
from enersweep_catalog.weather.sources.source import HIDDEN
from enersweep_flows.plan import Plan
from enersweep_flows.products.product import Variable, labels
from enersweep_flows.tiling import Block, Tiling
from enersweep_kernels.arrays import Array

RECORDS = members.RECORDS
_LIBRARIES = ("enersweep", "numpy", "scipy", "numba", "pvlib", "SALib", "xarray", "zarr", "dask", "prefect")
# Larger chunks are split by technology, so that a query of one reads less.
_VALUES_PER_SHARED_CHUNK = 100_000


def root_attrs(plan: Plan) -> dict[str, Any]:
    """Structured values are JSON text, which survives a copy to NetCDF."""
    study, tiling = plan.study, plan.tiling
    return {
        "format_version": FORMAT_VERSION,
        "status": "running",
        "study": plan.resolved,
        "fingerprint": plan.fingerprint,
        "objective": study.objective,
        "currency": study.currency,
        "synthetic_weather": study.synthetic_weather,
        **({"cell_degrees": float(grid.step)} if (grid := study.sites.grid) and grid.step else {}),
        "input_hashes": json.dumps(plan.input_hashes, ensure_ascii=False),
        "versions": json.dumps({name: version(name) for name in _LIBRARIES}),
        "tiling": json.dumps(asdict(tiling)),
        "basis": json.dumps(asdict(plan.basis)),
        "notes": json.dumps(plan.notes, ensure_ascii=False),
        "failures": "[]",
    }


def _coordinate(dim: str, values: Array, long_name: str, unit: str = "1") -> Stored:
    return Stored((dim,), values, {"units": unit, "long_name": long_name})


def site_coordinates(study: Study) -> dict[str, Stored]:
    sites = study.sites
    coordinates = {
        "site": _coordinate("site", sites.names, "Site"),
        "latitude": _coordinate("site", sites.latitude, "Latitude", "degrees_north"),
        "longitude": _coordinate("site", sites.longitude, "Longitude", "degrees_east"),
    }
    for column, values in sites.columns.items():
        if column not in ("latitude", "longitude") and not column.startswith(HIDDEN):
            if column.startswith("weather") and is_text(values):
                values = labels(*map(files.without_secrets, values))
            name = "site_" + column.replace("/", "_per_").replace("\\", "_")[:100]
            coordinates[name] = _coordinate(
                "site", values, column, "km2" if column.endswith("_km2") and "per" not in column else "1"
            )
    return coordinates


def _coordinates(variables: list[Variable], study: Study, sites: Mapping[str, Stored]) -> dict[str, Stored]:
    coordinates = dict(sites) if any(variable.first == "site" for variable in variables) else {}
    if any(variable.by_technology for variable in variables):
        technologies = study.technologies
        coordinates["technology"] = _coordinate("technology", labels(*study.labels), "Technology")
        coordinates["technology_model"] = _coordinate(
            "technology", labels(*(t.model.name for t in technologies)), "Model"
        )
        basis = labels(*(item.lcoe_basis for item in technologies))
        coordinates["lcoe_basis"] = _coordinate("technology", basis, "Whether lcoe is real or nominal")
    if any(variable.by_sweep for variable in variables):
        coordinates |= {
            name: _coordinate(name, values, name, _sweep_unit(name, study)) for name, values in study.sweeps.items()
        }
    for variable in variables:
        for dim, values in variable.axes.items():
            coordinates[dim] = _coordinate(dim, values, dim.replace("_", " "), variable.axis_units.get(dim, "1"))
    return coordinates


def _sweep_unit(name: str, study: Study) -> str:
    """The unit of a parameter that is set to just this name."""
    terms = (term for item in study.technologies for term in item.terms.values() if term.written == name)
    return next((getattr(term.declared, "unit", "1") for term in terms), "1").replace("{currency}", study.currency)


def _axes(variable: Variable, study: Study, tiling: Tiling) -> dict[str, tuple[int, int]]:
    """Each dimension's length and its chunk's."""
    summed = variable.first == "site_tile"
    axes: dict[str, tuple[int, int]] = {
        variable.first: (tiling.counts[0], 1) if summed else (tiling.shape[0], tiling.tile[0])
    }
    if variable.by_technology:
        axes["technology"] = (len(study.technologies),) * 2
    if variable.by_sweep:
        axes |= dict(zip(study.sweeps, zip(tiling.shape[1:], tiling.tile[1:], strict=True), strict=True))
    axes |= {dim: (len(values), len(values)) for dim, values in variable.axes.items()}
    if variable.by_technology and np.prod([chunk for _, chunk in axes.values()]) > _VALUES_PER_SHARED_CHUNK:
        axes["technology"] = (len(study.technologies), 1)
    return axes


def region(dims: Sequence[str], sweeps: Collection[str], block: Block) -> tuple[slice, ...] | None:
    """The part of a variable that a block writes. One without sweeps belongs to their first tile."""
    swept = any(dim in sweeps for dim in dims)
    if not swept and any(span.start for span in block.sweeps):
        return None
    first = block.sites if dims[0] == "site" else slice(block.tile, block.tile + 1)
    return (first, *[slice(None)] * (tuple(dims[1:2]) == ("technology",)), *(block.sweeps if swept else ()))


def _groups(plan: Plan) -> Iterator[tuple[str, list[Variable], dict[str, Stored]]]:
    """Each group's name, variables and coordinates."""
    groups, sites = dict[str, list[Variable]](), site_coordinates(plan.study)
    for variable in (variable for product in plan.products for variable in product.variables):
        groups.setdefault(variable.group, []).append(variable)
    for group, variables in sorted(groups.items()):
        yield group, variables, _coordinates(variables, plan.study, sites)


def _fixed(plan: Plan) -> dict[str, Stored]:
    return {path: stored for product in plan.products for path, stored in product.fixed(plan.study).items()}


def lay_out(store: CubeStore, plan: Plan) -> None:
    paths = []
    store.start(root_attrs(plan))
    for group, variables, coordinates in _groups(plan):
        store.add_group(group, coordinates)
        for variable in variables:
            axes = _axes(variable, plan.study, plan.tiling)
            shape, chunks = zip(*axes.values(), strict=True)
            attrs = {"units": variable.unit, "long_name": variable.long_name, **variable.attrs}
            store.add_array(
                variable.path, tuple(axes), shape, chunks, variable.dtype, attrs | linked(tuple(axes), coordinates)
            )
            paths.append(variable.path)
    for path, stored in _fixed(plan).items():
        store.put(path, stored)
    attrs = {"units": "1", "long_name": "Each finished block's record, as JSON", "variables": json.dumps(sorted(paths))}
    store.add_array(RECORDS, ("block",), (plan.blocks,), (1,), object, attrs)
    store.note_checksums()
    store.consolidate()


def restore(store: CubeStore, plan: Plan, paths: Collection[str]) -> None:
    """Write again those of these arrays that the layout holds. The analyses write the others."""
    known = {f"{group}/{name}".lstrip("/"): item for group, _, own in _groups(plan) for name, item in own.items()}
    for path, stored in (known | _fixed(plan)).items():
        if path in paths:
            store.put(path, stored)
    store.note_checksums()


def refresh_places(store: CubeStore, plan: Plan, nodes: Mapping[str, Any]) -> None:
    """A mended weather file may now supply coordinates that were unknown. A spoilt one takes none away.

    A changed land layer gives new columns.
    """
    sites, places = plan.study.sites, {}
    for axis in ("latitude", "longitude"):
        places[axis] = np.where(np.isnan(sites.columns[axis]), store.array(axis)[...], sites.columns[axis])
    plan = replace(plan, study=replace(plan.study, sites=sites.with_columns(**places)))
    fresh = {*places, *(f"site_{column}" for column in (plan.land.columns if plan.land else ()))}
    restore(store, plan, [path for path in nodes if path.rpartition("/")[2] in fresh])
