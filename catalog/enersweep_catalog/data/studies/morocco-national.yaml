name: morocco-national
description: >-
  PV, wind and CSP on a grid of 0.25 degrees over Morocco from 27.5 N northwards, with a supply curve. The weather is synthetic,
  the costs and land shares are examples, and the regions are stand-in boxes.
seed: 1
sites: morocco-grid
weather: {source: normals, years: 3}
uncertain:
  pv_capex: {distribution: triangular, low: 500, mode: 700, high: 1100}
  tracker_capex: {distribution: uniform, low: 60, high: 240}
  wind_capex: {distribution: triangular, low: 1000, mode: 1300, high: 1900}
  csp_capex: {distribution: triangular, low: 4000, mode: 5500, high: 7500}
  om_factor: {distribution: uniform, low: 0.75, high: 1.25}
  yield_factor: {distribution: normal, mean: 1, sd: 0.05, low: 0.8, high: 1.2}
  discount: {distribution: uniform, low: 0.05, high: 0.10}
sampling: {method: sobol, draws: 4096, keep_draws: false}
defaults:
  model: pv
  finance: cash_flow
  capacity_kw: 50000
  performance_ratio: 0.86 * yield_factor
  discount_rate: discount
  inflation: 0.02
  lifetime: 25
  degradation: 0.005
technologies:
  pv_fixed: {capex_per_kw: pv_capex, om_per_kw_year: 12 * om_factor}
  pv_east_west_axis: {mount: east_west_axis, capex_per_kw: pv_capex + tracker_capex, om_per_kw_year: 15 * om_factor}
  pv_north_south_axis: {mount: north_south_axis, capex_per_kw: pv_capex + tracker_capex, om_per_kw_year: 15 * om_factor}
  pv_vertical_axis: {mount: vertical_axis, capex_per_kw: pv_capex + 1.5 * tracker_capex, om_per_kw_year: 16 * om_factor}
  pv_two_axis: {mount: two_axis, capex_per_kw: pv_capex + 2.5 * tracker_capex, om_per_kw_year: 20 * om_factor}
  wind_100m: &wind
    model: wind
    turbine: siemens_swt_2300_101
    hub_height: 100
    shear: justus
    performance_ratio: 0.88 * yield_factor
    capex_per_kw: wind_capex
    om_per_kw_year: 40 * om_factor
  wind_140m: {<<: *wind, hub_height: 140, capex_per_kw: wind_capex + 170}
  csp:
    model: csp
    solar_multiple: 2
    storage_hours: 10
    performance_ratio: 0.9 * yield_factor
    capex_per_kw: csp_capex
    om_per_kw_year: 80 * om_factor
outputs: [lcoe, capacity_factor]
sensitivity: {method: sobol, samples: 4096, aggregate: mean, weights: area_km2}
analyses:
  supply_curve:
    usable_share: 0.02
    by: region
    mw_per_km2:
      pv_fixed: 50
      pv_east_west_axis: 40
      pv_north_south_axis: 40
      pv_vertical_axis: 25
      pv_two_axis: 20
      wind_100m: 5
      wind_140m: 5
      csp: 20
