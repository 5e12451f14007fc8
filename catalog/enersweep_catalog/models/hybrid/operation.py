"""Runs a hybrid of known sizes through its hours."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from enersweep_catalog.models.declaration import Values
from enersweep_catalog.models.hybrid.hours import SiteHours
from enersweep_catalog.models.hybrid.parameters import OWN_SIZES
from enersweep_catalog.models.response import exactly, respond
from enersweep_catalog.models.yields import median_week, monthly_yield
from enersweep_catalog.weather.batch import WeatherBatch, alone
from enersweep_kernels.arrays import HOURS_PER_YEAR, Floats, Hourly, Integers, as_hourly
from enersweep_kernels.hybrid.market import trade
from enersweep_kernels.hybrid.sizing import UNLIMITED
from enersweep_kernels.hybrid.supply import dispatch, generation

TOTALS = ("delivered", "generated", "used", "wanted", "revenue", "bought")
WEEK_FLOWS = ("battery", "curtailed", "delivered", "wanted")
"""After the sources. The battery's is above 0 when it gives."""
OPERATING = (
    *(size.key for size in OWN_SIZES),
    *("battery.efficiency", "supply.load", "supply.load_peak_kw", "supply.load_kwh_per_year", "supply.load_time_zone"),
    *("electrolyser.kwh_per_kg", "electrolyser.kg_per_year"),
    *("market.prices", "market.time_zone", "market.connection_kw", "market.may_buy"),
)
"""With the sources' sizes and designs, all that the hours depend on."""
_VALUES_AT_ONCE = 2_000_000


class Flows(NamedTuple):
    """kW in each hour. A market's `delivered` is below 0 when it buys."""

    generated: Floats
    into_battery: Floats
    taken: Floats
    """By the load, the electrolyser or the market."""
    delivered: Floats
    """The same, but after a store of hydrogen."""
    wanted: Floats | float


def number(values: Values, key: str, default: float = 0, point: int = 0) -> float:
    return float(values[key].item(point % values[key].size)) if key in values else default


def load_scale(values: Values, demand: Hourly, point: int = 0) -> float:
    """What the demand's series is multiplied by."""
    if "supply.load_peak_kw" in values:
        return number(values, "supply.load_peak_kw", point=point) / float(demand.max())
    if "supply.load_kwh_per_year" in values:
        return (
            number(values, "supply.load_kwh_per_year", point=point) / HOURS_PER_YEAR / float(demand.mean(dtype=float))
        )
    return number(values, "supply.load", point=point) if values["supply.load"].dtype.kind == "f" else 1


def steady_kw(values: Values, point: int = 0) -> float:
    """The electrolyser's mean input that makes `kg_per_year`."""
    kg, kwh = (number(values, f"electrolyser.{key}", point=point) for key in ("kg_per_year", "kwh_per_kg"))
    return kg * kwh / HOURS_PER_YEAR


def _flows(hours: SiteHours, values: Values, sources: Hourly, point: int = 0) -> Flows:
    def given(key: str, default: float = 0) -> float:
        return number(values, key, default, point)

    made = generation(sources, np.array([given(f"sources.{label}") for label in hours.case.parts], float))
    battery = given("battery.kwh"), given("battery.kw", UNLIMITED), given("battery.efficiency", 1)
    if "market.prices" in values:
        terms = given("market.connection_kw", UNLIMITED), values["market.may_buy"].item(0) == "true"
        sold, into, _ = trade(made, hours.prices(values), *battery, *terms)
        return Flows(made, into, sold, sold, np.nan)
    most: Floats | float = given("electrolyser.kw")
    if "supply.load" in values:
        demand = hours.demand(values)
        most = np.multiply(demand, load_scale(values, demand, point), dtype=np.float64)
    into = dispatch(made - most, *battery)[0]
    taken = np.minimum(made - into, most)
    if "store.kg" not in values:
        return Flows(made, into, taken, taken, most if "supply.load" in values else steady_kw(values, point))
    steady = steady_kw(values, point)
    stored = dispatch(taken - steady, given("store.kg") * given("electrolyser.kwh_per_kg"), UNLIMITED, 1.0)[0]
    delivered = np.minimum(taken - stored, steady)
    return Flows(made, into, delivered + stored, delivered, steady)


def _totals(hours: SiteHours, values: Values, points: int) -> Floats:
    """`TOTALS` as (point, total, year), in kWh or money a year."""
    edges = hours.clock.year_edges
    totals, step = np.zeros((points, len(TOTALS), edges.size - 1)), max(1, _VALUES_AT_ONCE // len(hours.clock))
    for start in range(0, points, step):
        some = {key: each[start : start + step] if each.size > 1 else each for key, each in values.items()}
        for point, sources in enumerate(hours.sources(some, min(step, points - start))):
            flows, own = _flows(hours, some, sources, point), totals[start + point]
            series = [np.maximum(flows.delivered, 0), flows.generated, flows.taken + flows.into_battery]
            series += [np.broadcast_to(np.nan_to_num(flows.wanted), edges[-1])]
            if "market.prices" in values:
                series += [each * hours.prices(some) for each in (flows.delivered, -flows.delivered.clip(max=0))]
            own[: len(series)] = [np.add.reduceat(each, edges[:-1]) for each in series]
    return np.asarray(totals * (HOURS_PER_YEAR / np.diff(edges)))


def yearly_totals(hours: SiteHours, cell: Values, segments: Sequence[slice]) -> Floats:
    """One cell's `TOTALS` as (total, year, row). Many rows are read from a checked response, as a plant's are."""
    values = {key: each.ravel() for key, each in cell.items()}
    if all(each.size == 1 for each in values.values()):
        return np.moveaxis(_totals(hours, values, 1), 0, -1)
    rows = max(each.size for each in values.values())
    return np.concatenate([_segment(hours, values, own) for own in segments or [slice(0, rows)]], axis=-1)


def _segment(hours: SiteHours, values: Values, rows: slice) -> Floats:
    own = {key: each[rows] if each.size > 1 else each for key, each in values.items()}
    moving = [key for key, each in own.items() if each.size > 1 and np.ptp(each) > 0]
    fixed, batch = {key: each[:1] for key, each in own.items()}, alone(hours.weather)

    def run(part: WeatherBatch, places: Integers, points: Floats) -> Mapping[str, Floats]:
        return {"totals": _totals(hours, fixed | dict(zip(moving, points[0], strict=True)), points.shape[-1])[None]}

    points = np.array([own[key] for key in moving]).reshape(1, len(moving), rows.stop - rows.start)
    found = (
        respond(run, batch, points, (), ()).outputs if moving else exactly(run, batch, np.zeros(1, np.int64), points)
    )
    return np.asarray(np.moveaxis(found["totals"][0], 0, -1))


def typical_week(hours: SiteHours, cell: Values) -> dict[str, Floats]:
    """The week whose generation is the median, or with no sources whose trade is. Also the energy by month."""
    sources = hours.sources(cell)[0]
    flows = _flows(hours, cell, sources)
    week = median_week(flows.generated if flows.generated.any() else np.abs(flows.delivered))
    own = [sources[n] * number(cell, f"sources.{label}") for n, label in enumerate(hours.case.parts)]
    spilt = flows.generated - flows.into_battery - flows.taken
    wanted = flows.wanted if "supply.load" in cell else np.nan
    table = np.broadcast_arrays(*own, -flows.into_battery, spilt, flows.taken, wanted)
    found = {
        "typical_week": np.array([each[week] for each in table], np.float32).astype(float),
        "monthly_energy": monthly_yield(hours.clock.monthly_means(as_hourly(flows.delivered.clip(min=0))), hours.clock),
    }
    return found | ({"week_prices": hours.prices(cell)[week].astype(float)} if "market.prices" in cell else {})
