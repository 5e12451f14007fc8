"""Chooses the sizes that one cell leaves free."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from enersweep_catalog.errors import listed
from enersweep_catalog.models.declaration import Values
from enersweep_catalog.models.hybrid.hours import SiteHours
from enersweep_catalog.models.hybrid.operation import load_scale, number, steady_kw
from enersweep_catalog.models.hybrid.parameters import Size
from enersweep_kernels.arrays import Floats
from enersweep_kernels.hybrid import sizing
from enersweep_kernels.hybrid.sizing import BATTERY_KW, DEMAND, UNLIMITED

_STEP = 1e-7  # of a size's range, for the slopes of a market's revenue


class Sized(NamedTuple):
    sizes: Floats
    met: bool
    """Whether the target can be met. If not, the sizes are the largest allowed."""
    notes: list[str]


def _judge(hours: SiteHours, cell: Values, low: Floats, high: Floats, costs: Floats) -> sizing.Judge:
    sources, round_trip = hours.sources(cell)[0], number(cell, "battery.efficiency", 1)
    if "market.prices" in cell:
        terms = number(cell, "market.connection_kw", UNLIMITED), cell["market.may_buy"].item() == "true"
        prices = hours.prices(cell) * np.float32(number(cell, "market.price_factor"))
        return sizing.for_profit(sources, prices, round_trip, *terms, costs, _STEP * (high - low))
    demand = hours.demand(cell)
    if "supply.load" in cell:
        wanted = number(cell, "supply.share") * low[DEMAND] * float(demand.mean(dtype=float))
        return sizing.to_serve(sources, demand, round_trip, wanted, costs)
    if "store.kg" in cell or "store.kg.optimize.0" in cell:
        return sizing.to_deliver_steadily(sources, steady_kw(cell), number(cell, "electrolyser.kwh_per_kg"), costs)
    if "electrolyser.kg_per_year" in cell:
        return sizing.to_serve(sources, demand, round_trip, steady_kw(cell), costs)
    return sizing.for_each_kwh(sources, demand, round_trip, costs)


def choose_sizes(hours: SiteHours, cell: Values, slots: Sequence[Size], costs: Floats) -> Sized:
    """`slots` are the sizes that the kernels take, in their order, and `costs` the yearly ones of a unit of each."""
    low, high = (np.array([number(cell, each.bounds[end], number(cell, each.key)) for each in slots]) for end in (0, 1))
    if not {slots[BATTERY_KW].key, slots[BATTERY_KW].bounds[0]} & cell.keys():
        low[BATTERY_KW] = high[BATTERY_KW] = UNLIMITED
    if "supply.load" in cell:
        low[DEMAND] = high[DEMAND] = load_scale(cell, hours.demand(cell))
    high, free = np.maximum(low, high), np.flatnonzero(high > low).tolist()
    sizes = sizing.best_sizes(_judge(hours, cell, low, high, costs), low, high, costs)

    def named(part: int, bound: float) -> str:
        return f"{slots[part].key} = {bound:,g} {slots[part].unit}"

    if sizes is None:
        bounds = listed((named(part, high[part]) for part in free), 8)
        return Sized(
            high, False, [f"the target cannot be met at {{}}, even on the upper bounds, {bounds}. Raise them."]
        )
    upper = [f"upper bound, {named(part, high[part])}" for part in free if sizes[part] == high[part]]
    lower = [f"lower bound, {named(part, low[part])}" for part in free if sizes[part] == low[part] > 0]
    return Sized(
        sizes,
        True,
        [f"the optimum lies on its {each}, at {{}}. A wider range may do better." for each in upper + lower],
    )
