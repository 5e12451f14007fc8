"""Runs designs through the project's years. The hours run once for each distinct plant, load and weather year."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from enersweep_catalog.models.declaration import Values
from enersweep_catalog.models.microgrid.supply import SHAPES, Shape, Supply
from enersweep_kernels.arrays import HOURS_PER_YEAR, Array, Floats, Hourly, Integers, common_shape, in_common_shape
from enersweep_kernels.microgrid.dispatch import FLOWS, POWERS, Plants, hourly_flows, yearly_flows
from enersweep_kernels.microgrid.sources import biomass_power, rated_power_per_area

_TOTALS = (*SHAPES, *FLOWS)
HOURLY_FLOWS = (*SHAPES, "biomass", *POWERS)
_NO_LIMIT = np.full((1, 1), 1e30)

Year = Mapping[str, Floats]
"""kWh or hours in each project year as (..., year, draw), by flow and by source; and the load's `peak` in kW."""


class Run(NamedTuple):
    """Designs that share their hourly series."""

    shape: Shape
    rows: Integers
    plants: Plants


class Operation:
    """`values` have the axes (..., year, draw), and hold every size and the lifetime."""

    def __init__(self, supply: Supply, values: Values) -> None:
        self.supply = supply
        peak, mean = _load_levels(supply, values)
        plants = _plants(values, peak, mean)
        self._fixed = {"peak": plants.load * peak, "biomass": plants.biomass_kw * HOURS_PER_YEAR}
        shaping = {name: values[name] for names in SHAPES.values() for name in names if name in values}
        self._index, columns = distinct([*shaping.values(), *plants])
        self._count = int(self._index.max()) + 1
        self._shapes, self._plants = dict(zip(shaping, columns, strict=False)), columns[len(shaping) :]

    def in_each_weather_year(self) -> Year:
        """As if the whole project had one year's weather, with those years on a new first axis."""
        return self._named(self._every_year()[:, :, self._index])

    def averaged(self, yearly: Year) -> Year:
        """What `in_mean_weather` gives, from what `in_each_weather_year` gave."""
        return {**{name: yearly[name].mean(axis=0) for name in _TOTALS}, **self._fixed}

    def in_mean_weather(self) -> Year:
        return self._named(self._every_year().mean(axis=1)[:, self._index])

    def in_drawn_weather(self, weather_year: Integers) -> Year:
        """`weather_year` gives the record's year for each (..., year, draw)."""
        totals = np.empty((len(_TOTALS), self.supply.years, self._count))
        needed = np.zeros(totals.shape[1:], bool)
        needed[weather_year, self._index] = True
        for run in self._runs():
            series = self.supply.series(run.shape)
            for year in np.flatnonzero(needed[:, run.rows].any(axis=1)):
                own = needed[year, run.rows]
                plants = Plants(*(values[own] if values.size > 1 else values for values in run.plants))
                edges = self.supply.year_edges[year : year + 2]
                totals[:, year, run.rows[own]] = _totals(series, edges, plants)[:, 0]
        return self._named(totals[:, weather_year, self._index])

    def first_year(self) -> tuple[Hourly, Hourly]:
        """For a single design: `HOURLY_FLOWS` in kW, and the usable kWh stored at the end of each hour."""
        row = int(self._index.item(0))
        run = self._run(np.array([row]))
        series = self.supply.series(run.shape)[:, : self.supply.year_edges[1]]
        flows, stored = hourly_flows(series, run.plants)
        sources = series * np.array(run.plants[: len(SHAPES)])
        biomass = np.full_like(sources[:1], run.plants.biomass_kw.item())
        return np.concatenate([sources, biomass, flows])[: len(HOURLY_FLOWS)], stored[1:]

    def _named(self, totals: Floats) -> Year:
        return {**dict(zip(_TOTALS, totals, strict=True)), **self._fixed}

    def _every_year(self) -> Floats:
        """(total, weather year, design)."""
        edges = self.supply.year_edges
        return np.concatenate([_totals(self.supply.series(run.shape), edges, run.plants) for run in self._runs()], -1)

    def _runs(self) -> Iterator[Run]:
        changes = np.zeros(self._count - 1, bool)
        for column in self._shapes.values():
            if column.size > 1:
                changes |= column[1:] != column[:-1]
        return map(self._run, np.split(np.arange(self._count), np.flatnonzero(changes) + 1))

    def _run(self, rows: Integers) -> Run:
        shape = {name: column.item(rows[0] if column.size > 1 else 0) for name, column in self._shapes.items()}
        return Run(shape, rows, Plants(*(column[rows] if column.size > 1 else column for column in self._plants)))


def distinct(arrays: Sequence[Array]) -> tuple[Integers, list[Array]]:
    """The distinct rows of arrays that broadcast together, sorted, and each element's row.

    An array of one value stays one value.
    """
    shape = common_shape(*{array.shape for array in arrays})
    columns = [array.ravel() if array.size == 1 else np.broadcast_to(array, shape).ravel() for array in arrays]
    varying = [column for column in columns if column.size > 1]
    if not varying:
        return np.zeros(shape, np.int64), columns
    order = np.lexsort(varying[::-1])
    repeats = np.logical_and.reduce([column[order[1:]] == column[order[:-1]] for column in varying])
    new, index = np.append(True, ~repeats), np.empty(math.prod(shape), np.int64)
    index[order] = np.cumsum(new) - 1
    return index.reshape(shape), [column[order[new]] if column.size > 1 else column for column in columns]


def _load_levels(supply: Supply, values: Values) -> tuple[Floats, Floats]:
    """The peak and the mean of each cell's load, before it is scaled."""
    names = [name for name in SHAPES["load"] if name in values]
    index, columns = distinct([values[name] for name in names])
    shapes = (dict(zip(names, row, strict=True)) for row in zip(*in_common_shape(*columns), strict=True))
    edges, loads = supply.year_edges, [supply.one("load", shape) for shape in shapes]
    peaks = np.array([load.max() for load in loads], np.float64)
    return peaks[index], np.array([_yearly_means(load, edges).mean() for load in loads])[index]


def _yearly_means(series: Hourly, edges: Integers) -> Floats:
    years = pairwise(edges)
    return np.stack([series[..., first:end].mean(axis=-1, dtype=np.float64) for first, end in years], -1)


def _growth(rate: Floats, lifetime: Floats) -> Floats:
    """Each project year's load over the first's."""
    if not rate.any():
        return np.ones((1, 1))
    years = int(lifetime.max())
    factors = np.broadcast_to(1 + rate[..., :years, :], (*rate.shape[:-2], years, rate.shape[-1])).copy()
    factors[..., 0, :] = 1
    return factors.cumprod(axis=-2)


def _plants(values: Values, peak: Floats, mean: Floats) -> Plants:
    scale = _growth(values["load_growth"], values["lifetime"])
    if "load_peak_kw" in values:
        scale = scale * values["load_peak_kw"] / peak
    elif "load_kwh_per_year" in values:
        scale = scale * values["load_kwh_per_year"] / (mean * HOURS_PER_YEAR)
    wind, tidal = (
        values[f"{source}_area"]
        * rated_power_per_area(values[density], values[f"{source}_power_coefficient"], values[f"{source}_rated_speed"])
        for source, density in (("wind", "air_density"), ("tidal", "water_density"))
    )
    return Plants(
        load=scale,
        pv=values["pv_area"] * values["pv_derating"],
        wind=wind,
        tidal=tidal,
        biomass_kw=biomass_power(values["biomass_tonnes"], values["calorific_value"], values["biomass_efficiency"]),
        diesel_kw=values["diesel_kw"],
        diesel_min_kw=values["diesel_kw"] * values["diesel_min_load"],
        cycle_charging=(values["dispatch"] == "cycle_charging").astype(np.float64),
        usable_kwh=usable_kwh(values),
        battery_kw=values["battery_kwh"] * values["battery_c_rate"] if "battery_c_rate" in values else _NO_LIMIT,
        round_trip=values["battery_efficiency"],
        inverter_efficiency=values["inverter_efficiency"],
    )


def usable_kwh(values: Values) -> Floats:
    return np.asarray(
        values["battery_kwh"] * np.maximum(values["battery_max_charge"] - values["battery_min_charge"], 0)
    )


def _totals(series: Hourly, edges: Integers, plants: Plants) -> Floats:
    """`_TOTALS` as (total, year, design)."""
    flows = yearly_flows(series, edges, plants)
    totals = np.empty((len(_TOTALS), *flows.shape[1:]))
    for total, means, size in zip(totals, _yearly_means(series, edges), plants[: len(SHAPES)], strict=False):
        total[:] = means[:, None] * HOURS_PER_YEAR * size
    totals[len(SHAPES) :] = flows
    return totals
