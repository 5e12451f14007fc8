"""Sets `morocco-waves` beside Sierra et al. (2016), as Markdown tables.

Usage: python validation/waves.py [FILE...]. Files of sea states or currents add tables of their own.
"""

import sys
import tempfile
import warnings
from collections.abc import Iterable
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

import enersweep
from enersweep_catalog.weather.formats import read_record
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.sea_summary import sea_figures
from enersweep_kernels.marine import wave_power

PAPER = pd.read_csv(Path(__file__).parent / "published/sierra_points.csv", index_col="point")
DEVICES = {"pelamis": "Pelamis", "wave_dragon": "Wave Dragon"}
SCRATCH, RUNS = tempfile.TemporaryDirectory(), count()


def run(study: str | dict) -> enersweep.Cube:
    return enersweep.run(study, Path(SCRATCH.name, f"{next(RUNS)}.zarr"), inline=True)


def show(title: str, headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    headings = list(headings)
    lines = [" | ".join(map(str, row)) for row in (headings, ["---"] * len(headings), *rows)]
    print(f"### {title}\n", *(f"| {line} |" for line in lines), "", sep="\n")


def percent(ratio: float) -> str:
    return f"{100 * (ratio - 1):+.1f} %"


def spread(ratios: pd.Series) -> list[str]:
    ends = [f"{percent(ratios[point])} ({point})" for point in (ratios.idxmin(), ratios.idxmax())]
    return [ends[0], percent(ratios.median()), ends[1]]


def yields(cube: enersweep.Cube) -> None:
    rows = {point: [point] for point in PAPER.index}
    for device in DEVICES:
        ours = cube.root.sel(technology=device).to_dataframe()
        for point, row in rows.items():
            gwh, factor = ours.energy[point] / 1e6, 100 * ours.capacity_factor[point]
            printed = PAPER[f"{device}_cf_pct"][point]
            row += [f"{PAPER[f'{device}_gwh'][point]:.2f}", f"{gwh:.2f}", percent(factor / printed)]
    headings = [heading for name in DEVICES.values() for heading in (f"{name}, paper", "Ours", "Difference")]
    show("Yield, GWh a year", ["Point", *headings], rows.values())


def readings_of_the_matrices() -> None:
    ways = [
        (device, axis, lookup) for device in DEVICES for axis in ("te", "tp") for lookup in ("bins", "interpolated")
    ]
    technologies = {
        " ".join(way): {"model": "wave", **dict(zip(("device", "period_axis", "lookup"), way, strict=True))}
        for way in ways
    }
    weather = {"source": "sea_statistics", "years": 44}
    factors = 100 * run({"sites": "morocco-coast", "weather": weather, "technologies": technologies})["capacity_factor"]
    rows = [
        [DEVICES[way[0]], *way[1:], *spread(factors.to_pandas()[" ".join(way)] / PAPER[f"{way[0]}_cf_pct"])]
        for way in ways
    ]
    show("Other readings of the matrices", ["Device", "Axis", "Lookup", "Lowest", "Median", "Highest"], rows)


def statistics(cube: enersweep.Cube) -> None:
    ours = cube.root.sel(technology="pelamis").to_dataframe()
    matched = {"hs_mean": "hs_mean_m", "hs_std": "hs_std_m", "wave_power": "power_kw_per_m", "sv": "sv"}
    free = {"hs_p95": "hs_p95_m", "hs_above_2m": "hs_above_2m_pct", "hs_max": "hs_max_m", "cov": "cov", "mv": "mv"}
    ours["hs_above_2m"] *= 100
    rows = [
        [f"`{output}`", "yes" if output in matched else "no", *spread(ours[output] / PAPER[column])]
        for output, column in (matched | free).items()
    ]
    show("Statistics of the synthetic seas", ["Output", "An input", "Lowest", "Median", "Highest"], rows)
    print("Power at each point's depth, against deep water:", *spread(ours.wave_power_at_depth / ours.wave_power), "\n")


def suitability(cube: enersweep.Cube) -> None:
    corrected = PAPER.copy()
    corrected.loc["P23", ["power_n", "distance_n", "variability_n", "pelamis_depth_n"]] = 0.48, 0.34, 0.68, 0.53
    rows = []
    for group, figures in (("published_suitability", "The paper's"), ("suitability", "Synthetic seas")):
        for device, name in DEVICES.items():
            found = cube[group].sel(technology=device)
            printed = corrected[["power_n", f"{device}_cf_n", "variability_n", "distance_n", f"{device}_depth_n"]]
            best = found.to_dataframe().groupby("site").first().sort_values("rank")[:3]
            leaders = [f"{point} {row.score:.3f} ({row.chance_top_three:.0%})" for point, row in best.iterrows()]
            rows.append([figures, name, f"{np.abs(found.term.values - printed.values).max():.4f}", *leaders])
    show("Suitability", ["Figures", "Device", "Largest gap in a term", "First", "Second", "Third"], rows)


def file_figures(records: dict[str, Record]) -> None:
    rows = []
    for record in records.values():
        weighted, series = sea_figures(record), {key: item.values.astype(float) for key, item in record.series.items()}
        period = series["te"] if "te" in series else 0.9 * series["tp"] if "tp" in series else series.get("tz", 0)
        size = series.get("hs", series.get("current_speed")) + 0 * period
        power = "none"
        if "wave_power_kw_m" in weighted:
            power = f"{np.nanmean(wave_power.deep_water_power(size, period)):.2f}, {weighted['wave_power_kw_m']:.2f}"
        mean = f"{np.nanmean(size):.3f}, {weighted.get('hs_mean_m', weighted.get('current_mean_m_s')):.3f}"
        counts = f"{weighted['valid_rows']:,}", f"{weighted['coverage']:.1%}"
        rows.append([f"`{record.name}`", record.format, *counts, mean, power])
    headings = ["File", "Format", "Valid rows", "Coverage", "Hs (m) or current (m/s)", "Power (kW/m)"]
    show("Real files: plain mean, then weighted mean", headings, rows)


def synthetic_against_real(records: dict[str, Record]) -> None:
    """Each whole-year record's yield, against that of seas synthesised from its own four statistics."""
    technologies = {device: {"model": "wave", "device": device} for device in (*DEVICES, "rm3")}
    sites = [{"name": record.name, "weather": path} for path, record in records.items() if "hs" in record.series]
    with warnings.catch_warnings(action="ignore"):  # short records fail, and are left out
        real = run({"sites": sites, "technologies": technologies})
    known = real.root.sel(technology="rm3").to_dataframe()[["hs_mean", "hs_std", "wave_power", "sv"]].dropna()
    sites = [{"name": name, "latitude": 30, "longitude": 0, **row} for name, row in known.iterrows()]
    made = run({"sites": sites, "weather": {"source": "sea_statistics"}, "technologies": technologies})
    ratios = (made["capacity_factor"].to_pandas() / real["capacity_factor"].to_pandas()).dropna()
    rows = [[f"`{name}`", f"{known.hs_mean[name]:.2f}", *map(percent, row)] for name, row in ratios.iterrows()]
    show("Synthetic against real yield", ["File", "Mean Hs (m)", *DEVICES.values(), "RM3"], rows)


def depth_against_spectra(path: str) -> None:
    """The depth correction assumes a spectrum's shape. Measured spectra need no such assumption."""
    spectra = pd.read_csv(path, sep=r"\s+").filter(regex=r"^0?\.")
    frequency, density = spectra.columns.astype(float).to_numpy(), spectra[(spectra != 999).all(axis=1)].to_numpy()
    hs, te, *_ = wave_power.spectral_parameters(frequency, density)
    deep, rows = wave_power.deep_water_power(hs, te), []
    for depth in (10, 25, 50, 100):
        speed = wave_power.group_speed_ratio(1 / frequency, depth) * wave_power.GRAVITY / (4 * np.pi * frequency)
        exact = wave_power.SEA_DENSITY * wave_power.GRAVITY * np.trapezoid(density * speed, frequency).mean() / 1000
        ours = np.mean(deep * wave_power.depth_gain(te, depth))
        rows.append([depth, f"{exact:.2f}", percent(ours / exact), percent(deep.mean() / exact)])
    headings = ["Depth (m)", "From the spectra (kW/m)", "`wave_power_at_depth`", "`wave_power`"]
    show(f"Power at a depth, `{Path(path).name}`", headings, rows)


def main() -> None:
    cube = run("morocco-waves")
    yields(cube)
    readings_of_the_matrices()
    statistics(cube)
    suitability(cube)
    if records := {path: read_record(path) for path in (str(Path(file).absolute()) for file in sys.argv[1:])}:
        file_figures(records)
        synthetic_against_real(records)
        for path in (path for path, record in records.items() if record.format == "NDBC spectra"):
            depth_against_spectra(path)


if __name__ == "__main__":
    main()
