"""Yields from real hours, against years synthesised from those hours' own monthly means.

Usage: python validation/synthetic_weather.py FILE.epw...
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, special

import enersweep
from enersweep_catalog.weather.clock import as_dates
from enersweep_catalog.weather.formats import read_record

YEARS = 10
TECHNOLOGIES = {
    "fixed": {"model": "pv", "tilt": 30},
    **{
        mount: {"model": "pv", "mount": mount, "tilt": 30}
        for mount in ("east_west_axis", "north_south_axis", "vertical_axis", "two_axis")
    },
    "wind": {"model": "wind", "turbine": "vestas_v90_3000", "hub_height": 80, "shear": "justus"},
}


def weibull_shape(speeds: np.ndarray) -> float:
    """By moments, because station records hold calms, which have no likelihood."""
    wanted = 1 + speeds.var() / speeds.mean() ** 2
    return optimize.brentq(lambda k: special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - wanted, 0.5, 10)


def errors(path: str, folder: Path) -> dict[str, float]:
    """Each technology's relative error, and the wind's again with the default shape."""
    record = read_record(path)
    hours = pd.DataFrame({key: record.series[key].values for key in ("ghi", "temp_air", "wind_speed@10")}, dtype=float)
    month = as_dates(record.middles("ghi") + record.utc_offset, "M").astype(int) % 12 + 1
    means = hours.groupby(month).mean().set_axis(["ghi (W/m2)", "temp_air", "wind_speed"], axis=1)
    means.to_csv(folder / "means.csv", index_label="month")
    site, shape = (
        {"name": "site", "latitude": record.latitude, "longitude": record.longitude},
        weibull_shape(hours["wind_speed@10"]),
    )

    def energy(site: dict, weather: dict) -> pd.Series:
        study = {"sites": [site], "weather": weather, "technologies": TECHNOLOGIES}
        return enersweep.run(study, folder / "cube", inline=True, overwrite=True)["energy"][0].to_pandas()

    synthetic = {"source": "normals", "path": str(folder / "means.csv"), "years": YEARS}
    real = energy({**site, "weather": path}, {})
    found = (energy(site, {**synthetic, "weibull_shape": shape}) / real - 1).to_dict()
    return found | {"wind, shape 2": energy(site, synthetic)["wind"] / real["wind"] - 1, "shape": shape}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for file in sys.argv[1:]:
            found = errors(str(Path(file).absolute()), Path(scratch))
            print(f"{Path(file).name}, Weibull shape {found.pop('shape'):.2f}")
            print(*(f"  {name}: {100 * error:+.1f} %" for name, error in found.items()), sep="\n")
