"""The world's synthetic weather against real plants: `python validation/world.py > docs/validation/world.md`."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import enersweep
from enersweep_catalog.weather.sources import world

PUBLISHED = Path(__file__).parent / "published"
FARM = {"model": "wind_farm", "turbine": "siemens_swt_2300_101", "hub_height": 90}
TRACKER = {"model": "pv_plant", "mount": "north_south_axis", "ground_cover": 0.35, "dc_ac_ratio": 1.27}
MODERN = "country == 'USA' and capacity_mw >= 20 and commissioning_year >= 2010"
PLANTS = {"Wind": (FARM, "capacity_factor"), "Solar": (TRACKER, "capacity_factor_ac")}


def modelled(sites: pd.DataFrame, plant: dict, output: str) -> pd.DataFrame:
    """Each site's mean capacity factor, with the values that a tenth of the draws lie below and above."""
    study = {"sites": sites, "weather": {"source": "world"}, "technologies": {"plant": plant}, "outputs": [output]}
    with tempfile.TemporaryDirectory() as folder:
        cube = enersweep.run(study, Path(folder, "cube"), inline=True, report=False)
        spread = cube.statistics[output].sel(statistic=["q10", "q90"]).to_numpy()[:, 0]
        return pd.DataFrame({"mean": cube[output].to_numpy()[:, 0], "low": spread[:, 0], "high": spread[:, 1]})


def compared(fuel: str, *, modern_only: bool = False) -> pd.DataFrame:
    plants = pd.read_csv(PUBLISHED / "wri_plants.csv").query("primary_fuel == @fuel")
    plants = (plants.query(MODERN) if modern_only else plants).reset_index()
    sites = plants[["gppd_idnr", "latitude", "longitude"]].rename(columns={"gppd_idnr": "name"})
    kinds = {"USA, 20 MW or more, from 2010": plants.eval(MODERN), "USA, smaller or older": plants.country == "USA"}
    group = np.select(list(kinds.values()), list(kinds), "Elsewhere")
    return modelled(sites, *PLANTS[fuel]).assign(real=plants.capacity_factor, group=group)


def scores(plants: pd.DataFrame) -> dict[str, float]:
    """The median bias, mean errors in points of capacity factor, and the share of plants within the range."""
    return {
        "bias": (plants["mean"] / plants.real).median() - 1,
        "error": 100 * (plants["mean"] - plants.real).abs().mean(),
        "constant": 100 * (plants.real.median() - plants.real).abs().mean(),
        "within": plants.real.between(plants.low, plants.high).mean(),
    }


def moroccan_farms() -> pd.DataFrame:
    farms = pd.read_csv(PUBLISHED / "morocco_farms.csv")
    sites = farms[["farm", "latitude", "longitude", "turbine", "hub_m"]].rename(columns={"farm": "name"})
    plant = FARM | {"turbine": "site.turbine", "hub_height": "site.hub_m"}
    return modelled(sites, plant, "capacity_factor").assign(name=farms.farm, real=farms.published_cf)


def page() -> str:
    rows = []
    for fuel, kind in (("Wind", "Wind"), ("Solar", "PV")):
        for group, plants in sorted(
            compared(fuel).groupby("group"), key=lambda pair: ("2010" not in pair[0], "USA" not in pair[0])
        ):
            found = scores(plants)
            rows.append(
                f"| {kind} | {group} | {len(plants)} | {100 * found['bias']:+.1f} % | {found['error']:.2f} | "
                f"{found['constant']:.2f} | {100 * found['within']:.0f} % |"
            )
    farms = [
        f"| {farm.name} | {farm.real:.3f} | {farm.mean:.3f} | {farm.low:.3f} to {farm.high:.3f} | "
        f"{100 * (farm.mean / farm.real - 1):+.0f} % |"
        for farm in moroccan_farms().itertuples()
    ]
    lines = "\n".join
    return f"""# The world's weather against real plants

`python validation/world.py > docs/validation/world.md` rebuilds this page.

Each plant is modelled on `source: world`, with our default losses and nothing known of it but its place. Every wind
farm has SWT-2.3-101 turbines at 90 m. Every PV plant has backtracking trackers, a ground cover of 0.35 and a DC/AC
ratio of 1.27, and its capacity factor is on AC. The reported capacity factors are from the World Resources Institute's
Global Power Plant Database (CC BY 4.0). Errors are in points of capacity factor.

| Kind | Plants | Count | Median bias | Mean error | That of one constant for all | Between P90 and P10 |
|---|---|---|---|---|---|---|
{lines(rows)}

**The first row of each kind is no independent test.** One factor and one spread for each resource were calibrated on
those plants:

| | Factor on the atlas | `weather.error` |
|---|---|---|
| Wind | {world.WIND_FACTOR:g} | {world.WIND_ERROR:g} |
| Sun | {world.SUN_FACTOR:g} | {world.SUN_ERROR:g} |

Both also hold all that the model does not know of each plant: some of these PV plants do not track, for one. So the
spreads overstate the error of the weather alone. `scale_wind_to: atlas` and `scale_sun_to: atlas` undo the factors.

The other rows had no part in the calibration. The model overstates them, as it would older farms with smaller rotors
and PV plants that do not track.

## Morocco's wind farms

Each has its own turbine and hub height. Published values are from Tizgui et al. (2018). Three hub heights are assumed.

| Farm | Published | Ours | P90 to P10 | Error |
|---|---|---|---|---|
{lines(farms)}

A cell's mean hides its ridges. The first two farms and Laayoune stand on the flat Saharan coast. The others stand
on a ridge or a shore that is far windier than their cell, which only a finer atlas or a mast finds.
"""


if __name__ == "__main__":
    print(page(), end="")
