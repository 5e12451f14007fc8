"""The microgrid as the engine sees it."""

from collections.abc import Collection, Iterator

import numpy as np

from enersweep_catalog.models.case import Case, each_site
from enersweep_catalog.models.declaration import Detail, Model, Values, Work
from enersweep_catalog.models.microgrid import checks
from enersweep_catalog.models.microgrid.operation import HOURLY_FLOWS
from enersweep_catalog.models.microgrid.outputs import (
    COMPONENTS,
    COST_KINDS,
    MEASURES,
    PV_KW,
    RENEWABLES,
    SIZE_NAMES,
    VERDICTS,
)
from enersweep_catalog.models.microgrid.parameters import PARAMETERS, by_area
from enersweep_catalog.models.microgrid.site import HOURS_STORED, evaluate_site
from enersweep_catalog.models.microgrid.sizing import free_sizes
from enersweep_catalog.models.microgrid.supply import can_have
from enersweep_catalog.models.yields import system_details
from enersweep_kernels.arrays import Array
from enersweep_kernels.microgrid.dispatch import LANES

_SECONDS_PER_HOUR, _SECONDS_PER_APPRAISAL, _SECONDS_PER_PROJECT_YEAR = 1e-9, 1e-3, 5e-7


class Microgrid(Model):
    name = "microgrid"
    description = "PV, wind, tidal, biomass, diesel and a battery serving a load, sized under constraints on any output"
    parameters = PARAMETERS
    outputs = (*MEASURES, *VERDICTS, PV_KW)
    takes_finance = False
    lcoe_basis = "nominal"

    def problems(self, values: Values, given: Collection[str]) -> Iterator[tuple[str, str]]:
        return checks.problems(by_area(values), given)

    def warnings(self, values: Values, given: Collection[str], currency: str) -> Iterator[str]:
        return checks.warnings(by_area(values), given, currency)

    def resources(self, values: Values) -> Collection[str]:
        sizes = {"sun": "pv_area", "wind": "wind_area"} | (
            {} if "spring_current" in values else {"currents": "tidal_area"}
        )
        return [resource for resource, size in sizes.items() if can_have(by_area(values), size)]

    def synthesises(self, values: Values) -> bool:
        return "spring_current" in values and can_have(values, "tidal_area")

    def details(self, values: Values) -> list[Detail]:
        values = by_area(values)
        split = {"component": np.array(COMPONENTS, object), "cost_kind": np.array(COST_KINDS, object)}
        details = [Detail("cost", "{currency}", "Net present cost by component and kind", split)]
        details += [
            Detail(f"{source}_yield", "kWh/m2/year", f"Generation for each m2: {source}", {})
            for source in RENEWABLES
            if can_have(values, f"{source}_area")
        ]
        if all(values[size][0].size == values[size].shape[-1] for size in SIZE_NAMES):  # not for a sweep of sizes
            details += system_details(HOURLY_FLOWS)
        if free_sizes(values):
            moves = {"iteration": np.arange(int(values["swarm.iterations"].max()) + 1)}
            details.append(
                Detail("swarm_npc", "{currency}", "Least net present cost of a feasible design so far", moves)
            )
            details.append(Detail("swarm_miss", "1", "Least miss of the constraints so far", moves))
        if (values["store_dispatch"] == "true").any():
            hours, units = {"hour": np.arange(HOURS_STORED)}, {"hour": "hour"}
            flows = {"flow": np.array(HOURLY_FLOWS, object), **hours}
            details.append(Detail("dispatch", "kW", "Power in the first year of the weather and project", flows, units))
            details.append(Detail("battery_charge", "kWh", "Energy in the battery at the hour's end", hours, units))
        return details

    def seconds(self, work: Work) -> float:
        values, hours = by_area(work.values), max(work.steps, HOURS_STORED)
        lifetime = float(values["lifetime"].max())
        loads = lifetime if values["load_growth"].any() else 1
        per_design = loads * hours * _SECONDS_PER_HOUR
        seconds = 4 * _SECONDS_PER_APPRAISAL + (work.designs + LANES) * per_design
        seconds += work.cells * work.rows * lifetime * _SECONDS_PER_PROJECT_YEAR
        if free_sizes(values):
            particles = max(float(values["swarm.particles"].max()), LANES)
            move = _SECONDS_PER_APPRAISAL + particles * per_design
            seconds += work.cells * 2 * float(values["swarm.iterations"].max()) * move
            seconds += (work.cells - 1) * min(work.designs, work.rows) * per_design
        return seconds

    def evaluate(self, case: Case) -> dict[str, Array]:
        return each_site(case, lambda site: evaluate_site(case, site))
