"""Wind speed at hub height. Speeds are m/s, heights m, and results are (designs, steps)."""

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, as_hourly

# Stands in for a calm, whose logarithm does not exist.
_FAINT = np.float32(1e-6)


def power_law(speed: Hourly, height: float, hub_height: Floats, exponent: Floats) -> Hourly:
    """Hellmann's law with a fixed exponent."""
    return as_hourly((hub_height / height) ** exponent)[:, None] * speed


def log_law(speed: Hourly, height: float, hub_height: Floats, roughness_length: Floats) -> Hourly:
    """The neutral logarithmic profile."""
    gain = np.log(hub_height / roughness_length) / np.log(height / roughness_length)
    return as_hourly(gain)[:, None] * speed


def justus(speed: Hourly, height: float, hub_height: Floats) -> Hourly:
    """A power law whose exponent falls as the wind rises (Justus and Mikhail 1976). Calm stays calm."""
    # The exponent is linear in ln(speed), so the whole law is one power of the speed.
    log_rise = np.log(hub_height / height) / (1 - 0.0881 * np.log(height / 10))
    hub = as_hourly(1 - 0.0881 * log_rise)[:, None] * np.log(np.maximum(speed, _FAINT))
    hub += as_hourly(0.37 * log_rise)[:, None]
    np.exp(hub, out=hub)
    hub *= speed > 0
    return hub


def measured_shear(
    lower: Hourly, lower_height: float, upper: Hourly, upper_height: float, hub_height: Floats
) -> Hourly:
    """A power law through two measured heights.

    Between them each step has its own exponent. Beyond them it is held within -0.2 to 0.6, because
    near-calm steps give exponents that would extrapolate to gales.
    """
    span = np.log(upper_height / lower_height)
    exponent = np.log(np.maximum(upper, _FAINT) / np.maximum(lower, _FAINT)) / np.float32(span)
    hub = np.empty((hub_height.size, lower.size), np.float32)
    for design, height in enumerate(hub_height):
        speed, base = (upper, upper_height) if height >= upper_height else (lower, lower_height)
        if lower_height < height < upper_height:
            share = np.float32(np.log(height / lower_height) / span)
            curved = speed * np.exp(exponent * np.float32(share * span))
            # No power law passes through a calm.
            hub[design] = np.where((lower > 0) & (upper > 0), curved, lower + share * (upper - lower))
        else:
            hub[design] = speed * np.exp(exponent.clip(-0.2, 0.6) * np.float32(np.log(height / base)))
    return hub
