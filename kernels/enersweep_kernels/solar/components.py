"""Beam and diffuse light from whatever a record gives, kept finite near the horizon."""

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, as_hourly
from enersweep_kernels.solar.plane import MIN_COS_ZENITH
from enersweep_kernels.solar.position import Sun
from enersweep_kernels.wind.density import standard_pressure


def clearest_beam(sun: Sun) -> Hourly:
    """DNI through clean, dry air (Rayleigh scattering alone): no real beam exceeds it."""
    up = np.maximum(sun.up, 0)
    air_mass = 1 / (up + 0.025 * np.exp(-11 * up))  # Rozenberg (1966)
    return as_hourly(np.where(sun.up > 0, sun.dni_extra * np.exp(-air_mass / (9.4 + 0.9 * air_mass)), 0))


def normal_beam(sun: Sun, horizontal_beam: Hourly) -> Hourly:
    """DNI from the beam on the horizontal."""
    return as_hourly(np.clip(horizontal_beam / np.maximum(sun.up, MIN_COS_ZENITH), 0, clearest_beam(sun)))


def beam_from_ghi(sun: Sun, ghi: Hourly, unix_seconds: Floats, elevation: float) -> Hourly:
    """DNI by pvlib's DIRINT (Perez et al. 1992), which reads cloudiness from the steps on either side."""
    import pandas as pd
    from pvlib.irradiance import dirint

    times = pd.to_datetime(np.rint(unix_seconds).astype(np.int64), unit="s", utc=True)
    zenith = pd.Series(np.degrees(np.arccos(sun.up.clip(-1, 1), dtype=np.float64)), times)
    with np.errstate(all="ignore"):
        dni = dirint(pd.Series(ghi, times, float), zenith, times, standard_pressure(elevation)).to_numpy()
    return as_hourly(np.minimum(np.nan_to_num(dni).clip(min=0), normal_beam(sun, ghi)))


def spread_over_daylight(sun: Sun, means: Hourly, exponent: float) -> Hourly:
    """Share each long mean among the sun's finer steps, by a power of the cosine of the zenith."""
    shape = np.maximum(sun.up, 0).reshape(means.size, -1) ** exponent + 1e-9
    return as_hourly((means[:, None] * shape / shape.mean(axis=1, keepdims=True)).ravel())
