"""One site's hybrids: one design for each cell, and then that design in every draw."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.models.case import Case, at_site, sweep_cells
from enersweep_catalog.models.declaration import Values
from enersweep_catalog.models.hybrid.appraisal import Totals, UnitCosts, appraise, level, unit_costs
from enersweep_catalog.models.hybrid.hours import SiteHours, of_sources
from enersweep_catalog.models.hybrid.operation import OPERATING, TOTALS, typical_week, yearly_totals
from enersweep_catalog.models.hybrid.sizing import choose_sizes
from enersweep_catalog.models.project import CASH_FLOWS
from enersweep_catalog.weather.variability import too_few_years
from enersweep_kernels.arrays import Array, Flags, Floats, common_shape, in_common_shape

if TYPE_CHECKING:
    from enersweep_catalog.models.hybrid.model import Hybrid

# What a design whose target cannot be met must not be ranked by.
_COSTS = ("lcoe", "lcoe_nominal", "lcoh", "lcoh_nominal", "npv", "irr", "break_even_price", "break_even_price_per_kg")
_ROUNDING = 1e-6
_SIZED_ONCE = (
    "{}: sized once, on the expected costs and all weather years, with every other input at its median. "
    "The draws then run those sizes, and some may miss the target."
)


def evaluate_site(model: "Hybrid", case: Case, site: int) -> dict[str, Array]:
    """Outputs that broadcast to (*sweeps, 1, draw), and details that broadcast to (*sweeps, *axes)."""
    drawn, central = (
        {key: at_site(each, site) for key, each in values.items()} | of_sources(case, site, central=middle)
        for values, middle in ((case.values, False), (case.central(), True))
    )
    hours = SiteHours(case, site, {key: each.ravel()[:1] for key, each in central.items()})
    costs, usual_costs = (unit_costs(case, site, model.sizes, central=middle) for middle in (False, True))
    possible: Flags = np.ones((1, 1), bool)
    if any(size.bounds[0] in central for size in model.sizes):
        sizes, possible = _sized(model, hours, central, costs)
        if case.variability or any(each.shape[-1] > 1 for each in (*drawn.values(), *(own.yearly for own in costs))):
            case.notes.append((_SIZED_ONCE, case.label))
        drawn, central = drawn | sizes, central | sizes
    by_year = _operated(hours, central, ())
    usual = _named(by_year.mean(axis=-2, keepdims=True))
    if any(each.shape[-1] > 1 for each in _operating(drawn).values()):
        by_year = _operated(hours, drawn, list(case.segments))
    totals = _named(_in_project_years(case, by_year, drawn["lifetime"]))
    results: dict[str, Array] = dict(appraise(drawn, model.sizes, costs, totals))
    if model.finance:
        results |= model.finance.appraise(drawn, model.sizes, costs, totals, case.wanted)
        results[CASH_FLOWS] = model.finance.flows(central, model.sizes, usual_costs, usual)
    results |= {name: np.where(possible, results[name], np.nan) for name in _COSTS if name in results}
    results["feasible"] = met = _meets_target(central, usual)
    if (possible & ~met).any():
        case.notes.append(
            (f"{case.label}: the given sizes miss the target at {{}}, and are not ranked.", hours.weather.site)
        )
    axes = drawn["lifetime"].ndim
    results = {name: each.reshape((1,) * (axes - each.ndim) + each.shape) for name, each in results.items()}
    parts = (central[size.key] * own.yearly for size, own in zip(model.sizes, usual_costs, strict=True))
    results["cost_by_part"] = np.stack(in_common_shape(*parts), axis=-1)[..., 0, 0, :]
    return results | (_weeks(hours, central) if "typical_week" in case.wanted else {})


def _operating(values: Values) -> dict[str, Array]:
    sizes = (key for key in values if key.startswith("sources.") and ".optimize." not in key)
    return {key: values[key] for key in (*OPERATING, *sizes, *(key for key in values if "/" in key)) if key in values}


def _sized(
    model: "Hybrid", hours: SiteHours, central: Values, costs: Sequence[UnitCosts]
) -> tuple[dict[str, Floats], Flags]:
    """Each free size, and whether the target can be met."""
    draws = next(iter(hours.case.segments), slice(None))
    expected = {
        size: each.yearly[..., draws].mean(axis=-1, keepdims=True)
        for size, each in zip(model.sizes, costs, strict=True)
    }
    asked = [key for key in central if ".optimize." in key or key in ("supply.share", "market.price_factor")]
    values = _operating(central) | {key: level(central[key]) for key in asked}
    shape, cells = sweep_cells(values | {f"cost of {size.key}": each for size, each in expected.items()})
    sizes, possible = np.empty((*shape, len(model.slots))), np.empty((*shape, 1, 1), bool)
    for place, cell in cells:
        own = np.array([cell[f"cost of {size.key}"].item() if size in expected else 0 for size in model.slots], float)
        sizes[place], possible[place], notes = choose_sizes(hours, cell, model.slots, own)
        hours.case.notes += [(f"{hours.case.label}: {note}", hours.weather.site) for note in notes]
    return {
        size.key: sizes[..., n, None, None] for n, size in enumerate(model.slots) if size.bounds[0] in central
    }, possible


def _operated(hours: SiteHours, values: Values, segments: Sequence[slice]) -> Floats:
    """`TOTALS` as (total, *sweeps, year of the record, row)."""
    shape, cells = sweep_cells(_operating(values))
    found = np.stack([yearly_totals(hours, cell, segments) for _, cell in cells], axis=1)
    return found.reshape(len(TOTALS), *shape, *found.shape[2:])


def _named(totals: Floats) -> Totals:
    return dict(zip(TOTALS, totals, strict=True))


def _in_project_years(case: Case, by_year: Floats, lifetime: Floats) -> Floats:
    """The same years as every other technology draws, or else the record's mean."""
    if case.variability is None or not case.parts:
        return np.asarray(by_year.mean(axis=-2, keepdims=True))
    if problem := too_few_years("years", by_year.shape[-2]):
        raise InputError(f"{problem} Give a longer record, or set weather.variability to none.")
    if case.variability.kind != "years":
        case.notes.append(("A hybrid needs hours, so it draws whole weather years, not fitted {}.", "months"))
    generated = by_year[TOTALS.index("generated"), ..., next(iter(case.segments), slice(None))].mean(axis=-1)
    years = case.variability.record_years(generated, lifetime)
    cells = common_shape(by_year.shape[:-2], years.shape[:-2])
    wide = np.broadcast_to(by_year, (*cells, by_year.shape[-2], years.shape[-1]))
    return np.take_along_axis(wide, np.broadcast_to(years, (*cells, *years.shape[-2:])), axis=-2)


def _meets_target(central: Values, usual: Totals) -> Flags:
    """At the median inputs, over the whole record."""
    share = central.get("supply.share", np.zeros((1, 1))) if "supply.load" in central else 1
    return np.asarray(usual["delivered"] >= (1 - _ROUNDING) * share * usual["wanted"])


def _weeks(hours: SiteHours, central: Values) -> dict[str, Array]:
    shape, cells = sweep_cells(_operating(central))
    weeks = [typical_week(hours, cell) for _, cell in cells]
    return {name: np.reshape([week[name] for week in weeks], (*shape, *each.shape)) for name, each in weeks[0].items()}
