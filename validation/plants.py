"""Prints the figures of docs/validation/plants.md. The peers' results and the meters are in `ENERSWEEP_SHARED`."""

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import enersweep
from enersweep_catalog.devices import catalog_devices, load_curve
from enersweep_catalog.inputs import InputFiles
from enersweep_kernels.wind.generic import generic_power

PV_KEYS = ("mount", "tilt", "azimuth", "ground_cover", "dc_ac_ratio", "bifaciality", "albedo", "losses")
MAST, MERRA = "data/plants/brightwind_mast_hourly.csv", "data/morocco/elsewhere/MERRA-2_NE_2000-01-01_2017-06-30.csv.gz"
# From PySAM 7.1.1's TroughPhysical.default("PhysicalTroughNone"), with only these inputs changed.
CLOUDY_TROUGHS = pd.DataFrame(
    [
        ("nsrdb_psm4_rome_2008_utc.csv", 2, 0, 0.17924),
        ("nsrdb_psm4_rome_2008_utc.csv", 2.5, 10, 0.31632),
        ("tmy3_greensboro.csv", 2, 6, 0.19895),
        ("epw_chicago_tmy3.epw", 2, 6, 0.15379),
    ],
    columns=["weather", "solar_multiple", "storage_hours", "sam_physical_cf"],
)


def run(sites: list[dict[str, Any]], technologies: dict[str, Any], **blocks: Any) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        study = {"sites": sites, "technologies": technologies, **blocks}
        cube = enersweep.run(study, Path(folder, "cube.zarr"), inline=True, report=False)
        found = {name: cube[name].load() for name in ("capacity_factor", "wake_loss") if name in cube.root}
        return found | {"weather": cube["weather"].load()}


def _by_weather(shared: Path, table: pd.DataFrame, technologies: list[dict[str, Any]], output: str) -> pd.Series:
    """Each row's technology on the row's own weather."""
    found = pd.Series(np.nan, table.index)
    for name, rows in table.groupby("weather").groups.items():
        site = {"name": "here", "weather": str(next((shared / "data/formats").glob(f"{name}*")))}
        found[rows] = run([site], {f"row{row}": technologies[row] for row in rows})[output].to_numpy()[0]
    return found


def pv_checks(shared: Path, shading: str = "linear") -> pd.DataFrame:
    table = pd.read_csv(shared / "reference/checks/pv_plant.csv").fillna({"rotation_limit": 60})
    plants = [
        {"model": "pv_plant", "shading": shading, "backtracking": bool(row["backtracking"])}
        | {key: row[key] for key in (*PV_KEYS, "rotation_limit", "inverter_efficiency")}
        for row in table.to_dict("records")
    ]
    return table.assign(ours=8760 * _by_weather(shared, table, plants, "capacity_factor"))


def csp_checks(shared: Path, *, cloudy: bool = False) -> pd.DataFrame:
    table = CLOUDY_TROUGHS if cloudy else pd.read_csv(shared / "reference/checks/csp_plant.csv")
    plants = [{"model": "csp_plant", **row} for row in table[["solar_multiple", "storage_hours"]].to_dict("records")]
    return table.assign(ours=_by_weather(shared, table, plants, "capacity_factor"))


def wake_checks(shared: Path) -> pd.DataFrame:
    table, farms = pd.read_csv(shared / "reference/checks/wakes.csv"), []
    for row in table.to_dict("records"):
        size = row["layout"].partition("x")[0]
        layout = (
            {"rows": int(size), "columns": int(size), "spacing": row["spacing_d"]}
            if size.isdigit()
            else {"layout": str(shared / "reference/checks/horns_rev_layout.csv")}
        )
        turbine = {"turbine": row["turbine"].removeprefix("wind_"), "hub_height": 100, "density_correction": False}
        farms.append({"model": "wind_farm", "wakes": row["model"], **turbine, **layout})
    return table.assign(ours=100 * _by_weather(shared, table, farms, "wake_loss"))


def nist(shared: Path) -> float:
    """kWh/kW in 2017, with the default losses."""
    site = {"name": "NIST", "latitude": 39.132, "longitude": -77.214}
    plant = {"model": "pv_plant", "tilt": 20, "ground_cover": 0.545, "dc_ac_ratio": 270.72 / 260}
    found = run([site | {"weather": str(shared / "data/plants/nist_weather_2017.csv")}], {"pv": plant})
    return float(8760 * found["capacity_factor"].item())


def metered_farms(shared: Path) -> pd.DataFrame:
    """Capacity factors on ERA5 with every default, beside the turbine alone and the meter."""
    plants, rows = shared / "data/plants", []
    layouts = pd.read_csv(plants / "farm_layouts.csv")
    mm92, generic = {"turbine": str(plants / "curve_mm92_oedb.csv")}, {"specific_power": 388}
    for name, year, turbine, meter in (
        ("lhb", 2014, generic, 0.156),
        ("lhb", 2015, generic, 0.189),
        ("kelmarsh", 2018, mm92, 0.291),
    ):
        own = layouts[layouts.farm == name]
        with tempfile.TemporaryDirectory() as folder:
            own.to_csv(layout := Path(folder, "layout.csv"), index=False)
            farm = {"model": "wind_farm", **turbine, "hub_height": float(own.hub_m.mean()), "layout": str(layout)}
            farm["rotor_diameter"] = float(own.rotor_m.mean())
            alone = farm | {"wakes": "none", "losses": 0, "density_correction": False}
            site = {"name": name, "weather": str(next(plants.glob(f"{name}_era5*")))}
            found = run([site], {"farm": farm, "alone": alone}, weather={"years": [year, year]})
        ours, gross = found["capacity_factor"].to_numpy()[0]
        rows.append([name, year, meter, gross, ours, found["wake_loss"].to_numpy()[0, 0], ours / meter - 1])
    return pd.DataFrame(rows, columns=["farm", "year", "metered", "alone", "wind_farm", "wake_loss", "error"])


def mast(shared: Path) -> dict[str, float]:
    site = {"name": "mast", "weather": str(shared / MAST), "weather_long_term": str(shared / MERRA)}
    turbine = {"model": "wind", "turbine": "vestas_v90_3000", "hub_height": 80}
    found = run([site], {"v90": turbine}, weather={"years": [2000, 2016]})
    facts = {name: found["weather"][f"long_term_{name}"].item() for name in ("overlap", "correlation", "error", "mean")}
    return facts | {"capacity_factor": found["capacity_factor"].item()}


def generic_errors(mean_speed: float) -> pd.Series:
    """The generic turbine's energy over that of each real curve of 2 MW or more, less 1, in a Rayleigh wind."""
    speeds, errors = mean_speed * np.sqrt(-4 / np.pi * np.log((np.arange(5000) + 0.5) / 5000)), {}
    for name in catalog_devices("wind"):
        curve = load_curve("wind", "turbine", name, InputFiles("."))
        if curve.nameplate_kw and curve.rotor_m and curve.nameplate_kw >= 2000:
            generic = generic_power(4000 * curve.nameplate_kw / (np.pi * curve.rotor_m**2))
            ours, real = (
                np.interp(speeds, *each, left=0, right=0).mean() for each in (generic, (curve.speed, curve.power))
            )
            errors[name] = ours / real - 1
    return pd.Series(errors)


def main() -> None:
    shared = Path(os.environ["ENERSWEEP_SHARED"])
    pv, blocks = pv_checks(shared), pv_checks(shared, "blocks")
    errors = pd.DataFrame({peer: pv.ours / pv[f"{peer}_kwh_per_kw"] for peer in ("pvwatts", "pvlib")})
    errors["pvlib, blocks"] = blocks.ours / pv.pvlib_blocks_kwh_per_kw
    print((100 * errors - 100).groupby(pv.bifaciality).agg(["size", "min", "max"]).round(2).to_string())
    csp, wakes = (
        pd.concat([csp_checks(shared), csp_checks(shared, cloudy=True)], ignore_index=True),
        wake_checks(shared),
    )
    print(csp.assign(error=csp.ours / csp.sam_physical_cf - 1).drop(columns="weather").round(4).to_string())
    print(wakes.assign(points=wakes.ours - wakes.pywake_loss_pct).drop(columns="weather").round(2).to_string())
    print(f"NIST: {nist(shared):.1f} kWh/kW", metered_farms(shared).round(3).to_string(), mast(shared), sep="\n")
    print(pd.DataFrame({speed: 100 * generic_errors(speed) for speed in (6, 8)}).describe().round(1))


if __name__ == "__main__":
    main()
