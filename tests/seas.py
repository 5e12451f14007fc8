"""Sea states and currents that the marine tests share."""

from pathlib import Path

import numpy as np
import pandas as pd

MARINE = "data/marine"
SIMAR = f"{MARINE}/simar_1052046_cadiz_1958-1960.txt.gz"
SIERRA_POINTS = Path(__file__).parents[1] / "validation/published/sierra_points.csv"
PELAMIS = {"model": "wave", "device": "pelamis", "capacity_kw": 750, "diagrams": False}
DRAWN = PELAMIS | {"diagrams": True}
# kW/m for each m² s, from the density of sea water and gravity.
FLUX = 1025 * 9.81**2 / (64 * np.pi) / 1000


def hours(years=1, step="h"):
    return pd.date_range("2021-01-01", f"{2021 + years}-01-01", freq=step, inclusive="left", name="time")


def write_series(path, times=None, **columns):
    """A plain table. Each column is a number or one value for each time."""
    pd.DataFrame(columns, hours() if times is None else times).to_csv(path)
    return path


def storing(run):
    """`run` for a study that stores energy and the named outputs alone, since each array takes time to write."""
    return lambda study, *outputs: run({"outputs": ["energy", *outputs], **study})


def mean_kw(cube, **selection):
    return cube["energy"].sel(selection).item() / 8760
