name: morocco-monte-carlo
description: Seven PV mounts and three turbines in 23 Moroccan cities, after Bouhorma (2019), on synthetic weather.
seed: 1
sites: morocco-cities
weather: {source: normals, variability: monthly_fit, years: 30}
sweep:
  size_kw: [100, 3000, 5000]
uncertain:
  pv_capex: {distribution: uniform, low: 1000, high: 2000}
  pv_om: {distribution: uniform, low: 10, high: 18}
  pv_ageing: {distribution: gamma, shape: 1.67, scale: 0.004058}
  wind_capex: {distribution: uniform, low: 1000, high: 2500}
  wind_om: {distribution: uniform, low: 40, high: 60}
  wind_ageing: {distribution: uniform, low: 0.002, high: 0.004}
  ratio_pct: {distribution: lognormal, mu: 4.35, sigma: 0.16}
  discount: {distribution: uniform, low: 0.05, high: 0.10}
  margin: {distribution: uniform, low: 0.04, high: 0.10}
  inflation_pct: {distribution: lognormal, mu: 0.33, sigma: 0.58, each: year}
sampling: {method: random, draws: 10000}
defaults:
  model: pv
  finance: cash_flow
  discounting: deflated
  capacity_kw: size_kw
  temperature_coefficient: 0
  performance_ratio: ratio_pct / 100
  capex_per_kw: pv_capex
  om_per_kw_year: pv_om
  degradation: pv_ageing
  discount_rate: discount
  inflation: inflation_pct / 100
  price_margin: margin
  lifetime: 25
  equity_share: 0.3
  loan_rate: 0.06
  tax_rate: 0.2
technologies:
  pv_horizontal: {mount: fixed, tilt: 0}
  pv_optimal_tilt: {mount: fixed, tilt: site.optimal_tilt_deg}
  pv_chosen_tilt: {mount: fixed, tilt: site.chosen_tilt_deg}
  pv_east_west_axis: {mount: east_west_axis, capex_per_kw: pv_capex + 240}
  pv_north_south_axis: {mount: north_south_axis, capex_per_kw: pv_capex + 240}
  pv_vertical_axis: {mount: vertical_axis, tilt: site.chosen_tilt_deg, capex_per_kw: pv_capex + 360}
  pv_two_axis: {mount: two_axis, capex_per_kw: pv_capex + 520}
  wind_100kw: &wind
    model: wind
    turbine: nps100c_24
    hub_height: 37
    shear: justus
    capex_per_kw: wind_capex
    om_per_kw_year: wind_om
    degradation: wind_ageing
  wind_3mw: {<<: *wind, turbine: vestas_v90_3000, hub_height: 80}
  wind_5mw: {<<: *wind, turbine: gamesa_g128_5000, hub_height: 120}
sensitivity:
  - {method: oat, change: 0.2, outputs: [lcoe, npv], parameters: [capacity_kw, lifetime, equity_share, loan_rate]}
  - {method: sobol, samples: 4096, outputs: [lcoe, npv]}
analyses:
  convergence: {outputs: [lcoe, lcoe_leveraged, npv]}
  decisions: {thresholds: [npv > 0, lcoe < 0.083]}
