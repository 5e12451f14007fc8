"""Adds the blocks' sums into zone means, corrects them, and sets the demand beside them."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.cube.store import CubeStore
from enersweep_catalog.demand.model import DemandModel
from enersweep_catalog.errors import InputError, listed, readable_size
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.weather.clock import HOUR, as_dates
from enersweep_flows.analyses.analysis import Analysis, Context
from enersweep_flows.analyses.datasets import dataset_of
from enersweep_flows.analyses.placing import at_cell
from enersweep_flows.analyses.zones.correction import corrected
from enersweep_flows.analyses.zones.settings import ZoneSettings
from enersweep_flows.analyses.zones.setup import set_up
from enersweep_flows.analyses.zones.sums import Member, ZoneSums
from enersweep_flows.products.product import Variable, labels
from enersweep_kernels.arrays import Array, Floats, ratio
from enersweep_kernels.demand import DAY_TYPES, TERMS

if TYPE_CHECKING:
    import xarray

Axis = tuple[Array, str, str]
"""Labels, unit and long name."""
MAX_BYTES = 4e9
_SUMMARIES = {
    "mean_capacity_factor": ("1", "Mean capacity factor, after correction"),
    "modelled_capacity_factor": ("1", "Mean capacity factor, before correction"),
    "corrector": ("1", "Multiplier of the series, or of the calibrated parameter"),
    "peak_capacity_factor": ("1", "Highest hourly capacity factor"),
    "above_nameplate": ("1", "Share of the hours with a capacity factor above 1"),
    "yearly_cost": ("{currency}/kW/year", "Annualised cost"),
}
_ROUNDING = 1e-4


def with_axes(cube: StoredCube, variables: Mapping[str, Any], axes: Mapping[str, Axis]) -> "xarray.Dataset":
    """`dataset_of`, with a unit and a meaning for each new dimension that the variables use."""
    used = {dim: axis for dim, axis in axes.items() if any(dim in dims for dims, *_ in variables.values())}
    dataset = dataset_of(cube, variables, **{dim: values for dim, (values, _, _) in used.items()})
    for dim, (_, unit, long_name) in used.items():
        dataset[dim].attrs.update(units=unit, long_name=long_name)
    return dataset


class Zones(Analysis):
    name = "zones"
    description = "Hourly capacity factors by zone and technology, corrected to observed ones, and hourly demand"
    settings_type = ZoneSettings
    names = (
        *_SUMMARIES, "zone", "time", "site_count", "demand", "demand_share", "temp_air", "hour", "day_type", *TERMS,
    )  # fmt: skip

    def __init__(self, settings: ZoneSettings, loaded: Loaded) -> None:
        super().__init__(settings, loaded)
        self.study = study = loaded.study
        self.setup = setup = set_up(settings, loaded)
        loaded.notes += setup.notes + (setup.demand.notes if setup.demand else [])
        air = {"weight": setup.weight} if setup.demand and setup.demand.needs_temperature else {}
        self.sums = ZoneSums(self.group, setup.zoning, setup.timeline, setup.members, air)
        self.products = [self.sums]
        self.shape = (len(setup.zoning.names), len(study.technologies), *study.sweep_shape)
        hours = len(setup.zoning.names) * setup.timeline.steps
        size = 4 * math.prod(self.shape[1:]) * hours + 20 * hours * max(m.multipliers.size for m in setup.members)
        if size > MAX_BYTES:
            raise InputError(
                f"the hourly series need {readable_size(size)}, and the limit is {readable_size(MAX_BYTES)}. "
                "Use fewer zones, years or sweep values."
            )

    def run(self, context: Context) -> dict[str, "xarray.Dataset"]:
        setup, study, store = self.setup, self.study, CubeStore(context.cube.location)
        series = np.full((*self.shape, setup.timeline.steps), np.nan, np.float32)
        summaries = {name: np.full(self.shape, np.nan) for name in _SUMMARIES}
        for member in setup.members:
            column = study.labels.index(member.label)
            own = {name: values[:, column] for name, values in summaries.items()}
            self._fill(store, member, series[:, column], own)
            context.notes += self._caveats(store, member, own)
        dims = ("zone", "technology", *study.sweeps)
        variables: dict[str, Any] = {"capacity_factor": ((*dims, "time"), series, "1", "Hourly capacity factor")}
        for name, (unit, long_name) in _SUMMARIES.items():
            variables[name] = (dims, summaries[name], unit.format(currency=study.currency), long_name)
        variables["site_count"] = (("zone",), setup.site_counts, "1", "Sites in the zone")
        variables |= self._demand(store, context)
        starts = as_dates(setup.timeline.clock.middles - HOUR / 2)
        axes = {"zone": (labels(*setup.zoning.names), "1", "Zone"), "time": (starts, "s", "Start of the hour, UTC")}
        dataset = with_axes(context.cube, variables, axes)
        groups = {self.group: dataset.assign_attrs(analysis=self.name, nominal_dates=setup.timeline.typical)}
        if setup.demand and setup.demand.model:
            groups[f"{self.group}/demand_model"] = _model_dataset(context.cube, setup.demand.model)
        return groups

    def _fill(self, store: CubeStore, member: Member, series: Array, summaries: dict[str, Floats]) -> None:
        sums, zones = self.sums.sums[member.label], self.setup.zoning.names
        for cell in np.ndindex(self.study.sweep_shape):
            weight, where = _total(store, sums["weight"], cell), at_cell(self.study.sweeps, cell)
            if (empty := (weight == 0) & (self.setup.weights[member.label] > 0)).any():
                raise InputError(
                    f"{member.label} failed at every site of {listed(np.array(zones)[empty])}{where}, which leaves "
                    "the zone empty. Mend the weather there."
                )
            runs = ratio(_total(store, sums["power"], cell), weight[:, None, None])
            result = corrected(runs, self.setup.observed[member.label], member, zones, where)
            found = {
                "mean_capacity_factor": result.series.mean(axis=1),
                "modelled_capacity_factor": result.modelled,
                "corrector": result.multiplier,
                "peak_capacity_factor": result.series.max(axis=1),
                "above_nameplate": np.where(weight > 0, (result.series > 1 + _ROUNDING).mean(axis=1), np.nan),
            }
            if member.priced:
                found["yearly_cost"] = ratio(_total(store, sums["cost"], cell), weight)
            series[:, *cell] = result.series
            for name, values in found.items():
                summaries[name][:, *cell] = values

    def _caveats(self, store: CubeStore, member: Member, summaries: dict[str, Floats]) -> list[str]:
        zones, notes = np.array(self.setup.zoning.names), []
        weights = _total(store, self.sums.sums[member.label]["weight"], ()).reshape(-1, zones.size).min(axis=0)
        if (short := weights < self.setup.weights[member.label] * (1 - 1e-9)).any():
            notes.append(f"The series of {member.label} in {listed(zones[short])} leave out the sites that failed.")
        above = np.nan_to_num(summaries["above_nameplate"]).reshape(zones.size, -1).max(axis=1)
        if above.any() and not np.isnan(self.setup.observed[member.label]).all():
            notes.append(
                f"After correction, {member.label} exceeds its nameplate in {listed(zones[above > 0])}: in up to "
                f"{above.max():.1%} of the hours, and by up to {np.nanmax(summaries['peak_capacity_factor']) - 1:.0%}."
            )
        return notes

    def _demand(self, store: CubeStore, context: Context) -> dict[str, Any]:
        demand, shares = self.setup.demand, self.setup.shares
        if demand is None:
            return {}
        variables, national = dict[str, Any](), None
        if demand.needs_temperature:
            weight = _total(store, self.sums.air_weight, ())
            temp_air = ratio(_total(store, self.sums.temperature, ()), weight[:, None])
            if (lacking := (weight == 0) & (shares > 0)).any():
                zones = listed(np.array(self.setup.zoning.names)[lacking])
                raise InputError(f"the demand model needs air temperature, and no site of {zones} has it. Add it.")
            national = shares[shares > 0] @ temp_air[shares > 0]
            variables["temp_air"] = (("zone", "time"), temp_air.astype(np.float32), "°C", "Air temperature")
        total = demand.hourly(national)
        context.notes += demand.notes
        long_name = "Demand, modelled" if demand.model else "Demand"
        return variables | {
            "demand": (("zone", "time"), np.outer(shares, total), "kW", long_name),
            "demand_share": (("zone",), shares, "1", "Share of the demand"),
        }


def _total(store: CubeStore, variable: Variable, cell: tuple[int, ...]) -> Floats:
    """The sum over the tiles of sites, read one at a time."""
    tiles = store.array(variable.path)
    total = np.zeros(tiles.shape[1 + len(cell) :])
    for tile in range(tiles.shape[0]):
        total += tiles[tile, *cell]
    return total


def _model_dataset(cube: StoredCube, model: DemandModel) -> "xarray.Dataset":
    meanings = (
        ("kW", "Demand on a mild day"),
        ("kW/K", "Demand per degree of heating"),
        ("kW/K", "Demand per degree of cooling"),
    )
    variables: dict[str, Any] = {
        term: (("day_type", "hour"), table, unit, f"{long_name}, before scaling")
        for term, table, (unit, long_name) in zip(TERMS, model.response.coefficients, meanings, strict=True)
    }
    variables |= {
        "heating_below": ((), model.heating_below, "°C", "Daily mean temperature below which heating starts"),
        "cooling_above": ((), model.cooling_above, "°C", "Daily mean temperature above which cooling starts"),
        "relative_error": ((), model.relative_error, "1", "Cross-validated RMS error over the mean demand"),
        "r2": ((), model.r2, "1", "Cross-validated share of the hourly variance explained"),
    }
    axes = {
        "day_type": (labels(*DAY_TYPES), "1", "Kind of day"),
        "hour": (np.arange(24), "1", "Start of the hour, local time"),
    }
    return with_axes(cube, variables, axes).assign_attrs(source=model.source, model=model.model_dump_json())
