"""One site's microgrids: one design for each cell, and then that design in every draw."""

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.models.case import Case, at_site, sweep_cells
from enersweep_catalog.models.declaration import Values
from enersweep_catalog.models.microgrid.appraisal import appraise, miss, present_costs
from enersweep_catalog.models.microgrid.operation import HOURLY_FLOWS, Operation, Year
from enersweep_catalog.models.microgrid.outputs import COMPONENTS, COST_KINDS, RENEWABLES
from enersweep_catalog.models.microgrid.parameters import by_area
from enersweep_catalog.models.microgrid.sizing import Verdict, free_sizes, judge, misses_by_year, search
from enersweep_catalog.models.microgrid.supply import Supply
from enersweep_catalog.models.yields import WEEK_HOURS, median_week, monthly_yield
from enersweep_catalog.weather.clock import HOUR, Clock
from enersweep_catalog.weather.variability import MIN_YEARS, Variability, too_few_years
from enersweep_kernels.arrays import Array, Floats, Integers, common_shape, in_common_shape, ratio

HOURS_STORED = 8760
# The swarm is allowed none of this, so a design that it found feasible always is.
_ROUNDING = 1e-9
_RELIABLE = 0.9
Cell = tuple[int, ...]


def evaluate_site(case: Case, site: int) -> dict[str, Array]:
    """Outputs that broadcast to (*sweeps, 1, draw), and details that broadcast to (*sweeps, *axes)."""
    given = by_area({name: at_site(values, site) for name, values in case.values.items()})
    # A block sees only its own part of a sweep, but the details are chosen for the whole study.
    sources = [source for source in RENEWABLES if f"{source}_yield" in case.wanted]
    supply = Supply(case.weather[site], given, case.loaded, sources)
    drawn, central = (
        _completed(given),
        _completed(by_area({name: at_site(v, site) for name, v in case.central().items()})),
    )
    _check_years(case, supply, central)
    sizes, results = _sized(supply, central, case.seed) if free_sizes(central) else ({}, {})
    drawn, central = drawn | sizes, central | sizes
    _note_bounds(case, supply.weather.site, central)

    verdict = judge(supply, central, _ROUNDING)
    if case.variability and supply.has_weather:
        year = Operation(supply, drawn).in_drawn_weather(_weather_years(case.variability, verdict, drawn))
    else:
        year = Operation(supply, drawn).in_mean_weather()
    measures, feasible = appraise(drawn, year), verdict.miss == 0
    if not feasible.all():
        sentence = (
            "No design meets the constraints in some cells of {}: npc is empty, and the rest shows the nearest miss."
        )
        case.notes.append((sentence, supply.weather.site))
    results |= measures | {
        "npc": np.where(feasible, measures["npc"], np.nan),
        "lcoe": np.where(feasible, measures["lcoe"], np.nan),
        "feasible": feasible,
        "pv_kw": drawn["pv_area"] * drawn["pv_efficiency"],
        "constraint_miss": verdict.miss,
        "nearest_miss_npc": np.where(feasible, np.nan, measures["npc"]),
        "years_within_limits": (misses_by_year(central, verdict.yearly, _ROUNDING) == 0).mean(axis=0),
        "draws_within_limits": miss(drawn, measures, _ROUNDING) == 0,
        "cost": np.where(feasible, _cost_table(central, verdict.mean), np.nan),
        **{f"{name}_yield": ratio(verdict.mean[name], central[f"{name}_area"])[..., 0, 0] for name in sources},
    }
    if (feasible & (results["years_within_limits"] < _RELIABLE)).any() and "share_of_years" not in central:
        sentence = "A design meets its limits on average, but in under 90 % of the weather years, at {}."
        case.notes.append((f"{sentence} To size for bad years, set share_of_years.", supply.weather.site))
    return results | (_dispatch(supply, central) if {"dispatch", "typical_week"} & set(case.wanted) else {})


def _note_bounds(case: Case, site: str, central: Values) -> None:
    """The swarm only nears a bound, so a size within a hundredth of the range counts as on it."""
    for size in free_sizes(central):
        name = "pv_kw" if size == "pv_area" and "pv_kw.optimize.1" in central else size
        scale = central["pv_efficiency"] if name != size else 1
        found, low, high = in_common_shape(
            *(central[key] * scale for key in (size, f"{size}.optimize.0", f"{size}.optimize.1"))
        )
        for side, bound in (("upper", high), ("lower", low)):
            on_it = (np.abs(found - bound) < 0.01 * (high - low)) & (bound > 0)
            for value in np.unique(bound[on_it]).tolist():
                sentence = f"{case.label}: the optimum lies on its {side} bound, {name} = {value:,.6g}, at {{}}."
                case.notes.append((f"{sentence} A wider range may do better.", site))


def _completed(values: Values) -> dict[str, Array]:
    """With no years beyond the longest life."""
    complete = dict(values)
    years = int(complete["lifetime"].max())
    return {name: array[..., :years, :] for name, array in complete.items()}


def _check_years(case: Case, supply: Supply, central: Values) -> None:
    site, years = supply.weather.site, supply.weather_years
    if case.variability and supply.has_weather:
        if problem := too_few_years("years", years):
            raise InputError(f"{problem} Give a longer record, or set weather.variability to none.")
        if case.variability.kind != "years":
            case.notes.append(
                ("A microgrid needs hours, so it draws whole weather years, not fitted months: {}.", site)
            )
    if "share_of_years" in central and supply.has_weather:
        if years < MIN_YEARS["years"]:
            raise InputError(
                f"share_of_years needs {MIN_YEARS['years']} weather years or more, and there are {years}. "
                "Give a longer record, or remove it."
            )
        if ((1 - central["share_of_years"]) * years < 1 - 1e-9).any():
            sentence = (
                "share_of_years leaves no weather year out at {}, so the design is sized for the worst on record."
            )
            case.notes.append((sentence, site))


def _sized(supply: Supply, central: Values, seed: int) -> tuple[dict[str, Array], dict[str, Array]]:
    """Each cell's free sizes, and its swarm's history."""
    shape, cells = sweep_cells(central)
    found = [search(supply, values, seed) for _, values in cells]
    positions, costs, misses = (np.reshape(part, (*shape, -1)) for part in zip(*found, strict=True))
    sizes = {name: positions[..., n, None, None] for n, name in enumerate(free_sizes(central))}
    return sizes, {"swarm_npc": np.where(misses == 0, costs, np.nan), "swarm_miss": misses}


def _weather_years(variability: Variability, verdict: Verdict, drawn: Values) -> Integers:
    """The record's year in each (*sweeps, project year, draw): the same as for every other technology."""
    generated = np.asarray(sum(verdict.yearly[source] for source in RENEWABLES))
    return variability.record_years(np.moveaxis(generated[..., 0, 0], 0, -1), drawn["lifetime"])


def _cost_table(central: Values, year: Year) -> Floats:
    """(*sweeps, component, kind of cost)."""
    costs = present_costs(central, year)
    table = np.zeros((*common_shape(*{cost.shape[:-2] for cost in costs.values()}), len(COMPONENTS), len(COST_KINDS)))
    for (component, kind), cost in costs.items():
        table[..., COMPONENTS.index(component), COST_KINDS.index(kind)] = cost[..., 0, 0]
    return table


def _dispatch(supply: Supply, central: Values) -> dict[str, Array]:
    shape, cells = sweep_cells(central)
    hours = HOURS_STORED if (central["store_dispatch"] == "true").any() else 1
    power, charge = np.full((*shape, len(HOURLY_FLOWS), hours), np.nan), np.full((*shape, hours), np.nan)
    week, months = np.empty((*shape, len(HOURLY_FLOWS), WEEK_HOURS)), np.empty((*shape, 12))
    first_year = Clock(supply.clock.middles[: supply.year_edges[1]], HOUR, supply.clock.utc_offset)
    for cell, values in cells:
        flows, stored = Operation(supply, values).first_year()
        named = dict(zip(HOURLY_FLOWS, flows, strict=True))
        week[cell] = flows[:, median_week(np.sum([named[source] for source in RENEWABLES], axis=0))]
        months[cell] = monthly_yield(first_year.monthly_means(named["load"] - named["unserved"]), first_year)
        if values["store_dispatch"].item() == "true":
            flows, stored = flows[:, :HOURS_STORED], stored[:HOURS_STORED]
            power[cell][:, : stored.size] = flows
            charge[cell][: stored.size] = stored + (values["battery_kwh"] * values["battery_min_charge"]).item()
    return {"dispatch": power, "battery_charge": charge, "typical_week": week, "monthly_energy": months}
