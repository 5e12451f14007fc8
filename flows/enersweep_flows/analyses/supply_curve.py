"""How much capacity and energy the land offers below each cost."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.site_grid import read_outlines, share_covered
from enersweep_catalog.sites import INSIDE_KM2, USABLE_KM2, Sites, is_text
from enersweep_catalog.study.expressions import parse_expression
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.terms import as_text
from enersweep_catalog.tables import column_key
from enersweep_catalog.zones.zoning import lookalikes
from enersweep_flows.analyses.analysis import Analysis, AnalysisSettings, Context, require_stored
from enersweep_flows.analyses.datasets import dataset_of, slabs
from enersweep_flows.products.product import labels
from enersweep_kernels.arrays import HOURS_PER_YEAR, Array, Floats
from enersweep_kernels.geography import cell_area

if TYPE_CHECKING:
    import xarray

_LEVELS, MOST_REGIONS, _CELLS_KEPT = 300, 200, 4_000_000
_CELLS_PER_SUM = 20_000  # each takes some 200 bytes while it is added up
_BANDS = ("p10", "mean", "p90")
Density = Annotated[float, Field(gt=0, le=1000)]


class SupplySettings(AnalysisSettings):
    mw_per_km2: Density | dict[str, Density]
    """Capacity density, for all technologies or for each. One that is not listed takes no part."""
    output: str = "lcoe"
    """The cost."""
    area: str = "site.area_km2"
    """Each site's km2: an expression over site columns. With a `land` block, `site.usable_km2` by default."""
    usable_share: float | str = 1.0
    """The share of that area that may be built on: a number, or an expression over site columns."""
    exclusions: str | list[str] = Field(default_factory=list)
    """GeoJSON files of land that may not. Each site counts as a square cell of its area."""
    by: str | None = None
    """A site column whose values each get curves of their own."""


def _site_values(key: str, written: float | str, sites: Sites, highest: float) -> Floats:
    expression, numeric = (
        parse_expression(str(written)),
        [f"site.{name}" for name, values in sites.columns.items() if not is_text(values)],
    )
    for name in expression.names - set(numeric):
        raise InputError(f"{key}: the sites have no numeric column {quoted(name)}. {suggest(name, numeric)}")
    values = np.broadcast_to(expression.evaluate(lambda name: sites.columns[name.removeprefix("site.")]), len(sites))
    for row in np.flatnonzero(~((values >= 0) & (values <= highest)))[:1]:
        hint = " It is a fraction: 5 % is 0.05." * (highest == 1)
        raise InputError(f"{key} is {values[row]:g} at {quoted(sites.names[row])}, not 0 to {highest:g}.{hint}")
    return values


class SupplyCurve(Analysis):
    name = "supply_curve"
    description = "Capacity and energy available below each cost, with P10 to P90 bands"
    settings_type = SupplySettings
    names = ("region", "option", "band", "cost_level", "usable_area")

    def __init__(self, settings: Any, loaded: Loaded) -> None:
        super().__init__(settings, loaded)
        study, sites = loaded.study, loaded.study.sites
        for name in (settings.output, "capacity_factor"):
            require_stored(name, study)
        if study.outputs[settings.output].better != "lower":
            raise InputError(f"output: {settings.output} is not a cost. Choose one such as lcoe.")
        given = (
            settings.mw_per_km2
            if isinstance(settings.mw_per_km2, dict)
            else dict.fromkeys(study.labels, settings.mw_per_km2)
        )
        for label in given.keys() - set(study.labels):
            raise InputError(f"mw_per_km2: no technology {quoted(label)}. {suggest(label, study.labels)}")
        self.density = np.array([given.get(label, np.nan) for label in study.labels])
        self.options = [*study.labels, *["best of all"] * (len(study.labels) > 1)]
        surveyed = "area" not in settings.model_fields_set and loaded.land and USABLE_KM2 in sites.columns
        if surveyed:
            self.settings = settings = settings.model_copy(update={"area": f"site.{USABLE_KM2}"})
        area = _site_values("area", settings.area, sites, 1e7)
        whole = sites.columns.get(INSIDE_KM2, sites.columns.get("area_km2", area))
        self.land_km2 = float(area.sum() if is_text(whole) else max(np.nansum(whole), area.sum()))
        self.area = area * _site_values("usable_share", settings.usable_share, sites, 1)
        paths = [settings.exclusions] if isinstance(settings.exclusions, str) else settings.exclusions
        self.excluded = [shape for path in paths for _, shape in read_outlines(path, loaded.inputs)]
        if self.excluded and (unplaced := sites.names[np.isnan(sites.latitude + sites.longitude)]).size:
            raise InputError(f"exclusions need every site's latitude and longitude. Add them for {listed(unplaced)}.")
        step = sites.grid.step if sites.grid and (surveyed or INSIDE_KM2 in sites.columns) else None
        self.cells = sites.latitude, sites.longitude, cell_area(sites.latitude, step) if step else area
        self.regions, self.region = self._regions(sites)

    def _regions(self, sites: Sites) -> tuple[list[str], Array]:
        if self.settings.by is None:
            return [], np.zeros(len(sites), int)
        column = column_key(self.settings.by).removeprefix("site.")
        if column not in sites.columns:
            raise InputError(f"by: the sites have no column {quoted(column)}. {suggest(column, sites.columns)}")
        names, region = np.unique(sites.columns[column], return_inverse=True)
        if len(names) > MOST_REGIONS:
            raise InputError(f"by: {column} has {len(names):,} values, and the limit is {MOST_REGIONS}. Group them.")
        return [as_text(name) or "(none)" for name in names.tolist()], region

    def run(self, context: Context) -> dict[str, "xarray.Dataset"]:
        cube, name = context.cube, self.settings.output
        cost = cube.root[name]
        context.notes += [
            f"{quoted(one)} and {quoted(other)} each have a supply curve. If they are one region, spell them alike."
            for one, other in lookalikes(self.regions)
        ]
        usable = self.area * (1 - share_covered(self.excluded, *self.cells) if self.excluded else 1)
        # The costs are needed twice, and are read twice only where they are too many to keep.
        kept = list(_band_slabs(cube, name)) if cost.size <= _CELLS_KEPT else None
        levels = _cost_levels(kept or _band_slabs(cube, name))
        sweeps, regions = cost.shape[2:], max(len(self.regions), 1)
        totals = np.zeros((2, regions, len(self.options), int(np.prod(sweeps)), len(_BANDS), levels.size))
        start = 0
        for factors, costs in zip(slabs(cube.root["capacity_factor"]), kept or _band_slabs(cube, name), strict=True):
            rows = slice(start, start := start + len(factors))
            step = max(1, _CELLS_PER_SUM // factors[0].size)
            for part in (slice(first, first + step) for first in range(0, len(factors), step)):
                bands = [band[part] for band in costs]
                self._add(totals, levels, self.region[rows][part], usable[rows][part], factors[part], bands)
        totals = totals.cumsum(axis=-1).reshape(*totals.shape[:3], *sweeps, *totals.shape[4:])
        totals = np.concatenate([totals.sum(axis=1, keepdims=True), totals[:, : len(self.regions)]], axis=1)
        dims = ["region", "option", *map(str, cost.dims[2:]), "band", "cost_level"]
        variables = {
            "capacity": (dims, totals[0], "kW", f"Capacity whose {name} is at most the cost level"),
            "energy": (dims, totals[1], "kWh/year", f"Energy whose {name} is at most the cost level"),
            "usable_area": (["site"], usable, "km2", "Area that may be built on"),
        }
        axes = {"region": labels("all sites", *self.regions), "option": labels(*self.options), "band": labels(*_BANDS)}
        dataset = dataset_of(cube, variables, cost_level=levels, **axes).assign_attrs(
            output=name, land_km2=self.land_km2
        )
        dataset["cost_level"].attrs["units"] = cost.attrs["units"]
        return {self.group: dataset}

    def _add(
        self, totals: Floats, levels: Floats, region: Array, usable: Floats, factors: Floats, costs: list[Floats]
    ) -> None:
        """Put each cell's capacity and energy at the first level that its cost does not exceed."""
        shape = (*factors.shape[:2], -1)
        capacity = np.broadcast_to(1000 * usable[:, None, None] * self.density[:, None], factors.reshape(shape).shape)
        amounts = np.stack([capacity, capacity * factors.reshape(shape) * HOURS_PER_YEAR])
        usable_cells = np.isfinite(amounts[1]) & np.isfinite(costs[1].reshape(shape))
        cheapest = np.where(usable_cells, costs[1].reshape(shape), np.inf).argmin(axis=1)
        site, technology, sweep = np.nonzero(usable_cells)
        best = technology == cheapest[site, sweep]
        for band, values in enumerate(costs):
            level = np.searchsorted(levels[:-1], values.reshape(shape)[usable_cells])
            for total, amount in zip(totals, amounts[:, usable_cells], strict=True):
                cells: Any = (region[site], technology, sweep, band, level)
                np.add.at(total, cells, amount)
                if len(self.options) > factors.shape[1]:
                    np.add.at(total, (region[site][best], -1, sweep[best], band, level[best]), amount[best])


def _band_slabs(cube: StoredCube, name: str) -> Iterator[list[Floats]]:
    """Each band is its own curve: of the cells' costs at that level, against their mean energy."""
    spread, start = cube.statistics[name].sel(statistic=["q10", "q90"]).variable, 0
    for mean in slabs(cube.root[name]):
        ends = spread[start : (start := start + len(mean))].to_numpy()
        yield [ends[..., 0], mean, ends[..., 1]]


def _cost_levels(costs: Iterable[list[Floats]]) -> Floats:
    """From just under the lowest cost to the highest, closely spaced where the cheap supply is."""
    spans = [(found.min(), found.max()) for bands in costs for slab in bands if (found := slab[np.isfinite(slab)]).size]
    if not spans:
        raise InputError("no cell has a cost, so there is no curve.")
    low, high = np.min(spans), np.max(spans)
    near = min(high, low + 3 * abs(low))
    fine = np.linspace(low - 1e-3 * abs(low) - 1e-12, near, _LEVELS)
    return np.unique([*fine, *near + (high - near) * np.geomspace(1e-4, 1, 40)[:-1], high])


ANALYSIS = SupplyCurve
