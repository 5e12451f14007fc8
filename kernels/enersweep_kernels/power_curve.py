"""A turbine's power from a table of speeds."""

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly
from enersweep_kernels.compiled import compiled


@compiled
def curve_power(speed: Hourly, curve_speed: Floats, curve_power: Floats) -> Hourly:
    """Power at each (design, step): linear between the curve's points, and 0 outside them."""
    power = np.empty_like(speed)
    first, last = np.float32(curve_speed[0]), np.float32(curve_speed[-1])
    for design in range(speed.shape[0]):
        wind, out = speed[design], power[design]
        out[:] = curve_power[0]
        # Adding one clamped ramp per segment vectorises; looking each step up in the table does not.
        for point in range(curve_speed.size - 1):
            start = np.float32(curve_speed[point])
            width = np.float32(curve_speed[point + 1] - curve_speed[point])
            slope = np.float32((curve_power[point + 1] - curve_power[point]) / width)
            if slope != 0:
                for step in range(wind.size):
                    out[step] += slope * np.minimum(np.maximum(wind[step] - start, np.float32(0)), width)
        for step in range(wind.size):
            outside = (wind[step] < first) | (wind[step] > last)
            out[step] = np.float32(0) if outside else np.maximum(out[step], np.float32(0))
    return power
