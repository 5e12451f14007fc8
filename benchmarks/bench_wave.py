"""A wave site-year: three-hourly sea states through the RM3 power matrix."""

import numpy as np
from PySAM import MhkWave

from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.wave_devices import load_matrix
from enersweep_catalog.weather.clock import HOUR, Clock
from enersweep_kernels.arrays import HOURS_PER_YEAR, as_hourly
from enersweep_kernels.marine.power_matrix import matrix_power
from harness import Result, race, require_agreement

SITES, PEER_SITES, STEPS, RATED_KW = 256, 16, 2920, 286
_UNUSED = (
    *("loss_additional", "loss_array_spacing", "loss_downtime", "loss_resource_overprediction", "loss_transmission"),
    *("balance_of_system_cost_total", "device_costs_total", "financial_cost_total"),
    *("fixed_charge_rate", "total_operating_cost"),
)


def measure() -> list[Result]:
    rng, matrix = np.random.default_rng(0), load_matrix("rm3", None, InputFiles("."))
    # Kept off the bins' edges, where rounding decides the side.
    heights = as_hourly(rng.lognormal(0.6, 0.4, (SITES, STEPS)).clip(0.3, 9).round(2) + 0.005)
    periods = as_hourly(rng.lognormal(2.2, 0.2, (SITES, STEPS)).clip(1, 20).round(2) + 0.005)
    clock, shares = Clock(np.arange(STEPS) * 3 * HOUR, 3 * HOUR), as_hourly(np.full(STEPS, 1 / STEPS))
    model, zeros = MhkWave.new(), [0] * STEPS
    table = [[0, *matrix.periods], *np.column_stack([matrix.heights, matrix.power * RATED_KW]).tolist()]
    model.MHKWave.assign(
        {
            **dict.fromkeys(_UNUSED, 0),
            **dict.fromkeys(("year", "month", "day", "minute"), zeros),
            **dict.fromkeys(("device_rated_power", "system_capacity"), RATED_KW),
            "hour": (np.arange(STEPS) * 3 % 24).tolist(),
            "wave_resource_model_choice": 1,
            "wave_power_matrix": table,
            "number_devices": 1,
            "number_records": STEPS,
            "number_hours": HOURS_PER_YEAR,
        }
    )
    lists = [(hs.tolist(), te.tolist()) for hs, te in zip(heights, periods, strict=True)][:: SITES // PEER_SITES]

    def peer() -> list[float]:
        energies = []
        for model.MHKWave.significant_wave_height, model.MHKWave.energy_period in lists:
            model.execute()
            energies.append(model.Outputs.annual_energy)
        return energies

    def own() -> list[float]:
        factors, axes = (np.ones(1), np.ones(1)), (matrix.heights, matrix.periods)
        seas = zip(heights, periods, strict=True)
        runs = (matrix_power(sea, factors, axes, matrix.power, shares, interpolate=False) for sea in seas)
        return [clock.means(power)[0] * RATED_KW * HOURS_PER_YEAR for power, _ in runs]

    require_agreement("Wave", own()[:: SITES // PEER_SITES], peer(), relative=1e-6)
    theirs, ours = race(peer, own)
    return [Result("Wave site-year", "PySAM", theirs / PEER_SITES, ours / SITES, None)]
