"""A wind site-year: the power law to hub height, then the power curve."""

import numpy as np
import pandas as pd
from windpowerlib import ModelChain, WindTurbine

from enersweep_catalog.devices import load_curve
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.weather.clock import hourly_clock
from enersweep_kernels.arrays import as_hourly
from enersweep_kernels.power_curve import curve_power
from enersweep_kernels.wind.shear import power_law
from harness import Result, greensboro, race, require_agreement

SITES, PEER_SITES = 256, 16


def measure() -> list[Result]:
    year, curve = greensboro(), load_curve("wind", "turbine", "vestas_v90_3000", InputFiles("."))
    speeds = [year.wind_speed.to_numpy() * factor for factor in np.linspace(1, 2, SITES)]
    frames = [pd.DataFrame({("wind_speed", 10): speed, ("roughness_length", 0): 0.1}, year.index) for speed in speeds]
    table = pd.DataFrame({"wind_speed": curve.speed, "value": curve.power})
    chain = ModelChain(WindTurbine(80, 1, power_curve=table), wind_speed_model="hellman", hellman_exp=1 / 7)
    series, clock = [as_hourly(speed) for speed in speeds], hourly_clock(2023, 1, typical=True)
    hub_height, exponent = np.array([80.0]), np.array([1 / 7])

    def peer() -> list[float]:
        return [chain.run_model(frame).power_output.mean() for frame in frames[:: SITES // PEER_SITES]]

    def own() -> list[float]:
        hubs = (power_law(speed, 10, hub_height, exponent) for speed in series)
        return [clock.means(curve_power(hub, curve.speed, curve.power))[0] for hub in hubs]

    require_agreement("Wind", own()[:: SITES // PEER_SITES], peer(), relative=1e-5)
    theirs, ours = race(peer, own)
    return [Result("Wind site-year", "windpowerlib", theirs / PEER_SITES, ours / SITES, 20)]
