"""The study that `enersweep screen` writes for a country."""

import json
import re
import unicodedata

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.site_grid import SiteGrid, grid_sites
from enersweep_catalog.world import atlas
from enersweep_catalog.world.costs import Estimate, cost_of_capital, installed_cost
from enersweep_catalog.world.countries import Country
from enersweep_flows.analyses.supply_curve import MOST_REGIONS
from enersweep_kernels.arrays import HOURS_PER_YEAR

MOST_CELLS = 3500
_STEPS = (atlas.STEP, 0.5, 0.75, 1, 1.5, 2)
_CSP_DNI = 2000  # kWh/m2 a year, below which troughs are seldom built


def study_name(country: Country) -> str:
    plain = unicodedata.normalize("NFKD", country.name).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z]+", "-", plain.lower()).strip("-")


def _input(name: str, estimate: Estimate) -> str:
    written = ", ".join(f"{key}: {value}" for key, value in estimate.distribution.items())
    return f"{name}: {{{written}}}  # {estimate.origin}"


def study_text(country: Country) -> str:
    step = next((each for each in _STEPS if country.outline.area / each**2 < 0.9 * MOST_CELLS), _STEPS[-1])
    cells = grid_sites(SiteGrid(within=country.code, step=step), InputFiles("."), centred=step == atlas.STEP)
    if np.isnan(atlas.yearly_at("ghi", *cells.inside_points)).all():
        raise InputError(
            f"the world normals cover land from {-atlas.SOUTH:g} S to {atlas.NORTH:g} N, and have no cell in "
            f"{country.name}. Write a study with weather of your own: enersweep init wind."
        )
    sunny = bool((atlas.yearly_at("dni", *cells.inside_points) * HOURS_PER_YEAR / 1000 >= _CSP_DNI).any())
    (pv_rate, rate_factor), (wind_rate, _) = (cost_of_capital(each, country) for each in ("Solar PV", "Onshore wind"))
    within = json.dumps(country.name, ensure_ascii=False)
    coarse = f", step: {step:g}" * (step > atlas.STEP)
    finer = f"coarse, to be quick; without step they are {atlas.STEP:g}" if coarse else "add step: 0.1 for finer land"
    csp_cost = f"\n  {_input('csp_capex', installed_cost('CSP', country))}" * sunny
    csp = f"""
  csp:
    model: csp_plant
    solar_multiple: 3
    storage_hours: 10
    capex_per_kw: csp_capex
    om_per_kw_year: 0.015 * csp_capex
    discount_rate: {pv_rate} * cost_of_capital  # PV's rate"""
    no_csp = f"\n  # No CSP: nowhere does the direct sun reach {_CSP_DNI:,} kWh/m2 a year."
    by_region = "\n      by: region" * (1 < len(set(cells.columns["region"])) <= MOST_REGIONS)
    return f"""# A first screening, which is yours to edit. Then run it: enersweep run {study_name(country)}.yaml
name: {study_name(country)}
description: {json.dumps(f"What to build where in {country.name}, on cells of {step:g} degrees.", ensure_ascii=False)}
currency: USD  # of 2023
sites: {{grid: {{within: {within}{coarse}}}}}  # cells of {step:g} degrees; {finer}

# Synthetic hours from the solar and wind atlases, whose own error is drawn too. A cell's mean hides its ridges.
# For real hours: {{source: grid, path: era5/*.nc, scale_wind_to: atlas, error: {{wind: 0.12, sun: 0.05}}}}
weather: {{source: world}}

# Your own land layers go here. With exclusions, raise usable_share below.
# land:
#   exclude:
#     - {{file: protected.gpkg}}
#     - {{file: slope.tif, above: 15}}
#     - {{file: towns.shp, buffer_m: 800}}
#   distance_to: {{line_km: grid_lines.geojson}}  # then price it: capex_per_kw: wind_capex + 5 * site.line_km

# Investments for each kW, and real costs of capital, are from IRENA (2024). Spreads of 25 % are assumed.
uncertain:
  {_input("pv_capex", installed_cost("solar PV", country))}
  {_input("wind_capex", installed_cost("onshore wind", country))}{csp_cost}
  {_input("cost_of_capital", rate_factor)}
  tracker_premium: {{distribution: uniform, low: 0.08, high: 0.24}}  # about the Danish Energy Agency's 16 %

# The designs, the running costs and the dearer tall turbine are assumptions.
defaults: {{finance: annuity, lifetime: 25, capacity_kw: 100000}}
technologies:
  pv_fixed: &pv
    model: pv_plant
    capex_per_kw: pv_capex
    om_per_kw_year: 11
    discount_rate: {pv_rate} * cost_of_capital
  pv_tracking:
    <<: *pv
    mount: north_south_axis
    capex_per_kw: pv_capex * (1 + tracker_premium)
    om_per_kw_year: 13
  wind_standard: &wind
    model: wind_farm
    specific_power: 300  # W/m2 of rotor
    hub_height: 110
    capex_per_kw: wind_capex
    om_per_kw_year: 40
    discount_rate: {wind_rate} * cost_of_capital
  wind_tall:
    <<: *wind
    specific_power: 220
    hub_height: 140
    capex_per_kw: 1.2 * wind_capex{csp if sunny else no_csp}

outputs: [lcoe, capacity_factor, energy]
sensitivity: {{method: rbd_fast}}  # from the draws; sobol adds the interactions, in about twice the time
analyses:
  - decisions
  - evppi
  - supply_curve:
      usable_share: 0.02  # of all land: an assumption, which every figure in TWh rests on
      mw_per_km2: {{pv_fixed: 50, pv_tracking: 40, wind_standard: 5, wind_tall: 4{", csp: 15" * sunny}}}{by_region}
"""
