"""Made-up series for the tests of zones, demand and portfolios."""

import numpy as np
import pandas as pd

HOURS = np.arange(8760)


def wave(cycles_a_day, mean, swing):
    """Waves with different whole numbers of cycles are uncorrelated, and each has the variance swing**2 / 2."""
    return mean + swing * np.sin(2 * np.pi * cycles_a_day * (HOURS + 0.5) / 24)


def write_hours(path, year=2021, **columns):
    """A table stamped in UTC at the start of each step. `year` and those after it must not be leap years."""
    length = max(np.size(values) for values in columns.values())
    index = pd.date_range(f"{year}-01-01", periods=length, freq="h")
    stamps = pd.Index(np.datetime_as_string(index.to_numpy(), "m", "UTC"), name="time")
    pd.DataFrame(columns, stamps).to_csv(path)
    return str(path)


def series_study(folder, sites, zones=None, portfolio=None, year=2021, **blocks):
    """`sites` maps each name to its columns. An array becomes the capacity factors of a technology of that name."""
    rows, technologies = [], {}
    for name, columns in sites.items():
        rows.append({"name": name, "latitude": 31, "longitude": -7})
        for column, value in columns.items():
            if isinstance(value, np.ndarray):
                technologies[column] = {"model": "series", "column": f"weather_{column}"}
                column, value = (
                    f"weather_{column}",
                    write_hours(folder / f"{name}_{column}.csv", year, capacity_factor=value),
                )
            rows[-1][column] = value
    analyses = {"zones": zones or {}} | ({} if portfolio is None else {"portfolio": portfolio})
    return {"sites": rows, "technologies": technologies, "outputs": ["capacity_factor"], "analyses": analyses, **blocks}
