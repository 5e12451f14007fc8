"""A design-year of a microgrid's dispatch, for a swarm of designs."""

import numpy as np

import microgrids
from enersweep_catalog.loads.load import village
from enersweep_catalog.models.microgrid.parameters import PARTICLES
from enersweep_kernels.arrays import as_hourly
from enersweep_kernels.microgrid.dispatch import FLOWS, Plants, yearly_flows
from enersweep_kernels.microgrid.sources import wind_share_of_rating
from harness import Result, greensboro, race, require_agreement

SWARMS, PEER_DESIGNS = 10, 4


def measure() -> list[Result]:
    year, load = greensboro(), village().kw.astype(float)
    sun = year.ghi.to_numpy() / 1000
    wind = wind_share_of_rating(as_hourly(1.5 * year.wind_speed), 3, 11, 25).astype(float)
    series, edges = as_hourly([load, sun, wind, 0 * load]), np.array([0, load.size])
    sizes = np.random.default_rng(0).uniform(0.1, 1, (SWARMS, 4, PARTICLES)) * np.array([[200], [200], [60], [600]])
    swarms = [Plants(1, pv, turbines, 0, 0, diesel, 0, 0, kwh, kwh, 1, 1) for pv, turbines, diesel, kwh in sizes]
    grids = [
        microgrids.Microgrid(
            microgrids.Project(),
            load,
            microgrids.DispatchableGenerator(diesel, 0.08145, 0.246, 0, 0, 0, 1),
            microgrids.Battery(kwh, 0, 0, 1, 1, loss_factor=0),
            {"pv": microgrids.Photovoltaic(pv, sun, 0, 0, 1, 1), "wind": microgrids.WindPower(turbines, wind, 0, 0, 1)},
        )
        for pv, turbines, diesel, kwh in sizes[0].T[:PEER_DESIGNS].tolist()
    ]

    def peer() -> list[float]:
        return [microgrids.sim_operation(grid).storage_char_energy for grid in grids]

    def own() -> list[np.ndarray]:
        return [yearly_flows(series, edges, plants)[FLOWS.index("charge"), 0] for plants in swarms]

    # The peer's battery starts empty, and ours as the year ends.
    require_agreement("Microgrid", own()[0][:PEER_DESIGNS], peer(), relative=5e-3)
    theirs, ours = race(peer, own)
    return [Result("Microgrid design-year", "Microgrids.py", theirs / PEER_DESIGNS, ours / (SWARMS * PARTICLES), 1000)]
