"""Wind speed at hub height. Speeds are m/s, heights m, and results are (sites, designs, steps)."""

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, as_hourly

# Stands in for a calm, whose logarithm does not exist.
_FAINT = np.float32(1e-6)
_SMOOTHEST = np.float32(1e-6)  # m; packed files round the sea's roughness to 0


def power_law(speed: Hourly, height: float, hub_height: Floats, exponent: Floats) -> Hourly:
    """Hellmann's law with a fixed exponent."""
    return as_hourly((hub_height / height) ** exponent)[..., None] * speed[..., None, :]


def log_law(speed: Hourly, height: float, hub_height: Floats, roughness_length: Floats) -> Hourly:
    """The neutral logarithmic profile."""
    gain = np.log(hub_height / roughness_length) / np.log(height / roughness_length)
    return as_hourly(gain)[..., None] * speed[..., None, :]


def log_law_by_step(speed: Hourly, height: float, hub_height: Floats, roughness_length: Hourly) -> Hourly:
    """The same, with a roughness for each step, as reanalyses give it."""
    log_roughness = np.log(np.maximum(roughness_length, _SMOOTHEST))[..., None, :]
    gain = (as_hourly(np.log(hub_height))[..., None] - log_roughness) / (np.float32(np.log(height)) - log_roughness)
    return np.maximum(gain, 0, out=gain) * speed[..., None, :]


def justus(speed: Hourly, height: float, hub_height: Floats) -> Hourly:
    """A power law whose exponent falls as the wind rises (Justus and Mikhail 1976). Calm stays calm."""
    # The exponent is linear in ln(speed), so the whole law is one power of the speed.
    log_rise = np.log(hub_height / height) / (1 - 0.0881 * np.log(height / 10))
    hub = as_hourly(1 - 0.0881 * log_rise)[..., None] * np.log(np.maximum(speed, _FAINT))[..., None, :]
    hub += as_hourly(0.37 * log_rise)[..., None]
    np.exp(hub, out=hub)
    hub *= speed[..., None, :] > 0
    return hub


def measured_shear(
    lower: Hourly, lower_height: float, upper: Hourly, upper_height: float, hub_height: Floats
) -> Hourly:
    """A power law through two measured heights.

    Between them each step has its own exponent. Beyond them it is held within -0.2 to 0.6, because
    near-calm steps give exponents that would extrapolate to gales.
    """
    lower, upper, height = lower[..., None, :], upper[..., None, :], hub_height[..., None]
    if (height == upper_height).all():
        return upper.repeat(hub_height.shape[-1], axis=-2)
    span, above = np.log(upper_height / lower_height), height >= upper_height
    between = (lower_height < height) & ~above
    exponent = np.log(np.maximum(upper, _FAINT) / np.maximum(lower, _FAINT)) / np.float32(span)
    if not between.all():
        held = exponent.clip(-0.2, 0.6)
        exponent = np.where(between, exponent, held) if between.any() else held
    rise = as_hourly(np.log(height / np.where(above, upper_height, lower_height)))
    hub = as_hourly(exponent * rise)
    np.exp(hub, out=hub)
    hub *= upper if above.all() else np.where(above, upper, lower) if above.any() else lower
    if between.any() and (calm := (lower <= 0) | (upper <= 0)).any():  # no power law passes through a calm
        np.copyto(hub, lower + rise / np.float32(span) * (upper - lower), where=calm & between)
    return hub
