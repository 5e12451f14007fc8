"""10,000 sites x 8 technologies x 8,192 draws, through Prefect and Dask: overhead, speed-up, growth and memory.

Each run is a process of its own. Its clock starts when Prefect and the workers are up, and stops after the report.
A shared machine's speed drifts, so the jobs run in rounds: each ratio is taken within a round, and the median counts.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

import enersweep
from enersweep.terminal import print_table
from enersweep_catalog import files
from enersweep_catalog.study.document import parse_yaml
from harness import peak_memory, print_verdicts

SITES, DRAWS, ROUNDS = 10_000, 8192, 3


def national_study(folder: Path, sites: int, draws: int = DRAWS) -> dict[str, Any]:
    """The technologies and costs of `morocco-national`, on its cells cut into sixteen, for one synthetic year."""
    cells = pd.read_csv(files.reachable("builtin:sites/morocco-grid.csv"))
    offsets = (np.arange(4) - 1.5) / 16
    parts = [
        cells.assign(latitude=cells.latitude + north, longitude=cells.longitude + east)
        for north in offsets
        for east in offsets
    ]
    table = pd.concat(parts).drop(columns="site").assign(area_km2=lambda frame: frame.area_km2 / 16)
    table.sort_values(["latitude", "longitude"])[-sites:].assign(site=range(sites)).to_csv(
        folder / f"{sites}.csv", index=False
    )
    study = parse_yaml(files.read_bytes("builtin:studies/morocco-national.yaml").decode(), "study").data
    own = {"sites": str(folder / f"{sites}.csv"), "weather": {"source": "normals"}, "sensitivity": None}
    return study | own | {"sampling": {"draws": draws, "keep_draws": False}, "outputs": ["lcoe", "capacity_factor"]}


def one_site_study(folder: Path) -> dict[str, Any]:
    study = national_study(folder, 1)
    sweep = {"slope": {"from": 0, "to": 49.75, "step": 0.25}, "facing": {"from": 80, "to": 279.5, "step": 0.5}}
    pv = study["technologies"]["pv_fixed"] | {"tilt": "slope", "azimuth": "facing"}
    used = {name: study["uncertain"][name] for name in ("pv_capex", "om_factor", "yield_factor", "discount")}
    return study | {"sweep": sweep, "technologies": {"pv_fixed": pv}, "uncertain": used, "analyses": None}


def timed_run(path: str, workers: int) -> None:
    """In the child process."""
    import stopwatch
    from enersweep.api import prepare
    from enersweep_flows.execute import execute

    run = prepare(path, f"{path}.zarr")
    found: dict[str, float] = {"blocks": run.plan.blocks}

    def watch(doing: str, done: int, total: int) -> None:
        if doing == "Laying out the cube":
            run.executor.client.wait_for_workers(workers)
            run.executor.client.upload_file(stopwatch.__file__)
            run.executor.client.run(stopwatch.start)
            found["start"] = time.perf_counter()
            found["start_up"] = time.time() - psutil.Process().create_time()
        elif doing == "Computing blocks" and done == total:
            found["last_block"] = time.perf_counter()
            if not run.replacing:
                found["kernels"], found["models"] = np.sum([*run.executor.client.run(stopwatch.read).values()], axis=0)

    def write_report(cube: str, write: Any = run.write_report) -> str:
        page = write(cube)
        found["seconds"] = time.perf_counter() - found["start"]
        found["driver_alone"] = time.perf_counter() - found["last_block"]
        own = [each for each in psutil.Process().children() if "worker" in " ".join(each.cmdline()[:4])]
        found.update(worker=max(map(peak_memory, own)), driver=peak_memory(psutil.Process()))
        return page

    run.progress, run.write_report = watch, write_report
    execute(run, workers=workers)
    print(json.dumps(found))


def measured(study: dict[str, Any], path: Path, workers: int, *, keep: bool = False) -> dict[str, float]:
    path.write_text(json.dumps(study))
    child = subprocess.run([sys.executable, __file__, str(path), str(workers)], stdout=subprocess.PIPE, check=True)
    if not keep:
        shutil.rmtree(f"{path}.zarr")  # each job starts with no cube, and no clock covers the deleting
    return json.loads(child.stdout)


def with_more_sites(folder: Path) -> list[tuple[str, float, str, float]]:
    """The new sites lie among the old, so that every block holds some."""
    built_in = parse_yaml(files.read_bytes("builtin:studies/morocco-national.yaml").decode(), "study").data
    built_in["sites"], found = files.reachable("builtin:sites/morocco-grid.csv"), []
    drawn = built_in | {"weather": {"source": "normals", "years": 10, "variability": "years"}}
    jobs = {"morocco-national": built_in, "with 10 years drawn": drawn, "10,000 sites": national_study(folder, SITES)}
    for name, study in jobs.items():
        table = pd.read_csv(study["sites"], dtype=str)
        table[table.index % 11 > 0].to_csv(folder / "fewer.csv", index=False)
        first = measured(study | {"sites": str(folder / "fewer.csv")}, folder / "study.yaml", 2, keep=True)["seconds"]
        second = measured(study, folder / "study.yaml", 2)["seconds"]
        print(f"{name}: a first run took {first:.1f} s, and adding a tenth more sites {second:.1f} s.")
        found.append((f"Time to add 10 % more sites / first run: {name}", second / first, "at most", 0.25))
    return found


def peer_seconds_per_site() -> float:
    """Five PV planes by pvlib, two turbines by windpowerlib, and eight cash flows with quantiles by NumPy.

    The sun is placed once for the site. It makes no weather, runs no CSP plant and stores nothing.
    """
    from pvlib import irradiance, pvsystem, solarposition, temperature, tracking
    from windpowerlib import ModelChain, WindTurbine

    from bench_cash_flow import YEARS, plain_numpy
    from harness import greensboro, race

    year, rng = greensboro(), np.random.default_rng(0)
    curve = pd.read_csv(files.reachable("builtin:devices/wind_siemens_swt_2300_101.csv")).set_axis(
        ["wind_speed", "value"], axis=1
    )
    chains = [
        ModelChain(WindTurbine(height, 2300, power_curve=curve), wind_speed_model="hellman") for height in (100, 140)
    ]
    wind = pd.DataFrame({("wind_speed", 10): year.wind_speed, ("roughness_length", 0): 0.1})
    costs = {
        name: rng.uniform(0.9, 1.1, DRAWS) * size
        for name, size in {
            "investment": 800,
            "om": 14,
            "discount_rate": 0.07,
            "degradation": 0.005,
            "price": 0.1,
        }.items()
    }
    costs["inflation"] = np.full((1, YEARS), 0.02)

    def site() -> None:
        sun, extra = (
            solarposition.get_solarposition(year.index, 36.1, -79.95),
            irradiance.get_extra_radiation(year.index),
        )
        angles = sun.apparent_zenith, sun.azimuth
        turned = [tracking.singleaxis(*angles, axis_azimuth=axis, backtrack=False) for axis in (90, 180)]
        factors = [chain.run_model(wind).power_output.mean() / 2300 for chain in chains]
        for plane in [
            (36, 180),
            (36, sun.azimuth),
            angles,
            *((each.surface_tilt, each.surface_azimuth) for each in turned),
        ]:
            light = irradiance.get_total_irradiance(
                *plane, *angles, year.dni, year.ghi, year.dhi, extra, model="reindl"
            ).poa_global
            factors.append(pvsystem.pvwatts_dc(light, temperature.ross(light, year.temp_air, 46), 1, -0.004).mean())
        for factor in [*factors, 0.5]:
            np.quantile(plain_numpy(costs, np.full(DRAWS, 8760 * factor))[0], [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])

    with threadpool_limits(1):
        return race(site, lambda: None, rounds=10)[0]


def checks(runs: dict[tuple[str, int], dict[str, float]]) -> list[tuple[str, float, str, float]]:
    two, one, tenth, swept_two, swept_one = runs.values()
    return [
        ("Wall time / (kernel time / 2 workers)", two["seconds"] / (two["kernels"] / 2), "at most", 1.5),
        ("The same, by 1 worker's kernel time", two["seconds"] / (one["kernels"] / 2), "at most", 1.5),
        ("Wall time / kernel time, 1 worker", one["seconds"] / one["kernels"], "at most", 1.5),
        ("Speed of 2 workers / 1", one["seconds"] / two["seconds"], "at least", 1.7),
        ("The same for one site's sweep", swept_one["seconds"] / swept_two["seconds"], "at least", 1.7),
        ("Time for 10 times the sites", two["seconds"] / tenth["seconds"], "at most", 11),
        ("Worker memory for 10 times the sites", two["worker"] / tenth["worker"], "at most", 1.2),
        ("Driver memory for 10 times the sites", two["driver"] / tenth["driver"], "at most", 1.2),
        ("Largest worker, GB", max(run["worker"] for run in runs.values()) / 1e9, "at most", 1.5),
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        large, small, swept = national_study(folder, SITES), national_study(folder, SITES // 10), one_site_study(folder)
        enersweep.run(national_study(folder, 20), folder / "compiled.zarr", inline=True)
        jobs = {"10,000 sites": (large, 2, 1), "1,000 sites": (small, 2), "1 site, 80,000 designs": (swept, 2, 1)}
        rounds = [
            {
                (name, workers): measured(study, folder / "study.yaml", workers)
                for name, (study, *counts) in jobs.items()
                for workers in counts
            }
            for _ in range(ROUNDS)
        ]
        added = with_more_sites(folder)
        drawn = small | {"weather": {"source": "normals", "years": 10, "variability": "years"}}
        with_years = measured(drawn, folder / "study.yaml", 2)
        start = time.perf_counter()
        huge = enersweep.plan(
            large | {"sites": {"grid": {"bounds": [-8.5, 30, -5.5, 33], "step": 0.003}}, "analyses": None}
        )
        planning = time.perf_counter() - start
    runs = {
        key: sorted((each[key] for each in rounds), key=lambda run: run["seconds"])[ROUNDS // 2] for key in rounds[0]
    } | {("1,000 sites, 10 weather years drawn", 2): with_years}
    rows = [
        [
            name,
            workers,
            int(run["blocks"]),
            run["start_up"],
            run["seconds"],
            run["driver_alone"],
            run["worker"] / 1e6,
            run["driver"] / 1e6,
        ]
        for (name, workers), run in runs.items()
    ]
    print_table(
        ["Job", "Workers", "Blocks", "Start-up", "Seconds", "After the last block", "Worker MB", "Driver MB"], rows
    )
    print()
    print_verdicts([checks(each) + added for each in rounds])
    two = runs["10,000 sites", 2]
    peer = peer_seconds_per_site() * SITES / 2
    print(f"\nOn 2 workers the kernels took {two['kernels']:.1f} s, of {two['models']:.1f} s in the models as a whole.")
    print(f"Each block took {2 * two['seconds'] / two['blocks']:.2f} s of a worker.")
    print(f"pvlib, windpowerlib and NumPy: {peer:,.0f} s, {peer / two['seconds']:.0f} times our wall time.")
    print("That figure is scaled from a sample of one site, and split perfectly over two cores.")
    size = f"{huge.blocks:,} blocks, {huge.disk_bytes / 1e9:.1f} GB"
    print(f"Planning {len(huge.study.sites):,} sites took {planning:.1f} s: {size}.")


if __name__ == "__main__":
    timed_run(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else main()
