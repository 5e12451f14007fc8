"""What a farm's turbines take from each other, as a table by the wind's direction and speed.

Thrust is read at each turbine's own waked speed, and deficits add as the root of the sum of squares. The wakes are
Jensen's (Katic et al. 1986), by the share of the rotor that they cover, or Gaussian (Bastankhah and Porte-Agel 2014),
at the hub.
"""

import numpy as np

from enersweep_kernels.arrays import Floats, as_floats
from enersweep_kernels.compiled import compiled, inlined

DIRECTIONS = 360
WAKE_DECAY = {"jensen": 0.075, "gaussian": 0.0324555}
# Beyond this many widths, a Gaussian wake is under 0.04 % of its depth.
_WIDTHS = 4
# The first width has no limit as thrust nears 1, so it is held at that for this thrust, as in PyWake.
_HIGHEST_THRUST = 0.899
_POINTS_PER_M_S = 100


def waked_power(
    places: Floats, speeds: Floats, curve_speed: Floats, power: Floats, thrust: Floats, wakes: str, decay: float
) -> Floats:
    """(direction, speed) mean power of turbines at (east, north) `places`, which are in rotor diameters.

    The directions are whole degrees clockwise from north, where the wind comes from.
    """
    fine = np.arange(int(speeds.max() * _POINTS_PER_M_S) + 2) / _POINTS_PER_M_S
    made, push = (np.interp(fine, curve_speed, each, left=0, right=0) for each in (power, thrust.clip(0, 1)))
    return _waked_power(as_floats(places - places.mean(axis=0)), speeds, made, push, wakes == "gaussian", float(decay))


@inlined
def _covered(offset: float, wake: float) -> float:
    """The share of a rotor of radius 0.5 that lies in a wake of this radius."""
    if offset <= wake - 0.5:
        return 1.0
    own = np.arccos(min(max((offset**2 + 0.25 - wake**2) / offset, -1.0), 1.0))
    other = np.arccos(min((offset**2 + wake**2 - 0.25) / (2 * offset * wake), 1.0))
    return float((0.25 * own + wake**2 * other - offset * 0.5 * np.sin(own)) / (0.25 * np.pi))


@inlined
def _first_width(thrust: float) -> float:
    root = np.sqrt(1 - min(thrust, _HIGHEST_THRUST))
    return float(0.2 * np.sqrt((1 + root) / (2 * root)))


@compiled
def _waked_power(places: Floats, speeds: Floats, power: Floats, thrust: Floats, gaussian: bool, decay: float) -> Floats:
    turbines, widest = len(places), _first_width(1.0)
    table, squares = np.zeros((DIRECTIONS, speeds.size)), np.empty((turbines, speeds.size))
    pushes, shapes = np.empty(speeds.size), np.empty(speeds.size)
    for direction in range(DIRECTIONS):
        sine, cosine = np.sin(np.radians(direction)), np.cos(np.radians(direction))
        downwind = -(places[:, 0] * sine + places[:, 1] * cosine)
        order = np.argsort(downwind)
        downwind, across = downwind[order], (places[:, 0] * cosine - places[:, 1] * sine)[order]
        squares[:] = 0
        for turbine in range(turbines):
            for n in range(speeds.size):
                point = int(max(speeds[n] * (1 - np.sqrt(squares[turbine, n])), 0.0) * _POINTS_PER_M_S + 0.5)
                table[direction, n] += power[point] / turbines
                pushes[n] = thrust[point]
                shapes[n] = _first_width(pushes[n]) if gaussian else (1 - np.sqrt(1 - pushes[n])) ** 2
            for other in range(turbine + 1, turbines):
                distance, offset = downwind[other] - downwind[turbine], abs(across[other] - across[turbine])
                growth, total = decay * distance, squares[other]
                if distance < 1e-9 or offset >= (_WIDTHS * (growth + widest) if gaussian else 1 + growth):
                    continue
                if gaussian:
                    for n in range(speeds.size):
                        variance = (growth + shapes[n]) ** 2
                        depth = 1 - np.sqrt(max(0.0, 1 - pushes[n] / (8 * variance)))
                        total[n] += depth**2 * np.exp(-(offset**2) / variance)
                else:
                    reach = (_covered(offset, 0.5 + growth) / (1 + 2 * growth) ** 2) ** 2
                    for n in range(speeds.size):
                        total[n] += shapes[n] * reach
    return table
