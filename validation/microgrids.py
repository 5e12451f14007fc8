"""The tables of docs/validation/microgrids.md.

Usage: python validation/microgrids.py [--ouessant FILE] [--weather FILE --load FILE]

Without options it needs no files: the peer and the swarm then run on pvlib's Sand Point year and the village load.
published/kharrich_systems.csv is Table 9 of Kharrich et al. (2019).
"""

import argparse
import importlib
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import NonlinearConstraint, differential_evolution

import enersweep
from enersweep_catalog.models.microgrid.sizing import judge
from enersweep_catalog.models.microgrid.supply import Supply
from enersweep_catalog.study.loader import load_study

# This file has the peer's name, so its folder must not be searched for it.
HERE = Path(__file__).resolve().parent
sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != HERE]
microgrids = importlib.import_module("microgrids")

SAND_POINT = "pvlib:703165TY.csv"
BOUNDS = {"pv_area": 1350, "wind_area": 1350, "diesel_kw": 60, "battery_kwh": 1000}
FREE = {size: {"optimize": [0, high]} for size, high in BOUNDS.items()}
LIMITS = {"lpsp": {"max": 0.05}, "renewable_fraction": {"min": 0.7}}
DAKHLA = {"pv_area": 368.7, "wind_area": 227.633}
SEEDS = list(range(10))
Run = Callable[[dict | str], enersweep.Cube]


def study_of(weather_file: str, technologies: dict, **blocks: object) -> dict:
    sites = [{"name": "site", "weather": weather_file}]
    return {"currency": "USD", "sites": sites, "technologies": technologies, **blocks}


def against_peer(run: Run, ouessant: str | None) -> pd.DataFrame:
    """The same hours of load and renewable power go to Microgrids.py, whose battery loses 5 % each way."""
    loss, blocks = 0.05, {}
    plant = {"model": "microgrid", "pv_area": 20_000, "wind_area": 4000, "diesel_kw": 1200, "battery_kwh": 5000}
    if ouessant:
        plant |= {"load": ouessant, "mount": "measured_plane", "temperature_coefficient": 0}
        blocks["weather"] = {"columns": {"poa": "Ppv1k", "wind_speed": "Wind"}, "wind_height": 10}
    else:
        plant["load_peak_kw"] = 1700
    # Moving the peer's loss on discharge to the charging side gives an equal battery that is a little smaller.
    battery = {
        "battery_min_charge": 0,
        "battery_max_charge": 1 / (1 + loss),
        "battery_efficiency": (1 - loss) / (1 + loss),
    }
    plant |= battery | {"battery_c_rate": 0.2, "inverter_efficiency": 1, "store_dispatch": True}
    cube = run(study_of(ouessant or SAND_POINT, {"grid": plant}, **blocks))
    if ouessant:
        year = pd.read_csv(ouessant, skiprows=1)
        share = ((year.Wind**3 - 3**3) / (11**3 - 3**3)).clip(0, 1) * (year.Wind < 25)
        load, power = year.Load, 3 * year.Ppv1k + 4000 * 0.5 * 1.225 * 0.4 * 11**3 / 1000 * share
    else:
        hours = cube.group("details/grid").dispatch[0].to_pandas().T
        load, power = hours.load, hours.pv + hours.wind
    storage = microgrids.Battery(5000, 0, 0, 1, 1, charge_rate=0.2, discharge_rate=0.2, loss_factor=loss)
    diesel = microgrids.DispatchableGenerator(1200, 0.08145, 0.246, 0, 0, 0, 1)
    sources = {"all": microgrids.WindPower(1, power.to_numpy(), 0, 0, 1)}
    grid, recorder = (
        microgrids.Microgrid(microgrids.Project(), load.to_numpy(), diesel, storage, sources),
        microgrids.TrajRecorder(),
    )
    microgrids.sim_operation(grid, recorder)
    storage.SoC_ini = recorder.Esto[-1] / 5000
    peer = microgrids.sim_operation(grid)
    theirs = {
        "energy": peer.served_energy,
        "fuel_litres": peer.gen_fuel,
        "battery_throughput": peer.storage_dis_energy,
        "dumped_energy": peer.spilled_energy,
        "diesel_hours": peer.gen_hours,
        "lost_load_hours": peer.shed_hours,
    }
    table = pd.DataFrame({"Microgrids.py": theirs, "enersweep": {name: cube[name].item() for name in theirs}})
    return table.assign(**{"Difference, %": 100 * (table["enersweep"] / table["Microgrids.py"] - 1)})


def scorer(study: dict) -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """The cost and miss of (size, design) arrays, for a study with one site, one technology and no sweep."""
    loaded = load_study(study)
    technology, weather = loaded.study.technologies[0], loaded.study.weather.open(loaded.study.sites)[0]
    values = {name: array[0] for name, array in loaded.probes[technology.label].items()}
    supply = Supply(weather, values, technology.loaded, ("pv", "wind"))

    def score(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        verdict = judge(supply, values | dict(zip(BOUNDS, sizes.reshape(len(BOUNDS), 1, -1), strict=True)))
        return verdict.npc[0], verdict.miss[0]

    return score


def grid_search(score: Callable, points: int = 13, rounds: int = 8) -> float:
    """Each round halves the grid around the best design. The last has steps of 1/1,536 of each range."""
    top = np.array(list(BOUNDS.values()), float)
    low, width, least = np.zeros_like(top), top, np.inf
    for _ in range(rounds):
        grid = low[:, None] + width[:, None] * np.indices([points] * top.size).reshape(top.size, -1) / (points - 1)
        costs, misses = score(grid)
        best = np.lexsort((costs, misses))[0]
        least = min(least, costs[best] if misses[best] == 0 else np.inf)
        width = width / 2
        low = (grid[:, best] - width / 2).clip(0, top - width)
    return least


def against_other_searches(run: Run, weather: str, load: str, swarms: dict[str, dict]) -> pd.Series:
    """The least NPC that each search finds. A swarm gives its best and its worst of ten seeds."""
    plant = {"model": "microgrid", "load": load, "load_peak_kw": 70.2, "constraints": LIMITS, **FREE}
    score = scorer(study_of(weather, {"grid": plant | {"lifetime": 20}}))
    evolved = differential_evolution(
        lambda sizes: score(sizes)[0].squeeze(),
        [(0, high) for high in BOUNDS.values()],
        constraints=NonlinearConstraint(lambda sizes: score(sizes)[1].reshape(1, *sizes.shape[1:]), -np.inf, 0),
        tol=1e-4,
        rng=0,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    found = {"Grid search": grid_search(score), "Differential evolution": evolved.fun}
    technologies = {name: plant | {"swarm": {"seed": "attempt", **swarm}} for name, swarm in swarms.items()}
    npc = run(study_of(weather, technologies, sweep={"attempt": SEEDS}))["npc"]
    for name in swarms:
        costs = npc.sel(technology=name).to_numpy()
        found |= {f"{name}, best seed": costs.min(), f"{name}, worst seed": costs.max()}
    return pd.Series(found, name="NPC, USD")


def against_the_paper(run: Run) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The paper's three systems beside its Table 9, and the system that the built-in study adds."""
    ours = run("morocco-microgrids").root.to_dataframe()
    paper = pd.read_csv(HERE / "published" / "kharrich_systems.csv")
    paper.index = pd.MultiIndex.from_arrays([paper.city, paper.system.str.lower().str.replace("/", "_")])
    sizes = ["pv_area", "wind_area", "tidal_area", "biomass_tonnes", "diesel_kw", "battery_kwh"]
    design = ours[sizes].apply(
        lambda row: ", ".join(f"{n.split('_')[0]} {v:,.0f}" for n, v in row.items() if v >= 0.5), axis=1
    )
    table = pd.DataFrame(
        {
            "Paper's NPC": paper.npc_usd,
            "NPC": ours.npc,
            "Nearest miss": ours.nearest_miss_npc,
            "Paper's LCOE": paper.lcoe_usd_per_kwh,
            "LCOE": ours.lcoe,
            "LPSP before storage": ours.lpsp_before_storage,
            "Renewable fraction": ours.renewable_fraction,
            "Design": design,
        }
    )
    added = table.xs("pv_wind_diesel_large_battery", level=1).loc[paper.city.unique()]
    return table.loc[paper.index].swaplevel().sort_index(level=0, sort_remaining=False, ascending=False), added[
        ["NPC", "LCOE", "Renewable fraction", "Design"]
    ]


def dakhla_design(run: Run) -> pd.Series:
    """The published design, in the stand-in weather of the built-in study."""
    site = {
        "name": "Dakhla",
        "latitude": 23.6985,
        "longitude": -15.9116,
        "normals_latitude": 27.5,
        "normals_longitude": -13,
    }
    plant = {"model": "microgrid", "mean_wind_speed": 6.7, "store_dispatch": True, **DAKHLA}
    cube = run({"currency": "USD", "sites": [site], "weather": {"source": "normals"}, "technologies": {"grid": plant}})
    sums = cube.group("details/grid").dispatch[0].sum("hour").to_pandas()
    found = {name: cube[name].item() for name in ("npc", "lcoe", "wind_share", "lpsp")}
    return pd.Series(found | {"generation over load": (sums.pv + sums.wind) / sums.load}, name="Dakhla's design")


def bad_years(run: Run) -> pd.DataFrame:
    """Designs sized on 30 synthetic years at Tangier, and tried on 200 others."""
    base = {"currency": "USD", "sites": [{"name": "Tangier", "latitude": 35.703, "longitude": -5.8008}]}
    plant = {"model": "microgrid", "constraints": LIMITS}
    plans = {"Mean weather": {}, "90 % of years": {"share_of_years": 0.9}, "Every year": {"share_of_years": 1}}
    sizing = {name: plant | FREE | plan for name, plan in plans.items()}
    sized = run(base | {"weather": {"source": "normals", "years": 30}, "technologies": sizing}).root.isel(site=0)
    chosen = {name: plant | {size: sized[size].sel(technology=name).item() for size in BOUNDS} for name in plans}
    tried = run(base | {"seed": 1, "weather": {"source": "normals", "years": 200}, "technologies": chosen})
    columns = {
        "NPC, USD": sized.npc,
        "Of the 30 years": sized.years_within_limits,
        "Of 200 other years": tried["years_within_limits"][0],
    }
    return pd.DataFrame({heading: values.to_pandas() for heading, values in columns.items()})


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    def text(value: object) -> str:
        if isinstance(value, str):
            return value
        return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:z.3f}".removesuffix(".000")

    frame = pd.DataFrame(table)
    rows = [[""] * frame.index.nlevels + list(frame.columns), ["---"] * (frame.index.nlevels + frame.shape[1])]
    rows += [[*np.atleast_1d(index), *map(text, values)] for index, *values in frame.itertuples()]
    print(f"\n## {title}\n\n" + "\n".join(f"| {' | '.join(row)} |" for row in rows), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ouessant", help="Ouessant_data_2016.csv, from the examples of Microgrids.py")
    parser.add_argument("--weather", default=SAND_POINT)
    parser.add_argument("--load", default="village")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        cubes = (Path(scratch, f"{number}.zarr") for number in range(100))

        def run(study: dict | str) -> enersweep.Cube:
            return enersweep.run(study, next(cubes), inline=True)

        show("Dispatch", against_peer(run, options.ouessant))
        swarms = {"Swarm of 48 x 200": {}, "Swarm of 10 x 100": {"particles": 10, "iterations": 100}}
        found = against_other_searches(run, options.weather, options.load, swarms)
        show("Sizing", pd.DataFrame({found.name: found, "Over the least, %": 100 * (found / found.min() - 1)}))
        show("Bad years", bad_years(run))
        show("Dakhla", dakhla_design(run))
        for title, table in zip(("Six cities", "A larger battery"), against_the_paper(run), strict=True):
            show(title, table)


if __name__ == "__main__":
    main()
